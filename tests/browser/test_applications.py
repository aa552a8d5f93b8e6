"""One model through its loops, its order of failure, an update to measurements, and an optimiser."""

import re

import pandas as pd
from playwright.sync_api import expect
from pytest import approx

from tests.browser.access import serious_violations
from tests.browser.steps import choose, downloaded, heading, settled, visit
from tests.models import plugin

LINKS = """
TIMES, POINTS = np.linspace(0, 2 * np.pi, 20), [[0, 0], [1, 1], [2, 1], [3, 0]]

@sensiscope.model(
    dict.fromkeys(["a", "b", "c"], stats.uniform(1, 1)),
    vectorized=True,
    histories=dict.fromkeys(["strain", "stress"], ("Time", TIMES)),
    geometry=sensiscope.geometry(POINTS, [[0, 1], [1, 2], [2, 3]], members={"a": 0, "b": 1, "c": 2}),
)
def links(a, b, c):
    return {
        "mass": 3 * a + b + 0.02 * c,
        "sag": 1 / a + 2 / b,
        "margin": np.column_stack([a - 1.5, b - 1.9, c]),
        "strain": np.outer(a, np.sin(TIMES)),
        "stress": np.outer(b, np.sin(TIMES + 0.4)),
    }
"""


def test_loops_the_order_of_failure_an_update_and_an_optimiser(page, served_home):
    plugin(served_home / "models", LINKS, "links.py")
    page.goto("/model/links?runs=100")
    page.get_by_role("button", name="Run", exact=True).click()
    page.wait_for_url("**/study/**")
    visit(page, "Fields")
    expect(page.locator(".finding")).to_contain_text("a and b matter most for mass.margin passes its threshold in each")
    numbers = page.locator(".figure").first.locator(".annotation-text")
    expect(numbers).to_have_text(["1st", "2nd"])
    assert numbers.first.bounding_box()["x"] > numbers.last.bounding_box()["x"]
    violations = serious_violations(page)
    choose(page, "History or field", "stress")
    choose(page, "Against", "strain")
    expect(page.get_by_text("A line for each of 100 runs")).to_be_visible()

    visit(page, "Improve")
    page.get_by_text("Match measurements", exact=True).click()
    page.get_by_label("mass", exact=True).fill("heavy")
    page.get_by_role("button", name="Match", exact=True).click()
    expect(page.get_by_text("mass needs a number")).to_be_visible()
    page.get_by_label("mass", exact=True).fill(str(3 * 1.25 + 1.6 + 0.03))
    page.get_by_label("sag", exact=True).fill(str(1 / 1.25 + 2 / 1.6))
    page.keyboard.press("Enter")
    expect(heading(page)).to_contain_text("Updating 2 of 3 inputs matches the measurements")
    page.get_by_role("button", name="Ask the model (1 run)").click()
    expect(page.locator(".finding")).to_contain_text(re.compile(r"The model itself has a misfit of under 0.01"))
    updated = pd.read_csv(downloaded(page, page.locator("#table-updated-inputs").get_by_role("link")), index_col=0)
    assert updated.Updated.to_dict() == approx({"a": 1.25, "b": 1.6}, abs=0.005)
    violations += serious_violations(page)

    visit(page, "Trade-offs")
    page.get_by_label("Runs per search").fill("100")
    page.get_by_role("button", name="Optimise (600 runs)").click()
    designs = pd.read_csv(downloaded(page, page.get_by_role("link", name="Download the designs on these fronts")))
    assert designs.sag.to_numpy() == approx(1 / designs.a + 2 / designs.b) and designs.search.nunique() == 2
    settled(page)
    assert not violations + serious_violations(page)
