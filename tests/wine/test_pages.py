"""A server on Windows, whose registry calls scripts plain text, and a Chromium outside it."""

import subprocess

from playwright.sync_api import expect

from tests.browser.conftest import browser  # noqa: F401
from tests.browser.steps import create, downloaded, heading, settled, visit, watched
from tests.serving import served
from tests.tables import linear
from tests.wine import python


def test_a_workbook_and_a_formula_become_studies(browser, tmp_path, monkeypatch):  # noqa: F811
    python.prepare()
    for name, value in python.ENVIRONMENT.items():
        monkeypatch.setenv(name, value)
    linear().rename(columns={"x1": "β"}).to_excel(tmp_path / "runs.xlsx", index=False)
    command = [python.WINE, python.PYTHON / "Scripts/sensiscope.exe", "serve"]
    try:
        with (
            served(python.on_drive(tmp_path / "home"), *command, stderr=subprocess.STDOUT) as url,
            browser.new_context(base_url=url) as context,
            watched(context.new_page(), url) as page,
        ):
            page.set_default_timeout(120_000)
            create(page, tmp_path / "runs.xlsx")
            settled(page)
            expect(heading(page)).to_contain_text("β drives")
            for title in ("Contributions", "Effects", "Runs"):
                visit(page, title)
            assert "β," in downloaded(page, page.get_by_role("link", name="Download CSV")).read_text("utf-8")
            page.goto("/formula?formula=2*a-b")
            page.get_by_role("button", name="Run", exact=True).click()
            expect(heading(page)).to_contain_text("a drives", timeout=120_000)
    finally:
        subprocess.run(["wineserver", "-k"], check=False)
