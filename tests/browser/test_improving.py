"""From a requirement at risk to a change, the runs that confirm it, and the report."""

import re
import runpy

import numpy as np
import pandas as pd
from playwright.sync_api import expect
from pytest import approx
from scipy import stats

from tests.browser.steps import create, downloaded, heading, settled, visit
from tests.tables import linear, written


def tab(page, title):
    page.locator(".tabs").get_by_text(title).click()


def test_from_the_scorecard_of_the_crash_to_a_change_its_confirming_runs_and_the_report(page, shipped):
    page.goto("/")
    page.locator(".sample", has_text="Pole crash").locator("[data-action], a").first.click()
    page.get_by_role("link", name="Find the cheapest change").click()
    expect(heading(page)).to_contain_text("223 of 250 runs are feasible")
    page.get_by_label("Lowest mean of thood").fill("2")
    page.get_by_role("button", name="Find the cheapest change").click()
    expect(page.get_by_text("give the lowest and then the highest value")).to_be_visible()
    page.get_by_label("Highest mean of thood").fill("3.6")
    page.get_by_role("button", name="Let every input tighten").click()
    change = re.compile(
        r"Move thood from 3.00 to (\S+) and cut the scatter of thood by (\d+)%: feasible runs go from 8"
    )
    expect(heading(page)).to_contain_text(change)
    mean, cut = map(float, change.match(heading(page).inner_text()).groups())
    bumper, hood = (4 * stats.qmc.Sobol(2, rng=0).random(1024) - 2).T
    intrusion = shipped("pole-crash").loaded.model(3 + bumper, mean + (1 - cut / 100) * hood)["Intrusion"]
    assert np.mean(intrusion <= 300) == approx(0.99, abs=0.004)
    expect(page.locator(".finding")).to_contain_text("would lie where none has been made")
    expect(page.locator(".finding .badge")).to_have_text("Indicative")
    expect(page.locator("#figure-before-and-after-1 .main-svg").first).to_be_visible()

    page.get_by_role("button", name="Run them now").click()
    expect(page.locator("#confirming")).to_contain_text(re.compile(r"(49|50) of 50 confirming runs met"))
    expect(page.locator(".finding .badge")).to_have_text("Reliable")
    study, finding = page.url.partition("/improve")[0], heading(page).inner_text()
    runs = pd.read_csv(f"{study}/runs.csv")
    assert runs.chosen.sum() == 50 and runs.thood[runs.chosen == 1].mean() == approx(mean, abs=0.1)

    tab(page, "Where it goes wrong")
    expect(heading(page)).to_contain_text(
        re.compile(r"thood < 1.8\d* and tbumper < 3.7\d* holds 8\d% .* of the infeasible runs")
    )
    page.get_by_role("link", name="Select the runs of rule 1").click()
    expect(page.locator(".finding")).to_contain_text("They have thood < 1.8")
    settled(page)
    assert page.evaluate(
        "document.querySelector('.js-plotly-plot').layout.shapes.some((s) => s.x1 > 1.75 && s.x1 < 1.9)"
    )

    page.goto(f"{study}/report?sections=overview&sections=improve&responses=Intrusion")
    report = downloaded(page, page.get_by_role("link", name="Download the report")).read_text("utf-8")
    assert finding in report and "of 50 confirming runs met" in report and "27 of 250 runs break it" in report


def test_proposed_runs_go_out_and_come_back_and_the_surrogate_predicts(page, tmp_path):
    create(page, written(tmp_path, linear(80).to_csv(index=False), "line.csv"))
    visit(page, "Improve")
    tab(page, "What to run next")
    expect(heading(page)).to_contain_text("50 runs that would most sharpen the indices of y")
    proposed = pd.read_csv(downloaded(page, page.get_by_role("button", name="Download them")))
    assert (list(proposed), len(proposed), proposed.chosen.all()) == (["x1", "x2", "x3", "chosen"], 50, True)
    expect(page.get_by_text("50 proposed runs to come back")).to_be_visible()
    results = proposed.drop(columns="chosen").assign(y=lambda t: 2 * t.x1 + t.x2)
    page.set_input_files("#file-picker", written(tmp_path, results.to_csv(index=False), "back.csv"))
    expect(heading(page)).to_contain_text("Add 50 chosen runs")
    page.get_by_role("button", name="Add to the study").click()
    expect(page.locator(".finding")).to_contain_text("50 chosen runs so far")

    tab(page, "Predict")
    page.get_by_label("A row for each point").fill("x1\tx2\tx3\n0.25\t0.5\t0.5\n3\t0.5\t0.5")
    page.get_by_role("button", name="Predict", exact=True).click()
    expect(page.locator(".finding")).to_contain_text(re.compile(r"y is 1\.0.*may not hold: 1 point"))
    page.set_input_files("#file-picker", written(tmp_path, linear(7).to_csv(index=False), "points.csv"))
    expect(heading(page)).to_have_text("Predictions for 7 points.")
    table = pd.read_csv(downloaded(page, page.get_by_role("link", name="Download the predictions")))
    taken = runpy.run_path(str(downloaded(page, page.get_by_role("link", name="Download as Python"))))
    assert table.y.to_numpy() == approx(table["y as given"]) and np.allclose(
        taken["predict"](table)["y high"], table["y high"]
    )
