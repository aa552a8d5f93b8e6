"""Reports, exports, bundles and comparisons."""

import re

import openpyxl
import pytest
from playwright.sync_api import expect

from tests.browser.steps import choose, create, downloaded, heading, settled, visit, watched
from tests.models import command
from tests.tables import linear, uniform, written

MARKUP = "<img src=x onerror=alert(1)></script>"
NAMES = {"x1": MARKUP, "x2": "{{7*7}} %{x} $a$", "y": "=1+1"}
COMMENT = "=SUM(A1) <b>bold</b> {{7*7}}"


@pytest.fixture
def offline(browser):
    """A page that can reach nothing but files, and fails its test if it tries."""
    with browser.new_context(offline=True) as context, watched(context.new_page(), "file:") as opened:
        yield opened


def test_a_report_opens_offline_and_prints(offline, tmp_path):
    runs = written(tmp_path, linear().to_csv(index=False))
    command("report", runs, "--output", tmp_path / "report.html", "--seed", 3, "--comment", "Sign off.")
    offline.goto((tmp_path / "report.html").as_uri())
    for words in ("x1 drives 80%", "Reliable", "Sign off.", "Data hash", "Sensiscope 0."):
        expect(offline.get_by_text(words).first).to_be_visible()
    expect(offline.get_by_role("row", name="Seed")).to_contain_text("3")
    expect(offline.locator(".plot:not(:has(.main-svg))")).to_have_count(0)
    offline.locator(".plot .bars .point").first.hover(force=True)
    expect(offline.locator(".hovertext").first).to_contain_text("x1")
    assert b"<svg" in downloaded(offline, offline.get_by_role("button", name="SVG").first).read_bytes()
    assert offline.pdf().count(b"/Type /Page\n") > 4


def test_users_text_stays_text_in_pages_report_and_workbook(page, offline, tmp_path):
    table = linear().assign(x3=["<u>a</u>", "@b", "{{c}}"] * 100, y=lambda t: t.y + (t.x3 == "@b"))
    create(page, written(tmp_path, table.rename(columns=NAMES).to_csv(index=False), "<i>{{name}}.csv"))
    for title in ("Anthill", "Distributions", "Contributions", "Effects", "Reliability", "Report"):
        visit(page, title)
        expect(page.locator("main img, main u, .top i")).to_have_count(0)
    page.get_by_label("Comment", exact=True).fill(COMMENT)
    page.get_by_role("button", name="Save comment").click()
    expect(page.get_by_text("Saved the comment.")).to_be_visible()
    page.get_by_label("Correlation").click()
    expect(page.get_by_role("link", name="Download the report")).not_to_have_attribute(
        "href", re.compile("correlation")
    )

    report = downloaded(page, page.get_by_role("link", name="Download the report"))
    offline.goto(written(tmp_path, report.read_bytes(), "report.html").as_uri())
    expect(heading(offline)).to_have_text("<i>{{name}}")
    expect(offline.locator(".comment")).to_contain_text(COMMENT)
    expect(offline.get_by_role("cell", name=MARKUP, exact=True).first).to_be_visible()
    expect(offline.locator(".legendtext", has_text=NAMES["x2"]).first).to_be_visible()
    expect(offline.locator("main img, main u, main i, #correlation")).to_have_count(0)

    with downloaded(page, page.get_by_role("link", name="All its tables")).open("rb") as stream:
        book = openpyxl.load_workbook(stream)
    cells = [cell for sheet in book for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f"]
    assert {"=1+1", "@b", MARKUP} <= {cell.value for cell in cells}
    assert {"About", "Runs"} < set(book.sheetnames)


def test_figures_are_saved_and_a_bundle_is_compared_with_a_revision(page, tmp_path):
    create(page, written(tmp_path, uniform(seed=7).assign(mass=lambda t: 2 * t.x1 + t.x2).to_csv(index=False), "A.csv"))
    visit(page, "Overview")
    page.locator(".figure").first.hover()
    assert downloaded(page, page.get_by_role("button", name="PNG", exact=True)).read_bytes().startswith(b"\x89PNG")
    assert b"x1" in downloaded(page, page.get_by_role("button", name="SVG")).read_bytes()
    page.get_by_role("button", name="Export").click()
    bundle = downloaded(page, page.get_by_role("menuitem", name="Whole study as a bundle"))
    page.goto("/")
    page.set_input_files("#file-picker", written(tmp_path, bundle.read_bytes(), "a.sensiscope"))
    expect(heading(page)).to_contain_text("x1 drives")

    revised = uniform(seed=8).assign(mass=lambda t: t.x1 + 2 * t.x2 + 1)
    create(page, written(tmp_path, revised.to_csv(index=False), "B.csv"))
    visit(page, "Compare")
    expect(heading(page)).to_contain_text("mass has changed: its mean rises")
    expect(page.locator("#table-changes-of-indices .ag-row", has_text="yes")).to_have_count(2)
    visit(page, "Distributions")
    expect(page.get_by_text(re.compile(r"x2 > 0\.\d+ and x1 > 0\.\d+ holds"))).to_be_visible()
    choose(page, "Describe the", "lowest 10% of mass")
    expect(page.get_by_text(re.compile(r"x2 < 0\.\d+ and x1 < 0\.\d+ holds"))).to_be_visible()
    settled(page)
