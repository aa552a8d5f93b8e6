import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser import chromium
from tests.browser.steps import watched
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


@pytest.fixture(scope="session")
def tab(browser, server):
    """All tests share it, since a new one takes three seconds to compile the scripts of Dash, Plotly and AG Grid."""
    with browser.new_context(base_url=server, reduced_motion="reduce") as context:
        context.set_default_timeout(60_000)
        yield context.new_page()


@pytest.fixture
def page(tab, server):
    """The tab, with nothing left of the last test but cached scripts."""
    tab.set_viewport_size({"width": 1280, "height": 900})
    tab.emulate_media(color_scheme="light")
    try:
        with watched(tab, server):
            yield tab
    finally:
        tab.goto("/assets/icon.svg")  # It ends the page's scripts, and keeps the process that compiled them.
        tab.evaluate("localStorage.clear(); sessionStorage.clear()")
        tab.context.clear_cookies()
        tab.mouse.move(0, 0)
