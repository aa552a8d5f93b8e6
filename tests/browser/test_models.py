"""From a registered model to results, in the browser."""

import re

import pandas as pd
from playwright.sync_api import expect

from tests.browser.steps import choose, downloaded, heading, settled, upload, visit
from tests.models import plugin

SLOW = '''
@sensiscope.model({"load": stats.norm(65, 5), "depth": stats.uniform(0.2, 0.1), "paint": U})
def slow(load, depth, paint):
    """A beam that <b>takes its time</b>."""
    time.sleep(0.05)
    return {"deflection": load / depth**3}
'''


def test_a_model_goes_through_progress_a_reload_and_cancel_to_results(page, served_home):
    plugin(served_home / "models", SLOW, "slow.py")
    plugin(served_home / "models", "import nothing_of_the_kind", "broken.py")
    page.goto("/")
    page.get_by_role("link", name="New study from a model").click()
    expect(page.get_by_text("No module named 'nothing_of_the_kind'")).to_be_visible()
    page.get_by_role("link", name="slow", exact=True).click()
    expect(page.get_by_text("A beam that <b>takes its time</b>.")).to_be_visible()

    page.get_by_label("std", exact=True).fill("-1")
    page.get_by_role("button", name="Apply").click()
    expect(page.get_by_text("of load needs std to be above 0")).to_be_visible()
    page.get_by_label("std", exact=True).fill("2")
    page.get_by_role("button", name="Apply").click()
    expect(page.locator(".preview.current")).to_contain_text("normal (mean 65.0, std 2.00)")
    page.get_by_label("Budget of runs").fill("4000")
    expect(page.get_by_text("This will make 4,000 runs.")).to_be_visible()
    page.get_by_role("button", name="Run", exact=True).click()

    progress = page.locator("#progress-text")
    expect(progress).to_contain_text(re.compile(r"Running slow: \d+ of 4,000 runs, about .* left"))
    page.reload()
    expect(progress).to_contain_text(re.compile(r"Running slow: ([6-9]\d|\d{3}) of 4,000"))
    page.get_by_role("button", name="Cancel").click()
    expect(heading(page)).to_contain_text("depth drives")
    expect(page.get_by_role("button", name="Resume")).to_be_visible()
    runs = pd.read_csv(f"{page.url.rpartition('/')[0]}/runs.csv")
    assert 60 <= len(runs) < 4000
    assert 1.3 < runs.load.std() < 2.7

    visit(page, "Screening")
    expect(heading(page)).to_contain_text("paint can be fixed")
    page.get_by_label("to", exact=True).fill("0.2")
    page.get_by_role("button", name="Move", exact=True).click()
    expect(page.get_by_text("At depth = 0.2")).to_be_visible()
    page.get_by_role("button", name="Ask the model (7 runs)").click()
    expect(page.get_by_text("by central differences on the model")).to_be_visible()
    expect(page.locator("#table-gradients")).to_contain_text("125")


def test_a_design_is_exported_and_its_results_are_matched(page, tmp_path):
    page.goto("/model/ishigami")
    choose(page, "Design", "Pick-freeze (Saltelli)")
    expect(page.get_by_text("This will make 5,120 runs: 1,024 blocks of 5.")).to_be_visible()
    page.get_by_role("button", name="Export, to run elsewhere").click()
    design = pd.read_csv(downloaded(page, page.get_by_role("link", name="Download the design")))
    results = design.assign(y=2 * design.x1 + design.x2).drop(columns="run_id").sample(frac=1, random_state=0)
    results.to_csv(tmp_path / "results.csv", index=False, float_format="%.6g")
    upload(page, tmp_path / "results.csv")
    expect(heading(page)).to_contain_text("Add 5,120 results to “ishigami, Pick-freeze (Saltelli)”?")
    page.get_by_role("button", name="Add to the study").click()
    expect(heading(page)).to_contain_text("x1 drives 80%")
    visit(page, "Contributions")
    expect(page.get_by_role("heading", name="The six estimators")).to_be_visible()
    settled(page)
