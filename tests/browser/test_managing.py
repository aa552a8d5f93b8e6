"""Importing a file, and changing a study."""

import io
import re

import pandas as pd
from playwright.sync_api import expect

from tests.browser.pausing import workers_paused
from tests.browser.steps import choose, create, heading, settled, upload, visit
from tests.layouts import beam, in_doubt
from tests.tables import linear, written


def test_a_file_that_cannot_be_read_gets_its_cause(page, tmp_path):
    upload(page, written(tmp_path, b"%PDF-1.7 report", "report.pdf"))
    expect(page.locator(".notice.error")).to_contain_text("report.pdf: This is a PDF document")


def test_a_file_over_the_limit_is_refused_at_once(page, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as stream:
        stream.truncate(201 * 10**6)
    page.goto("/")
    page.set_input_files("#file-picker", tmp_path / "huge.csv")
    expect(page.get_by_text("sensiscope serve FILE")).to_be_visible()


def test_an_ambiguous_file_is_settled_by_a_control_and_roles_change_in_bulk(page, tmp_path):
    upload(
        page, written(tmp_path, "a;b;force\n" + "".join(f"{k % 7};{k % 3};{k % 7 + 1},{234 + k}\n" for k in range(40)))
    )
    expect(page.locator(".notice.error")).to_contain_text("In the column force")
    choose(page, "Decimal mark", "comma")
    expect(heading(page)).to_contain_text("40 runs, 2 inputs and 1 response")
    page.get_by_role("group", name="Role of b").get_by_role("button", name="Ignored").click()
    expect(heading(page)).to_contain_text("1 input and")
    page.locator(".roles .ag-header-select-all input").first.click()
    page.locator(".roles .controls").get_by_role("button", name="Response").click()
    expect(heading(page)).to_contain_text("0 inputs and 3 responses")


def test_a_dropped_file_is_uploaded(page):
    page.goto("/")
    files = page.evaluate_handle(
        "text => { const d = new DataTransfer(); d.items.add(new File([text], 'a.csv')); return d }",
        linear().to_csv(index=False),
    )
    page.dispatch_event(".drop-zone", "drop", {"dataTransfer": files})
    expect(heading(page)).to_contain_text("a.csv holds 300 runs")


def test_setup_changes_the_results(page, tmp_path):
    table = linear()
    create(page, written(tmp_path, table.to_csv(index=False)))
    visit(page, "Setup")
    page.get_by_label("Condition").fill("z < 1")
    page.get_by_role("button", name="Add requirement").click()
    expect(page.get_by_role("alert")).to_contain_text("“z < 1” cannot be read")
    expect(page.get_by_label("Condition")).to_have_value("z < 1")
    page.get_by_label("Name", exact=True).first.fill("z")
    page.get_by_label("Expression").fill("abs(y - 2 * x1)")
    page.get_by_role("button", name="Add response").click()
    expect(heading(page)).to_contain_text("2 responses")
    page.get_by_label("Condition").fill("z < 0.5")
    page.keyboard.press("Enter")
    expect(heading(page)).to_contain_text("1 requirement.")
    page.get_by_label("Choose the distribution of x1").click()
    page.get_by_label("high", exact=True).fill("0.5")
    page.get_by_role("button", name="Declare").click()
    expect(page.locator(".distribution").first).to_contain_text(re.compile(r"^uniform.*high 0\.500"))
    visit(page, "Overview")
    expect(page.locator("#response")).to_contain_text("drives 50%")
    choose(page, "Response", "z")
    expect(page.locator("#response")).to_contain_text(re.compile("x2 drives (over 99|100)%"))
    visit(page, "Anthill")
    expect(heading(page)).to_contain_text(f"{(table.x2 < 0.5).sum()} of 300 runs are feasible")


def test_failed_runs_are_kept_on_request_and_more_runs_are_appended(page, tmp_path):
    table = linear().assign(y=lambda t: t.y.where(t.index >= 30, -999))
    create(page, written(tmp_path, table.head(200).to_csv(index=False)))
    expect(page.locator(".notice.warning")).to_contain_text("30 of 200 runs have -999")
    visit(page, "Setup")
    page.get_by_role("button", name="Keep these runs").click()
    expect(page.get_by_text("kept as real")).to_be_visible()
    page.set_input_files("#file-picker", written(tmp_path, table.tail(100).to_csv(index=False), "more.csv"))
    expect(heading(page)).to_contain_text("Add 100 runs")
    page.get_by_role("button", name="Add to the study").click()
    page.wait_for_url("**/study/*")
    visit(page, "Runs")
    expect(heading(page)).to_have_text("300 runs, of which none failed.")


def test_rename_and_delete_with_confirmation(page, tmp_path):
    create(page, written(tmp_path, linear(40).to_csv(index=False), "doomed.csv"))
    address = page.url
    page.goto("/")
    page.locator(".entry", has_text="doomed").get_by_role("link", name="Rename").click()
    page.get_by_label("Name of the study").fill("Bracket <b>")
    page.keyboard.press("Enter")
    entry = page.locator(".entry", has_text="Bracket <b>")
    for answer in ("Keep it", "Delete for good"):
        entry.get_by_role("link", name="Delete").click()
        page.get_by_text(answer).click()
    expect(entry).to_have_count(0)
    page.goto(address)
    expect(page.locator(".notice.error")).to_contain_text("may have been deleted")


def test_what_is_being_typed_outlasts_the_end_of_a_job(page, tmp_path):
    with workers_paused():
        create(page, written(tmp_path, linear().to_csv(index=False)))
        page.goto(f"{page.url}/reliability?fails=y>2")
        page.get_by_label("Failure is").fill("y > half a thou")
        expect(page.locator(".page")).to_have_attribute("data-busy", "true")
    settled(page)
    expect(page.get_by_label("Failure is")).to_have_value("y > half a thou")


def test_a_question_comes_first_and_one_click_answers_it(page, tmp_path):
    upload(page, written(tmp_path, in_doubt().to_csv(index=False)))
    expect(page.locator(".card").first).to_contain_text("Is wear")
    expect(page.locator(".roles")).to_contain_text("independent of the other inputs")
    page.get_by_role("button", name="A response", exact=True).click()
    expect(page.locator(".question")).to_have_count(0)
    expect(heading(page)).to_contain_text("3 inputs and 2 responses")
    page.get_by_role("button", name="Create study").click()
    page.wait_for_url("**/study/*")
    visit(page, "Setup")
    page.get_by_role("group", name="Role of wear").hover()
    expect(page.locator(".ag-tooltip")).to_contain_text("You chose this.")


def test_an_answer_that_changes_what_a_run_is_reads_the_file_again(page, tmp_path):
    rows = beam(20).merge(pd.DataFrame({"time": range(10)}), "cross").assign(stress=lambda t: t.stress * t.time)
    create(page, written(tmp_path, rows.to_csv(index=False)))
    page.get_by_role("button", name="An input", exact=True).click()
    page.wait_for_url("**/import/*")
    expect(heading(page)).to_contain_text("200 runs, 4 inputs and 1 response")


def test_time_steps_and_weights_are_named_by_ticking_and_each_history_is_drawn(page, tmp_path):
    rows = beam(30).assign(share=lambda t: t.load / 9).merge(pd.DataFrame({"travel": [0, 2, 5, 9]}), "cross")
    upload(page, written(tmp_path, rows.eval("stress = stress * travel\nsag = load * travel").to_csv(index=False)))
    for name, use, words in (("travel", "Time steps", "30 runs"), ("share", "Weights of the runs", "3 inputs")):
        row = page.locator(".roles .ag-row", has=page.get_by_role("group", name=f"Role of {name}"))
        row.get_by_role("checkbox").click()
        page.get_by_role("button", name=use).click()
        expect(row).to_contain_text("You chose this as")
        expect(heading(page)).to_contain_text(words)
    page.get_by_role("button", name="Create study").click()
    page.wait_for_url("**/study/*")
    visit(page, "Fields")
    choose(page, "History or field", "sag")
    settled(page)
    expect(heading(page)).to_contain_text("sag")


def test_far_runs_are_left_out_with_one_click(page, tmp_path):
    table = linear()
    table.loc[17, "y"] = 150
    create(page, written(tmp_path, table.to_csv(index=False)))
    settled(page)
    expect(page.locator("#warnings .notice")).to_have_text([re.compile("unreliable"), re.compile("Run 18 has 150")])
    page.get_by_role("button", name="Analyse only y <").click()
    expect(page.locator("#scope")).to_contain_text("Analysing 299 of 300 runs")
    book = page.request.get(f"{page.url.partition('?')[0].removesuffix('/overview')}/tables.xlsx?sections=overview")
    assert (
        "only the runs with y <"
        in pd.read_excel(io.BytesIO(book.body()), "About", engine="openpyxl").Contents.str.cat()
    )
