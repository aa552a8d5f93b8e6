"""Two studies of one response, such as two revisions of a design."""

from typing import Any

import numpy as np

from sensiscope import comparison
from sensiscope.comparison import Change
from sensiscope.estimators.summary import Summary
from sensiscope.results import index_text
from sensiscope.sobol.result import Sobol
from sensiscope.study import scope
from sensiscope.wording import DASH, counted, listed, number, shortened
from sensiscope.workspace.store import Listing
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import comparison as figures
from sensiscope_dashboard.figures import shares
from sensiscope_dashboard.view import Page, View

_MEASURES = {"first": "First order", "total": "Total"}
_SELECTIONS = "Two selections of this study's runs are compared on the anthill."


def render(view: View) -> list[Any]:
    response = view.response
    others = _others(view)
    if not others:
        home = controls.row(controls.link("Add a study", "/", "button"))
        return [blocks.finding("There is no other study to compare this one with.", _SELECTIONS), home]
    related = [found for found in others if _is_related(view, found)]
    others.sort(key=lambda listing: (listing not in related, response not in listing.response_names))
    titles = {found.id: f"{found.name} ({counted(found.runs, 'run')}, {found.changed[:10]})" for found in others}
    if view.text("with") not in titles and not related:
        view.shown["with"] = None
        picker = controls.select(view, "with", "Compare with", titles, 380, placeholder="Choose a study")
        words = "None has mostly the same inputs and a response in common, but you can choose any."
        return [blocks.finding("No other study is related to this one.", words, _SELECTIONS), controls.row(picker)]
    other = view.at(f"/study/{view.choice('with', titles)}/compare")
    theirs = view.choice("theirs", other.study.responses, response if response in other.study.responses else None)
    pickers = controls.row(
        controls.select(view, "with", "Compare with", titles, 380),
        controls.select(view, "theirs", "Its response", other.study.responses, 240),
    )
    if theirs != response and not view.text("theirs"):
        view.shown["theirs"] = None
        pickers.children[1].value = None
        words = f"“{other.stored.name}” has no response called {response}."
        return [blocks.finding(words, "Choose another study, or the response that corresponds to it."), pickers]
    before, after = other.need("summary", theirs), view.need("summary")
    names = (shortened(other.stored.name, 28), "This study")
    samples = [
        (k, v[np.isfinite(v)])
        for k, v in zip(names, (other.study.drawn(theirs), view.study.drawn(response)), strict=True)
    ]
    statistics, fits = comparison.of_statistics(before, after), (other.outcome("sobol", theirs), view.outcome("sobol"))
    measure, indices, changes = view.choice("measure", _MEASURES), None, []
    if isinstance(fits[0], Sobol) and isinstance(fits[1], Sobol):
        changes = comparison.of_indices(fits[0], fits[1], measure)
        indices = blocks.card(
            "Sobol' indices side by side",
            graph(view, shares.before_and_after(view.look, changes, names, figures.PAIR), "Indices side by side"),
            table(
                "Changes of indices",
                _header("Input", names),
                [_row(c, index_text(c.before), index_text(c.after)) for c in changes],
            ),
            beside=controls.segments(view, "measure", "Index", _MEASURES),
            about=f"Verdicts: {fits[0].verdict} there, and {fits[1].verdict} here.",
        )
    units = other.study.settings.units.get(theirs), view.study.settings.units.get(response)
    return [
        blocks.finding(*_finding(response, statistics, changes, indices is not None)),
        pickers,
        blocks.notice(f"In “{other.stored.name}”: {narrowed}") if (narrowed := scope.summary(other.study)) else None,
        blocks.notice(f"The units differ: {listed(map(str, units))}.", "warning")
        if all(units) and len(set(units)) > 1
        else None,
        blocks.card(
            "Distributions",
            blocks.columns(
                graph(view, figures.overlaid(view.look, response, samples), "Histograms overlaid"),
                graph(view, figures.cumulative(view.look, response, samples), "Cumulative distributions"),
            ),
            _statistics(statistics, before, after, names),
        ),
        blocks.placeholder() if indices is None and view.jobs else indices,
        blocks.how_to_read(
            "A change is clear where the two 95% intervals do not overlap, and for an index if it is also 0.01 or "
            "more. Any other change may be chance, or too small for these runs to show."
        ),
    ]


def _others(view: View) -> list[Listing]:
    return [found for found in view.workspace.studies.listings() if found.id != view.id and found.responses]


def _is_related(view: View, other: Listing) -> bool:
    inputs = set(view.study.inputs)
    is_alike = len(inputs & set(other.input_names)) > len(inputs | set(other.input_names)) / 2
    return is_alike and not set(view.study.responses).isdisjoint(other.response_names)


def _finding(response: str, statistics: list[Change], indices: list[Change], compared: bool) -> tuple[str, str]:
    def moved(change: Change) -> str:
        assert change.before and change.after
        ends = (
            f"{e.value:.1%}" if change.key == "feasible" else number(e.value) for e in (change.before, change.after)
        )
        return "{} from {} to {}".format("rises" if (change.size or 0) > 0 else "falls", *ends)

    clear = [f"its {change.title.lower()} {moved(change)}" for change in statistics if change.is_clear][:2]
    shifts = [f"that of {change.title} {moved(change)}" for change in indices if change.is_clear][:3]
    lead = (
        f"{response} has changed: {listed(clear)}."
        if clear
        else f"No statistic of {response} has changed beyond its interval."
    )
    return (
        lead,
        f"Among the indices, {listed(shifts)}." if shifts else "No index has changed beyond its interval." * compared,
    )


def _header(first: str, names: tuple[str, str]) -> list[str]:
    return [first, *names, "Change", "Beyond the intervals"]


def _row(change: Change, before: str, after: str) -> list[Cell]:
    size = (
        DASH
        if change.size is None
        else f"{change.size:+z.3f}"
        if change.slightest
        else "+" * (change.size > 0) + number(change.size)
    )
    return [change.title, (before, change.before), (after, change.after), (size, change.size), "yes" * change.is_clear]


def _statistics(changes: list[Change], before: Summary, after: Summary, names: tuple[str, str]) -> Any:
    rows = [_row(change, before.text(change.key), after.text(change.key)) for change in changes]
    return table("Changes of statistics", _header("Statistic", names), rows)


PAGE = Page("compare", "Compare", render, applies=_others)
