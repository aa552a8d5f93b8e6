"""The reliability and fields pages."""

import re

import meshio
from playwright.sync_api import expect

from tests.browser.steps import choose, create, heading, settled, visit
from tests.models import plugin
from tests.tables import uniform, written

BAR = """
@sensiscope.model({"strength": stats.norm(10, 0.6), "load": stats.norm(7, 0.8)}, vectorized=True)
def bar(strength, load):
    return {"margin": strength - load}
"""


def test_failure_is_defined_moved_and_put_to_the_model(page, served_home):
    plugin(served_home / "models", BAR, "bar.py")
    page.goto("/model/bar")
    page.get_by_role("button", name="Run", exact=True).click()
    expect(heading(page)).to_contain_text("load drives 64%")
    visit(page, "Reliability")
    page.get_by_label("It fails below").fill("0")
    page.get_by_role("button", name="Apply").click()
    page.wait_for_url(re.compile("fails="))
    settled(page)
    choose(page, "Ask the model by", "FORM")
    page.wait_for_url(re.compile("ask=form"))
    expect(page.get_by_label("Budget of runs")).not_to_have_value(re.compile(r"\d\d,\d{3}"))
    page.get_by_role("button", name="Run", exact=True).click()
    expect(page.locator(".ag-row", has_text="FORM")).to_contain_text("0.00135")  # β = 3
    expect(heading(page)).to_contain_text("1 in 740 fails; load")
    settled(page)
    page.get_by_role("slider").press("End")
    expect(heading(page)).not_to_contain_text("1 in 740")
    settled(page)


def test_a_family_of_columns_is_a_fan_and_then_painted_on_an_uploaded_mesh(page, tmp_path):
    table = uniform(2, 120)
    table = table.assign(**{f"stress_{k + 1}": k * table.x1 + (5 - k) * table.x2 for k in range(6)})
    create(page, written(tmp_path, table.to_csv(index=False)))
    visit(page, "Fields")
    expect(page.locator("#figure-runs-along-the-axis, #figure-indices-along-the-axis")).to_have_count(2)
    points = [[x, y, 0.3 * x * x] for x in range(3) for y in range(2)]
    meshio.write_points_cells(tmp_path / "shell.vtk", points, {"quad": [[0, 1, 3, 2], [2, 3, 5, 4]]})
    with page.expect_file_chooser() as chooser:
        page.locator(".drop-zone").click()
    chooser.value.set_files(tmp_path / "shell.vtk")
    choose(page, "Paint", "Mean")
    means = "document.querySelector('.js-plotly-plot')?._fullData?.find(t => t.type === 'mesh3d')?.intensity"
    page.wait_for_function(f"[...{means} ?? [0]].every(mean => Math.abs(mean - 2.5) < 0.3)")
    settled(page)
