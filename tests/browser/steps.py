"""What a user does in the browser."""

from contextlib import contextmanager

from playwright.sync_api import expect


@contextmanager
def watched(page, *origins):
    """Fails on any console error, dialog or request that goes elsewhere."""
    faults = []
    listeners = {
        "console": lambda message: message.type == "error" and faults.append(message.text),
        "pageerror": lambda error: faults.append(str(error)),
        "dialog": lambda dialog: (faults.append(dialog.message), dialog.dismiss()),
        "request": lambda request: request.url.startswith((*origins, "data:", "blob:")) or faults.append(request.url),
    }
    for event, listener in listeners.items():
        page.on(event, listener)
    yield page
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert not faults, faults


def upload(page, *paths):
    page.goto("/")
    with page.expect_file_chooser() as chooser:
        page.locator(".drop-zone").click()
    chooser.value.set_files(paths)
    page.wait_for_url("**/import/*")


def drop(page, path):
    """As from a file manager, which can hand over a folder."""
    page.goto("/")
    box, session = page.locator(".drop-zone").bounding_box(), page.context.new_cdp_session(page)
    dragged = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, "x": box["x"] + 9, "y": box["y"] + 9, "data": dragged})
    page.wait_for_url("**/import/*")


def create(page, *paths):
    upload(page, *paths)
    page.get_by_role("button", name="Create study").click()
    page.wait_for_url("**/study/*")


def visit(page, title):
    link = page.locator("#sidebar").get_by_role("link", name=title, exact=True, include_hidden=True)
    link.wait_for(state="attached")
    if not link.is_visible():
        page.get_by_text("Not for this study").click()
    link.click()
    expect(link).to_have_class("current")
    settled(page)


def settled(page):
    """All is asked at one instant, since a job that ends draws the page anew."""
    page.wait_for_function(
        """() => document.body.dataset.drawn === location.pathname + location.search
            && document.querySelector(".page")?.dataset.busy === "false"
            && !document.querySelector(`
                .figure:not(:has(.main-svg)),
                .table:not(:has(.ag-cell, .ag-overlay-no-rows-center)),
                .ag-delay-render
            `)""",
        polling=50,  # By default it would ask for every frame, and so keep the browser drawing them.
    )
    expect(page.locator(".no-webgl")).to_have_count(0)


def heading(page):
    return page.get_by_role("heading", level=1)


def choose(page, label, option):
    page.get_by_role("combobox", name=label, exact=True).click()
    page.get_by_role("option", name=option, exact=True).click()


def drag(page, locator, *points):
    """Through points given as shares of the element's width and height."""
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    start, *rest = [(box["x"] + across * box["width"], box["y"] + down * box["height"]) for across, down in points]
    page.mouse.move(*start)
    page.mouse.down()
    for point in rest:
        page.mouse.move(*point, steps=4)
    page.mouse.up()


def downloaded(page, locator):
    with page.expect_download() as download:
        locator.click()
    return download.value.path()
