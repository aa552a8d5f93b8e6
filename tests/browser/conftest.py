import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser import chromium
from tests.serving import COMMAND, served

expect.set_options(timeout=60_000)


@pytest.fixture(scope="session")
def served_home(tmp_path_factory):
    return tmp_path_factory.mktemp("home")


@pytest.fixture(scope="session")
def server(served_home):
    with served(served_home, COMMAND, "serve") as url:
        yield url


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        path = chromium.find(playwright)
        assert path, "No Chromium was found. Run `make setup`."
        yield playwright.chromium.launch(executable_path=path, args=chromium.FLAGS)


@pytest.fixture
def page(browser, server):
    """Fails its test on any console error, dialog or request to another host."""
    faults = []
    with browser.new_context(
        base_url=server, viewport={"width": 1280, "height": 900}, reduced_motion="reduce"
    ) as context:
        context.set_default_timeout(60_000)
        opened = context.new_page()
        opened.on("console", lambda message: message.type == "error" and faults.append(message.text))
        opened.on("pageerror", lambda error: faults.append(str(error)))
        opened.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        opened.on(
            "request", lambda request: request.url.startswith((server, "data:", "blob:")) or faults.append(request.url)
        )
        yield opened
    assert not faults
