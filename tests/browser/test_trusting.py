"""From a wide interval to its cause, and from the offer to declared distributions."""

from playwright.sync_api import expect

from sensiscope.workspace import Workspace
from tests.browser.steps import choose, settled, visit
from tests.tables import study_of, uniform


def test_the_budget_names_the_distributions_and_one_click_declares_them(page, served_home):
    table = uniform(2, 30) * [0.1, 20] + [0.2, 40]
    workspace = Workspace(served_home)
    study_id = workspace.studies.create("Gap", study_of(table.assign(y=table @ [100, 1])))
    page.goto(f"/study/{study_id}/overview")
    settled(page)
    page.get_by_text("Why is this interval wide?").click()
    expect(page.get_by_text("the inputs' distributions had to be inferred").last).to_be_visible()
    expect(page.get_by_text("Settled:")).to_be_visible()

    visit(page, "Contributions")
    (other,) = {"x1", "x2"} - {page.get_by_role("combobox", name="Input", exact=True).input_value()}
    choose(page, "Input", other)
    page.wait_for_url(f"**budget={other}*")
    settled(page)
    expect(page.get_by_text("To narrow it:").locator("..")).to_contain_text("Declare")

    visit(page, "Overview")
    expect(page.locator(".notice.offer")).to_contain_text("uniform(0.2, 0.3)")
    page.get_by_role("button", name="Yes, declare them").click()
    expect(page.locator(".notice.offer")).to_have_count(0)
    settled(page)
    expect(page.get_by_text("Every interval lies within 0.001")).to_be_visible()
