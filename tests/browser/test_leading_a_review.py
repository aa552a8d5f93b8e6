"""The overview, work on single runs, labels and the profiler, on a screen of 1280 × 720."""

import re
from urllib.parse import parse_qs, urlsplit

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect
from pptx import Presentation
from pytest import approx

from sensiscope.analysis import Request
from sensiscope.estimators.exploration import Explorer
from sensiscope.workspace import Workspace
from sensiscope_dashboard.pages import STUDY_PAGES
from tests.browser.overlaps import overlaps
from tests.browser.steps import choose, downloaded, drag, heading, settled, visit
from tests.tables import linear, noise, study_of, uniform

MARKUP = "<img src=x onerror=alert(1)> =1+1"


@pytest.fixture
def opened(page, served_home):
    def open_study(table, address="overview", inputs=3, **settings):
        roles = {name: "input" if k < inputs else "response" for k, name in enumerate(table)}
        study_id = Workspace(served_home).studies.create("Plate", study_of(table).with_roles(roles).changed(**settings))
        page.set_viewport_size({"width": 1280, "height": 720})
        page.goto(f"/study/{study_id}/{address}")
        settled(page)
        return study_id

    return open_study


def cells(page, response):
    return page.locator("#effect-matrix .line", has=page.get_by_role("link", name=response, exact=True)).locator(
        ".cell"
    )


def click_run(page, row):
    """On the first cell of the first figure."""
    x, y = page.evaluate(
        """(row) => {
            const plot = document.querySelector(".js-plotly-plot"), frame = plot.getBoundingClientRect();
            const [{ x, y }, { xaxis, yaxis }] = [plot._fullData[0], plot._fullLayout];
            return [frame.left + xaxis._offset + xaxis.c2p(x[row]), frame.top + yaxis._offset + yaxis.c2p(y[row])];
        }""",
        row,
    )
    page.mouse.move(x, y, steps=3)
    expect(page.locator(".hovertext").first).to_contain_text(f"Run {row + 1}")
    page.mouse.click(x, y)


def test_the_matrix_leads_to_a_curve_and_a_requirement_is_scored(page, opened):
    table = uniform(3, 600).assign(stress=lambda t: 2 * t.x1 - t.x2, mass=lambda t: (t.x3 - 0.5) ** 2)
    opened(table, distributions={name: {"family": "uniform", "low": 0, "high": 1} for name in ("x1", "x2", "x3")})
    expect(cells(page, "stress")).to_have_text(["↑80", "↓20"])
    expect(cells(page, "mass")).to_have_text(["↕100"])
    page.get_by_label("at most").fill("1.5")
    page.get_by_role("button", name="Add requirement").click()
    margin, row = (1.5 - table.stress.mean()) / table.stress.std(), page.locator("#scorecard tbody tr")
    for words in (
        "At risk",
        f"{(table.stress <= 1.5).mean():.1%}",
        f"{margin:.1f} (",
        f"{margin / 3:.2f} (",
        "high x1",
    ):
        expect(row).to_contain_text(words)
    expect(page.locator(".finding")).to_contain_text("stress <= 1.5 is at risk")
    expect(row).to_be_in_viewport()
    cells(page, "stress").last.click()
    expect(heading(page)).to_contain_text("stress falls with x2")
    expect(page.locator("#figure-chosen-effect .xtitle")).to_have_text("x2")


def test_a_suspect_run_is_opened_excluded_with_a_reason_and_put_back(page, opened):
    table = linear().assign(y=lambda t: t.y + 0.02 * noise())
    spoilt = int(table.x1.idxmin())
    table.loc[spoilt, "y"] = 2.5
    opened(table, "runs")
    expect(page.locator("#suspects tbody tr")).to_have_text([re.compile(f"^Run {spoilt + 1}y2.5")])
    visit(page, "Anthill")
    expect(page.locator("#figure-responses-against-inputs")).to_be_in_viewport(ratio=1)
    click_run(page, spoilt)
    panel = page.locator("#run-panel")
    expect(panel).to_contain_text("far from what the other runs predict for y")
    residual = panel.locator("td.state-infeasible").inner_text()
    assert float(residual) == approx(2.5 - linear().y[spoilt], abs=0.1)
    panel.get_by_role("button", name="Exclude this run").click()
    expect(page.get_by_role("alert")).to_contain_text("Give a reason")
    panel.get_by_label("Comment on this run").fill(f"Comment {MARKUP}")
    panel.get_by_role("button", name="Save comment").click()
    expect(page.get_by_text("Saved the comment.")).to_be_visible()
    settled(page)
    panel.get_by_label("Reason").fill(MARKUP)
    page.keyboard.press("Enter")
    expect(panel).to_contain_text(f"Excluded: {MARKUP}")
    visit(page, "Overview")
    expect(page.locator("#scope")).to_contain_text(f"Analysing 299 of 300 runs:without run {spoilt + 1}")
    expect(page.get_by_text(f"Comment {MARKUP}")).to_be_visible()
    expect(page.locator("#effect-matrix .explained")).to_have_text(">99%")
    expect(page.locator("main img")).to_have_count(0)
    address = page.url.partition("?")[0].removesuffix("/overview")
    report = page.request.get(f"{address}/report.html?sections=overview").text().partition("<script>")[0]
    assert "Analysing 299 of 300" in report and "<img" not in report and "Comment &lt;img src=x" in report
    visit(page, "Report")
    deck = Presentation(str(downloaded(page, page.get_by_role("link", name="Slides, for PowerPoint"))))
    tables = [shape.table for slide in deck.slides for shape in slide.shapes if getattr(shape, "has_table", False)]
    assert {MARKUP, f"Comment {MARKUP}"} <= {cell.text for table in tables for cell in table.iter_cells()}
    page.locator("#scope").get_by_role("button").click()
    expect(page.locator("#scope")).to_have_count(0)


def test_runs_are_filtered_compared_and_analysed_alone(page, opened):
    table = linear()
    opened(table, "runs")
    page.get_by_role("combobox", name="Columns").click()
    page.get_by_role("option", name="x3").click()
    expect(page.locator('.ag-header-cell[col-id="c2"]')).to_have_count(0)
    page.keyboard.press("Escape")
    choose(page, "Filter by", "y")
    page.wait_for_url(re.compile("filter_on=y"))
    settled(page)
    page.get_by_label("at least").fill("2")
    page.keyboard.press("Enter")
    kept = table[table.y >= 2]
    expect(heading(page)).to_contain_text(f"{len(kept)} of 300 runs are selected")
    expect(page.locator('.ag-row[row-index="0"] [col-id="run"]')).to_have_text(str(kept.index[0] + 1))
    expect(page.get_by_text("apart from the others: high x1 and high x2.")).to_be_visible()
    page.get_by_role("button", name="Analyse these alone").click()
    for title in ("Runs", "Overview", "Correlation"):
        visit(page, title)
        expect(page.locator("#scope")).to_contain_text(f"Analysing {len(kept)} of 300 runs:only the runs with y >= 2")
        expect(page.locator("#scope")).to_contain_text("selects runs by their result")
    expect(heading(page)).to_contain_text(f"Pearson {kept.x2.corr(kept.y):.2f}")
    page.locator("#scope").get_by_role("button").click()
    expect(heading(page)).to_contain_text(f"Pearson {table.x1.corr(table.y):.2f}")


def test_two_selections_are_compared_and_a_log_axis_brushes_true_values(page, opened):
    table = uniform().assign(y=lambda t: 10 ** (4 * t.x1))
    opened(table, "anthill?x=x2&y=y")
    page.get_by_text("Log", exact=True).click()
    page.wait_for_function("document.querySelector('.js-plotly-plot')._fullLayout.yaxis.type === 'log'")
    cell = page.locator("#figure-enlarged-cell .nsewdrag")
    drag(page, cell, (0.01, 0.01), (0.99, 0.5))
    page.get_by_label("Name of the group").fill("Upper half")
    assert int(page.locator("#selection a").first.inner_text().split()[0]) == approx((table.x1 > 0.5).sum(), abs=8)
    page.keyboard.press("Enter")
    page.wait_for_url(re.compile("group="))
    settled(page)
    drag(page, cell, (0.01, 0.6), (0.99, 0.99))
    page.wait_for_url(re.compile("select="))
    settled(page)
    choose(page, "Against", "Upper half")
    expect(page.get_by_text("apart from “Upper half”: low x1.")).to_be_visible()


def test_a_label_a_unit_and_a_distribution_are_edited_in_place(page, opened):
    opened(linear().rename(columns={"x1": "P1 - load"}), "setup")
    row = page.locator('.roles .ag-row[row-index="0"]')
    expect(row.locator('[col-id="label"]')).to_have_text("load")
    for column, typed, shown in (
        ("label", MARKUP, MARKUP),
        ("unit", "kN", "kN"),
        ("stated", "uniform(0, 1)", "high 1.00"),
    ):
        row.locator(f'[col-id="{column}"]').click(position={"x": 9, "y": 9})
        row.locator("input[type=text]").fill(typed)
        page.keyboard.press("Enter")
        expect(row.locator(f'[col-id="{column}"]')).to_contain_text(shown)
        settled(page)
    expect(page.get_by_text("Declared P1 - load as uniform")).to_be_visible()
    visit(page, "Overview")
    expect(heading(page)).to_contain_text(f"{MARKUP} drives")
    expect(heading(page).get_by_title("P1 - load")).to_be_visible()
    visit(page, "Effects")
    title = page.locator("#figure-sobol-function-1 .xtitle")
    expect(title).to_contain_text(re.compile(r"^<img src=x.*\[kN\]$"))
    title.hover(force=True)
    expect(page.locator("#figure-sobol-function-1 .js-plotly-plot")).to_have_attribute("title", "P1 - load")
    expect(page.locator("main img")).to_have_count(0)


def test_the_sliders_answer_while_dragged_and_give_the_engines_values(page, opened, served_home):
    x = uniform(3, 200).assign(x4=["oak", "ash", "elm", "yew"] * 50)
    table = x.assign(
        plane=2 * x.x1 + x.x2,
        kink=np.abs(x.x1 + x.x2 - 1) * (1 + x.x3) + (x.x4 == "ash"),
        jump=(x.x1 > 0.4) * (x.x2 > 0.3) + 0.3 * x.x3,
        wave=np.exp(np.sin(7 * x.x1 * x.x2)) + np.sqrt(x.x3) * (x.x4 == "oak"),
    )
    study_id = opened(table, "effects?show=surrogate", inputs=4, constraints=["plane <= 2"])
    workspace, slider = Workspace(served_home), page.get_by_role("slider", name="x1")
    study = workspace.open(study_id).study
    fits = {name: workspace.results.fetch(study_id, study, Request("sobol", name)) for name in study.responses}
    assert {kind for fit in fits.values() for kind in fit.weights} == {"pce", "gp", "trees", "network"}
    explorers = {name: Explorer(study.sample(name), fit) for name, fit in fits.items()}

    def compare():
        page.evaluate("new Promise(requestAnimationFrame)")
        positions = {k: int(page.get_by_role("slider", name=k).input_value()) for k in study.inputs}
        point = {k: explorers["plane"].axis(k, 101)[[position]] for k, position in positions.items()}
        shown = {k: float(page.locator(f'.value[data-name="{k}"]').get_attribute("data-value")) for k in explorers}
        assert shown == approx({k: explorer.predict(point)[0] for k, explorer in explorers.items()}, abs=2e-5)
        assert shown["plane"] == approx(2 * point["x1"][0] + point["x2"][0], abs=1e-3)
        return shown["plane"]

    box, requests = slider.bounding_box(), []
    at_rest = compare()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 9)
    page.on("request", count := lambda request: requests.append(request.url))
    page.mouse.down()
    page.mouse.move(box["x"] + 0.95 * box["width"], box["y"] + 9, steps=5)
    assert compare() > at_rest + 0.7 and not requests
    expect(page.locator('.value[data-name="plane"]')).to_contain_text("✕")
    page.remove_listener("request", count)
    page.mouse.up()
    expect(heading(page)).to_contain_text("which is infeasible")
    assert parse_qs(urlsplit(page.url).query)["at.x1"] == [slider.input_value()]
    for key in ("Home", "ArrowRight"):
        page.get_by_role("slider", name="x4").press(key)
        settled(page)
        expect(page.get_by_role("slider", name="x4")).to_be_focused()
        compare()
    assert not overlaps(page)


def test_the_profiler_gives_no_value_where_no_run_is_near(page, opened):
    x = uniform(3, 300)
    x["x2"] = x.x1 + 0.15 * x.x2
    opened(x.assign(y=x.x1 + 2 * x.x2 + x.x3), "effects?show=surrogate", inputs=3)
    value = page.locator('.value[data-name="y"]')
    for name, key, is_known in (("x3", "End", True), ("x1", "End", False), ("x2", "End", True), ("x1", "Home", False)):
        page.get_by_role("slider", name=name).press(key)
        settled(page)
        expect(heading(page)).to_contain_text("the surrogate gives" if is_known else "y is not known here")
        expect(value).to_have_text(re.compile(r"^\d" if is_known else "no run is near"))


@pytest.mark.early
def test_no_label_or_legend_overlaps_with_names_of_40_characters(page, opened):
    stems = ("thickness", "Young's modulus", "WWWW_MMMM", "Reibwert", "preload", "gap", "stress", "sag", "mass")
    names = [
        f"{k} {stem} of the left rear door hinge at full load"[:40].strip().ljust(40, "x")
        for k, stem in enumerate(stems)
    ]
    x = uniform(6, 200)
    levels = np.array([f"{k} high-strength low-alloy steel, annealed" for k in "ABCDE"])[np.arange(200) % 5]
    y = x.x1 + x.x2 + x.x3 + 4 * (x.x1 - 0.5) * (x.x4 - 0.5) + np.arange(200) % 5 / 5 + x.x6 / 2
    table = pd.concat(
        [x.assign(x2=2e11 + 1e9 * x.x2, x3=1e-7 * x.x3, x5=levels), 1e8 * y, y - 2 * x.x2, x.x3 + x.x6], axis=1
    )
    labels = {name: name.upper() for name in names[:2]}
    study_id = opened(table.set_axis(names, axis=1), inputs=6, constraints=[f"`{names[6]}` < 2.8e8"], labels=labels)
    more = [
        "anthill?show=matrix",
        f"anthill?x={names[4]}&y={names[6]}&filter=`{names[6]}`>2e8",
        "correlation?measure=src",
    ]
    more += [f"effects?{query}" for query in ("show=surrogate", "show=what-if", "show=reduced", f"input={names[4]}")]
    found = {}
    for address in [
        *(own.slug for own in STUDY_PAGES if own.slug not in ("fields", "compare", "runs", "setup")),
        *more,
    ]:
        page.evaluate("(url) => sensiscope.go(url)", f"/study/{study_id}/{address}")
        settled(page)
        found[address] = overlaps(page)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth"), address
    assert not any(found.values()), "\n".join(f"{address}: {own}" for address, own in found.items() if own)
    page.evaluate(
        "Plotly.relayout(document.querySelector('.js-plotly-plot'), {'xaxis.tickangle': 0, 'xaxis.tickfont.size': 60})"
    )
    assert any("covers" in words for words in overlaps(page))
