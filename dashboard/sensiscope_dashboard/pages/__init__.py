"""A file per page. A study's pages are listed here."""

from importlib import import_module

from sensiscope_dashboard.view import Page


def _pages(modules: str) -> list[Page]:
    return [import_module(f"{__name__}.{name}").PAGE for name in modules.split()]


RESULT_PAGES = _pages(
    "overview anthill distributions contributions correlation effects screening fields reliability improve "
    "trade_offs convergence"
)
"""Those that can be part of a report, in its order."""
STUDY_PAGES = [*RESULT_PAGES, *_pages("compare runs setup")]
QUESTIONS = {
    "What did we find?": ("overview", "report"),
    "What was run?": ("anthill", "distributions", "runs"),
    "What drives it?": ("contributions", "correlation", "effects", "screening", "fields"),
    "Will it hold?": ("reliability", "improve", "trade-offs", "compare"),
    "Can we trust it?": ("convergence", "setup"),
}
"""The sidebar."""
