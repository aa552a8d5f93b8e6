"""How likely failure is, and which inputs drive it."""

from typing import Any

from sensiscope import findings
from sensiscope.analysis import failure_request
from sensiscope.reliability.of_model import METHODS
from sensiscope.reliability.result import Probability, Reliability
from sensiscope.results import Estimate, Estimates, index_text
from sensiscope.review.concerns import unfollowed
from sensiscope.sobol.result import Sobol
from sensiscope.study.along import subject_of
from sensiscope.wording import DASH, counted, number
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import reliability as figures
from sensiscope_dashboard.figures.screening import bars
from sensiscope_dashboard.pages.reliability import question, where
from sensiscope_dashboard.view import Page, View, needed

_COUNTED = "runs"
_ROWS = 10
_ROUTES = {
    "failures": "Failed runs, kernel",
    "cross-entropy": "Failed runs, mixture",
    "surrogate": "Surrogate",
    "mixture": "Mixture with the margin",
}


def render(view: View) -> list[Any]:
    if not (asked := question.question_of(view)):
        return question.which_side(view)
    request = failure_request(view.study, asked.limit.text)
    counted_ = needed(view.answer(request) or view.answer(failure_request(view.study, asked.limit.text, "bins")))
    results = question.answers(view, asked) | {_COUNTED: counted_}
    shown = view.choice("trial", results)
    result = results[shown]
    limited = next(name for name in asked.limit.columns if view.study.behind(name) == request.column)
    variance = view.outcome("sobol", limited, "auto")
    mismatch = unfollowed(view.study) if shown == _COUNTED else ""
    return [
        blocks.finding(findings.failure(result), findings.failure_details(result)),
        question.card(view, asked),
        *(blocks.notice(warning, "warning") for warning in (mismatch, *result.warnings) if warning),
        _drivers(view, result, subject_of(view.study, limited), variance if isinstance(variance, Sobol) else None),
        _probabilities(view, results),
        where.by_input(view, asked.limit, result),
        where.densities(view, result),
        blocks.columns(where.plane(view, asked.limit, result), _trace(view, result)),
        blocks.how_to_read(
            "The first-order index of failure is the share of the doubt about failing that knowing one input would "
            "remove. The rarer failure is, the more it takes several inputs at once, so first-order indices fall and "
            "total ones rise. An input with a total index near 0 can be fixed.",
            "β is the probability in standard deviations of a normal variable: 3 is about 1 in 740. The design point "
            "is the likeliest way to fail, and α the direction to it: positive where a higher value does harm.",
            "Counting takes the runs for a random sample of real conditions. The surrogate and the fitted "
            "distribution reach further, but where they are marked as extrapolations, no run supports them.",
        ),
    ]


def _title(result: Reliability) -> str:
    return f"{'Counting' if result.method == 'table' else METHODS[result.method].title}, {counted(result.runs, 'run')}"


def _probabilities(view: View, results: dict[str, Reliability]) -> Any:
    def row(title: str, pf: Probability | None, remark: str) -> list[Cell]:
        if pf is None:
            return [title, (DASH, None), (DASH, None), "Not converged"]
        value = None if pf.value is None else Estimate(pf.value, pf.low, pf.high)
        return [title, (str(pf), value), (pf.beta_text, pf.beta), remark]

    rows = [row(_title(found), found.pf, "Has warnings" if found.warnings else "") for found in results.values()]
    rows += [
        row(
            f"{'Fitted' if route == 'distribution' else 'Surrogate'} {other.remark}",
            other.pf,
            "Extrapolation" * other.extrapolated,
        )
        for route, other in results[_COUNTED].alternatives.items()
    ]
    titles = {key: _title(found) for key, found in results.items()}
    return blocks.card(
        "The probability of failure",
        table("Failure probability", ["By", "Probability (95% interval)", "β", "Remark"], rows),
        question.asking(view),
        beside=controls.select(view, "trial", "Shown", titles, 340, className="inline") if len(results) > 1 else None,
    )


def _drivers(view: View, result: Reliability, response: str, variance: Sobol | None) -> Any:
    if not any(result.first.values()):
        few = "It takes five runs that fail, and five that do not, to say. Move the threshold, or add runs."
        return blocks.card("What drives failure", blocks.placeholder() if view.jobs else blocks.quiet(few))
    names = result.ranked
    measures: dict[str, Estimates] = {"Variance, first order": variance.first if variance else {}}
    measures |= {"Failure, first order": result.first, "Failure, total": result.total}
    measures = {title: measure for title, measure in measures.items() if any(measure.values())}
    drawn = [graph(view, bars(view.look, names[:_ROWS], m, "bound", title), title) for title, m in measures.items()]
    routes = view.choice("routes", ("best", "all")) == "all"
    listed = {_ROUTES[route]: measure for route, measure in result.first_by.items()} if routes else measures
    plain: dict[str, Any] = {"α": result.alpha, "Design point": result.design_point} if not routes else {}
    plain = {title: values for title, values in plain.items() if any(values.values())}
    rows: list[list[Cell]] = [
        [
            name,
            *((index_text(measure.get(name)), measure.get(name)) for measure in listed.values()),
            *((_plain(view, title, name, values.get(name)), values.get(name)) for title, values in plain.items()),
        ]
        for name in names
    ]
    switch = controls.segments(view, "routes", "Table", {"best": "Best estimates", "all": "First order by each route"})
    return blocks.card(
        "What drives failure: its Sobol' indices",
        blocks.columns(*drawn, kind="three"),
        controls.row(switch) if len(result.first_by) > 1 else None,
        table("Failure indices", ["Input", *listed, *plain], rows),
        *(blocks.quiet(note) for note in result.notes if note.kind != "warning"),
        about=f"Beside what drives the variance of {response}. Whiskers are 95% intervals.",
    )


def _plain(view: View, title: str, name: str, value: float | None) -> str:
    if value is None:
        return DASH
    levels = view.study.levels(name)
    return (
        f"{value:z.2f}"
        if title == "α"
        else levels[int(value)]
        if int(value) in range(len(levels))
        else number(value, 4)
    )


def _trace(view: View, result: Reliability) -> Any:
    if not result.trace:
        return None
    about = "Each point is a level on the way; the last is failure." if result.method == "subset" else ""
    drawn = graph(view, figures.trace(result, result.trace), "Probability against runs")
    return blocks.card(
        "The probability against the runs", drawn, about=about or "It has settled where the band is narrow."
    )


PAGE = Page("reliability", "Reliability", render)
