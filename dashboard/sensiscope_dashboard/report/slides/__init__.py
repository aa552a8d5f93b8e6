"""The review of a study as PowerPoint slides, with native tables and charts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from sensiscope.improvement.result import Improvement
from sensiscope.results import met_text
from sensiscope.study import scope
from sensiscope.wording import counted, number
from sensiscope_dashboard.naming import without_paths
from sensiscope_dashboard.pages.improve.change import plan_of
from sensiscope_dashboard.report.sections import SECTIONS
from sensiscope_dashboard.report.slides.deck import Deck
from sensiscope_dashboard.report.slides.overview import add_concerns, add_matrix, add_scorecard
from sensiscope_dashboard.report.slides.responses import add_response
from sensiscope_dashboard.report.slides.tables import SlideTable, headings
from sensiscope_dashboard.report.slides.text import Words
from sensiscope_dashboard.view import View

_MOST_RUNS_LISTED = 100


def as_slides(view: View, responses: Sequence[str], comments: Mapping[str, str], facts: Mapping[str, str]) -> bytes:
    """``comments`` are by section, and the one under no name is on the whole. The view must compute at once."""
    review, look = view.review, view.look
    deck = Deck(view.stored.name, look.naming.said(scope.summary(view.study)))
    add_matrix(deck, view)
    if review.scores:
        add_scorecard(deck, view)
    _add_change(deck, view)
    add_concerns(deck, view)
    for name in dict.fromkeys([*responses, *filter(review.is_family, review.subjects)]):
        add_response(deck, look, review if name in review.subjects else replace(review, subjects=[name]), name)
    _add_record(deck, view, comments, facts)
    return deck.saved()


def _add_change(deck: Deck, view: View) -> None:
    if not isinstance(plan := plan_of(view), Improvement):
        return
    said = view.look.naming.said
    pairs = [
        *(
            (said(text), f"{met_text(before)} today, {met_text(after)} after")
            for text, (before, after) in plan.by_requirement.items()
        ),
        ("Cost", number(plan.cost)),
        (plan.verdict.capitalize(), said(" ".join(plan.reasons))),
    ]
    rows = [[Words(text) for text in pair] for pair in pairs]
    SlideTable(headings("The cheapest change", "By the surrogates"), [280, 600], rows).add_to(deck, said(plan.finding))


def _add_record(deck: Deck, view: View, comments: Mapping[str, str], facts: Mapping[str, str]) -> None:
    def add(title: str, header: tuple[str, str], pairs: list[tuple[str, str]], first: int = 220) -> None:
        if pairs:
            rows = [[Words(text) for text in pair] for pair in pairs]
            SlideTable(headings(*header), [first, 880 - first], rows).add_to(deck, title)

    study, places = view.study, {"": "The whole report"} | {slug: page.title for slug, page in SECTIONS.items()}
    excluded = [
        (scope.runs_text(rows, _MOST_RUNS_LISTED).capitalize(), reason or "No reason was given.")
        for reason, rows in study.settings.excluded.items()
    ]
    count = len(scope.excluded_rows(study))
    add(f"The analysis excludes {count:,} of {counted(study.runs, 'run')}.", ("Excluded", "Reason"), excluded)
    remarks = [(places.get(slug, slug), text) for slug, text in sorted(comments.items()) if text]
    remarks += [(f"Run {row + 1:,}", text) for row, text in sorted(view.stored.run_comments.items()) if text]
    add(f"The study comes with {counted(len(remarks), 'comment')}.", ("On", "Comment"), remarks)
    record = [(name, without_paths(value)) for name, value in facts.items()]
    add("This is how the results were computed.", ("Item", "Value"), record)
    used = {*study.inputs, *study.scalars, *view.review.subjects}
    labels = [(label, name) for name, label in study.labels.items() if name in used]
    add("Short labels stand for the columns' full names.", ("Label", "Full name"), labels, 320)
