"""A file per page. A study's pages are listed here, in the order of the sidebar."""

from importlib import import_module

from sensiscope_dashboard.view import Page


def _pages(modules: str) -> list[Page]:
    return [import_module(f"{__name__}.{name}").PAGE for name in modules.split()]


RESULT_PAGES = _pages(
    "overview anthill correlation distributions contributions effects convergence screening reliability "
    "fields trade_offs"
)
"""Those that can be part of a report."""
STUDY_PAGES = [*RESULT_PAGES, *_pages("compare runs setup")]
