"""Whether the results have settled, and how many more runs a precision would take."""

from typing import Any

from dash import html

from sensiscope import findings
from sensiscope.errors import NotApplicableError
from sensiscope.estimators.convergence import Convergence
from sensiscope.estimators.schemes import Schemes
from sensiscope.estimators.settling import settle
from sensiscope.results import Unavailable, index_text
from sensiscope.sobol.result import Sobol
from sensiscope.wording import digits_to_resolve, number
from sensiscope_dashboard.components import blocks, controls, model_runs
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import convergence
from sensiscope_dashboard.pages.effects.functions import effect_title
from sensiscope_dashboard.view import Page, View

_PRECISIONS = {value: f"±{value}" for value in ("0.1", "0.05", "0.02", "0.01", "0.005")}


def render(view: View) -> list[Any]:
    final = view.outcome("sobol")
    result = final and view.outcome("convergence")
    if not isinstance(result, Convergence):
        # The mean and the deviation need no method, so the quick one gives them meanwhile.
        quick = None if result else view.outcome("sobol", method="bins") and view.outcome("convergence", method="bins")
        words = getattr(result, "reason", f"Repeating the analysis of {view.response} on fewer runs…")
        waiting = blocks.card(
            "Sobol' indices", None if result else blocks.placeholder(340), beside=blocks.method_picker(view)
        )
        return [blocks.finding(words), waiting, _moments(view, quick) if isinstance(quick, Convergence) else None]
    precision = float(view.choice("precision", _PRECISIONS, "0.05"))
    measures = [measure for measure in ("first", "total") if any(getattr(result.steps[-1], measure).values())]
    figures = (
        graph(view, convergence.indices(view.look, result, measure), f"Convergence of {measure} indices")
        for measure in measures
    )
    pickers = controls.row(
        controls.select(view, "precision", "Precision wanted", _PRECISIONS, 220, className="inline"),
        blocks.method_picker(view),
    )
    caution = (
        f"The verdict is {final.verdict}. {final.next_step}"
        if isinstance(final, Sobol) and final.verdict != "reliable"
        else None
    )
    return [
        blocks.finding(findings.settling(result, precision), caution),
        blocks.card("Sobol' indices", blocks.columns(*figures), beside=pickers),
        model_runs.more_runs(view),
        _moments(view, result),
        blocks.card("First-order indices by number of runs", _table(result)),
        _function(view, final) if isinstance(final, Sobol) else None,
        _schemes(view),
        blocks.how_to_read(
            "Each point repeats the whole analysis on that many runs, taken in a seeded random order; the band is "
            "its 95% interval. A result has settled when its line is flat and its band is narrow enough for your "
            "decision.",
            "The runs needed follow from how fast the widest interval has shrunk so far. That is an extrapolation: "
            "add runs in steps, and look again.",
        ),
    ]


def _moments(view: View, result: Convergence) -> Any:
    if not result.moments:
        return None
    titles = {"mean": "Mean", "std": "Standard deviation"}
    figures = {title: convergence.moment(view.look, view.response, result, key) for key, title in titles.items()}
    return blocks.columns(
        *(blocks.card(title, graph(view, figure, f"Convergence of the {title}")) for title, figure in figures.items())
    )


def _function(view: View, indices: Sobol) -> Any:
    sample = view.study.sample(view.response)
    ranked = sorted(sample.names, key=lambda name: -getattr(indices.first.get(name), "value", 0))
    try:
        found = settle(sample.resampled(sample.weights), view.choice("input", ranked), view.seed)
    except NotApplicableError:
        return None
    figures = (convergence.binned_function(view.look, found, step, effect_title(view)) for step in found.steps)
    small = blocks.columns(*(graph(view, own, f"Settling function {k}") for k, own in enumerate(figures, 1)))
    digits = digits_to_resolve(max(abs(found.lows[0]), abs(found.highs[-1])), found.highs[-1] - found.lows[0]) + 1
    names = found.levels or [
        " to ".join(dict.fromkeys(number(end, digits) for end in ends))
        for ends in zip(found.lows, found.highs, strict=True)
    ]
    rows: list[list[Cell]] = [
        [name, *((f"{step.counts[k]:,}", int(step.counts[k])) for step in found.steps)] for k, name in enumerate(names)
    ]
    counts = table("Runs in each interval", [found.name, *(f"Of {step.runs:,}" for step in found.steps)], rows)
    about = (
        "The mean in each interval, with its 95% whiskers, over that of all runs (dotted). The table counts the runs. "
        "An interval that none has reached (×) has no mean, and one with a single run has no whiskers."
    )
    picker = controls.select(view, "input", "Of", ranked, 220, className="inline")
    return blocks.card("How a Sobol' function settles", blocks.columns(small, counts), beside=picker, about=about)


def _schemes(view: View) -> Any:
    title = "Random, Latin hypercube or Sobol' runs?"
    if not view.text("schemes"):
        about = "Which scheme gets more from the next runs? This repeats each on the surrogate, and costs no runs."
        return blocks.card(title, beside=controls.link("Compare", view.link(schemes=0), "button"), about=about)
    result = view.outcome("sampling")
    if not isinstance(result, Schemes):
        return blocks.card(
            title, blocks.quiet(result.reason) if isinstance(result, Unavailable) else blocks.placeholder(340)
        )
    titles = {str(position): quantity.title for position, quantity in enumerate(result.quantities)}
    quantity = result.quantities[int(view.choice("schemes", titles))]
    header, *rows = result.to_rows()
    return blocks.card(
        title,
        html.P(findings.schemes(view.response, result)),
        blocks.columns(
            graph(view, convergence.scheme_bands(result, quantity), "Estimates by scheme"),
            graph(view, convergence.scheme_errors(result, quantity), "Errors by scheme"),
        ),
        table("Sampling schemes", header, rows),
        beside=controls.select(view, "schemes", "Of", titles, 280, className="inline"),
        about=f"{result.repeats} repeats at each size, on the surrogate. Bands hold the middle 80% of them; errors of "
        "the mean and the deviation are in standard deviations.",
    )


def _table(result: Convergence) -> Any:
    final = result.steps[-1].first
    names = sorted(final, key=lambda name: -getattr(final[name], "value", 0))[:3]
    rows: list[list[Cell]] = [
        [
            (f"{step.runs:,}", step.runs),
            *((index_text(e := step.first.get(name)), e) for name in names),
            (number(step.reach, 2), step.reach),
        ]
        for step in result.steps
    ]
    return table("Convergence", ["Runs", *names, "Widest interval, ±"], rows)


PAGE = Page("convergence", "Convergence", render)
