"""A team's server, behind nginx with TLS and under a path."""

import re
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser import nginx
from tests.browser.steps import downloaded, heading, settled, visit, watched
from tests.serving import COMMAND, served
from tests.tables import linear, written

pytestmark = pytest.mark.skipif(not nginx.find(), reason="No nginx was found.")
ADDRESSES = """() => [...document.querySelectorAll("a[href], img[src]")].map((own) => own.href || own.src)"""


def test_a_study_from_upload_to_download(browser, home, tmp_path):
    options = ["--url-prefix", "/sensiscope/", "--trusted-proxy", "127.0.0.1"]
    with (
        served(home, COMMAND, "serve", *options) as address,
        nginx.proxying(urlsplit(address).port, tmp_path) as origin,
        browser.new_context(ignore_https_errors=True, reduced_motion="reduce") as context,
    ):
        root, page = f"{origin}/sensiscope/", context.new_page()
        assert page.goto(root).status == 401
        page.set_default_timeout(60_000)
        with watched(page, root):
            page.get_by_label("Token").fill(address.partition("token=")[2])
            page.get_by_role("button", name="Open").click()
            page.locator(".drop-zone").wait_for()
            page.locator("#file-picker").set_input_files(written(tmp_path, linear(60).to_csv(index=False)))
            page.get_by_role("button", name="Create study").click()
            page.wait_for_url(f"{root}study/*")
            expect(heading(page)).to_contain_text("x1 drives")
            for title in ("Effects", "Setup", "Runs"):
                visit(page, title)
                assert [own for own in page.evaluate(ADDRESSES) if not re.match(f"{root}|data:", own)] == []
            assert downloaded(page, page.get_by_role("link", name="Download CSV")).read_bytes().count(b"\n") == 61
            page.go_back()
            settled(page)
            expect(page.locator("#sidebar .current")).to_have_text("Setup")
        (cookie,) = context.cookies()
        assert (cookie["secure"], cookie["httpOnly"], cookie["path"]) == (True, True, "/sensiscope")
        large = {"files": {"name": "a.csv", "mimeType": "text/csv", "buffer": b"1,2\n" * 10**6}}
        assert context.request.post(f"{root}upload", multipart=large, headers={"Origin": origin}).ok
        assert context.request.post(f"{root}upload", headers={"Origin": "https://elsewhere.invalid"}).status == 403
