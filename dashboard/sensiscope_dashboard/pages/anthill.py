"""All runs at a glance, and the place to select some."""

from typing import Any

from dash import html

from sensiscope import findings
from sensiscope.arrays import varies
from sensiscope.conditions import limits_in
from sensiscope.errors import NotApplicableError
from sensiscope.limits import MOST_LEVELS, POINTS_DRAWN
from sensiscope.study import Study
from sensiscope.study.input_ranking import ranked_inputs
from sensiscope.study.selection import drawn_rows
from sensiscope.wording import counted
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.selection import selection_cards, selection_finding
from sensiscope_dashboard.figures import anthill
from sensiscope_dashboard.figures.cloud import Cloud
from sensiscope_dashboard.figures.parallel import parallel
from sensiscope_dashboard.figures.style import SECOND_ACCENT
from sensiscope_dashboard.view import Page, View

_MOST_COLUMNS, _USUAL_COLUMNS, _FITTING_COLUMNS = 12, 6, 7
_MOST_INPUTS, _MOST_RESPONSES, _USUAL_RESPONSES = 8, 4, 3
_POINTS_IN_ALL_CELLS = 100_000
_LAYOUTS = {"responses": "Responses", "matrix": "Full matrix"}
_MEASURES = {"pearson": "Pearson", "spearman": "Spearman"}
_NO_COLOUR = " "
"""No column has this name, since names are stripped."""


def render(view: View) -> list[Any]:
    study = view.study
    options = [*study.inputs, *study.responses, *(name for name in study.ignored if _can_be_drawn(study, name))]
    if len(options) < 2:
        raise NotApplicableError("A scatter plot needs two columns. Choose inputs and responses under Setup.")
    colours = {_NO_COLOUR: "Feasibility" if study.settings.constraints else "Nothing", **{k: k for k in options}}
    view.choice("colour", colours)
    colour = controls.select(view, "colour", "Colour by", colours, 220)
    if view.text("x") in options and view.text("y") in options:
        cloud, names, card = _enlarged(view, options, colour)
    elif study.inputs and study.responses and view.choice("show", _LAYOUTS, _usual_layout(view)) == "responses":
        cloud, names, card = _against_inputs(view, colour)
    else:
        cloud, names, card = _matrix(view, options, colour)
    subset = (
        f"{len(cloud.rows):,} of {study.runs:,} runs are drawn, extremes and infeasible ones first; statistics and "
        "selections use all."
    )
    is_one_box = view.selection is not None and len(view.shapes) == 1 and not view.text("group")
    box = view.shapes[0].get("box", {}) if is_one_box else {}
    return [
        blocks.screen(blocks.finding(*_sentences(view)) if view.selection is None else selection_finding(view), card),
        blocks.quiet(subset) if len(cloud.rows) < study.runs else None,
        *selection_cards(view),
        blocks.card(
            "Parallel coordinates",
            graph(view, parallel(cloud, names, box), "Parallel coordinates"),
            about="A line per run." + " Drag along an axis to select a range." * (not view.is_printed),
        )
        if len(names) > 1
        else None,
        blocks.how_to_read(
            "Each point is a run. A shapeless cloud means that one column says little about the other. A curve or a "
            "funnel is an effect that a correlation near 0 would hide. Where a column has a few levels, its points are "
            "jittered, so that they do not hide each other. The full matrix has histograms on its diagonal, and "
            "correlations above it.",
            "Drag over a cell to select runs, with the box or with the lasso from the figure's toolbar; hold Shift "
            "to add to the selection. Requirements turn runs green or red.",
        ),
    ]


def _can_be_drawn(study: Study, name: str) -> bool:
    return not study.is_text(name) or 1 < study.table[name].iloc[:10_000].nunique() <= MOST_LEVELS


def _usual_layout(view: View) -> str:
    """Independent inputs have nothing to show against each other."""
    is_dependent = getattr(view.outcome("sobol", method="bins"), "dependent", False)
    return "matrix" if is_dependent or "columns" in view.query else "responses"


def _leading(view: View, responses: list[str], count: int) -> list[str]:
    limited = (name for name in _limits(view) if name in view.study.inputs)
    leading = list(dict.fromkeys([*limited, *ranked_inputs(view.study, responses)]))[:count]
    return leading if view.study.inputs[count:] else list(view.study.inputs)


def _usual_columns(view: View) -> list[str]:
    responses = [view.response] if view.study.responses else []
    inputs = _leading(view, responses, _USUAL_COLUMNS - len(responses))
    spare = [name for name in view.study.scalars if name not in responses][: _USUAL_COLUMNS - len(inputs) - 1]
    return [*inputs, *spare, *responses]


def _sentences(view: View) -> list[str]:
    study, hint = view.study, "Click a point to open its run, or drag to select runs." * (not view.is_printed)
    feasibility = findings.feasibility(study)
    if feasibility:
        return [feasibility, hint]
    if not (study.responses and study.inputs and varies(study.drawn(view.response))):
        return [f"{counted(study.runs, 'run')} of {counted(len(study.columns), 'column')}.", hint]
    leader = ranked_inputs(study, [view.response])[0]
    return [
        f"Of {counted(len(study.inputs), 'input')}, {leader} shows the strongest pattern against {view.response}.",
        hint,
    ]


def _cloud(view: View, names: list[str], cells: int = 1) -> Cloud:
    rows = drawn_rows(view.study, names, view.selection, min(POINTS_DRAWN, _POINTS_IN_ALL_CELLS // cells))
    response = view.response if view.study.responses else None
    return Cloud(view.look, rows, view.selection, view.shown["colour"].strip() or None, response, _limits(view))


def _limits(view: View) -> dict[str, tuple[float, float]]:
    return {} if view.selection is None else limits_in(map(view.study.condition, view.filters))


def _key(cloud: Cloud, names: list[str], marks: list[tuple[str, str, str]], *more: Any) -> Any:
    if any(map(cloud.jitter, names)):
        more = (html.Span("Levels are jittered", className="quiet"), *more)
    spans = [html.Span([html.Span(mark, style={"color": colour}), f" {meaning}"]) for mark, colour, meaning in marks]
    return html.Div([*spans, *more], className="key over") if spans or more else None


def _against_inputs(view: View, colour: Any) -> tuple[Cloud, list[str], Any]:
    study = view.study
    place = study.scalars.index(view.response) if view.response in study.scalars else 0
    following = (name for name in study.scalars[place:][:20] + study.scalars[:place][:20] if varies(study.drawn(name)))
    usual = list(dict.fromkeys([view.response, *following]))[:_USUAL_RESPONSES]
    responses = view.choices("responses", study.responses, usual)[:_MOST_RESPONSES] or usual
    usual = _leading(view, responses, _USUAL_COLUMNS)
    inputs = view.choices("inputs", study.inputs, usual)[:_MOST_INPUTS] or usual
    names = [*inputs, *responses]
    cloud = _cloud(view, names, len(inputs) * len(responses))
    pickers = controls.bar(
        controls.segments(view, "show", "Layout", _LAYOUTS),
        controls.counted_select(view, "responses", "Up", study.responses, _MOST_RESPONSES),
        controls.counted_select(view, "inputs", "Across", study.inputs, _MOST_INPUTS),
        colour,
        controls.scale_switch(view, names),
    )
    drawn = graph(view, anthill.against_inputs(cloud, inputs, responses), "Responses against inputs", fills=True)
    marks = [*cloud.key(with_failed=False), ("◆", SECOND_ACCENT, "Mean of the runs there")]
    return cloud, names, blocks.card(None, pickers, _key(cloud, names, marks), drawn)


def _matrix(view: View, options: list[str], colour: Any) -> tuple[Cloud, list[str], Any]:
    usual = _usual_columns(view)
    names = view.choices("columns", options, usual if usual[1:] else options[:2])[:_MOST_COLUMNS]
    cloud, ranks = _cloud(view, names), view.choice("measure", _MEASURES) == "spearman"
    pickers = controls.bar(
        controls.segments(view, "show", "Layout", _LAYOUTS) if "show" in view.shown else None,
        controls.counted_select(view, "columns", "Columns", options, _MOST_COLUMNS),
        colour,
        controls.select(view, "measure", "Correlation", _MEASURES, 195),
        controls.scale_switch(view, names),
    )
    if len(names) < 2:
        return cloud, names, blocks.card(None, pickers, blocks.notice("Choose at least two columns."))
    enlarge = controls.link("Enlarge a pair", view.link(x=names[0], y=names[-1]), "small")
    drawn = graph(view, anthill.matrix(cloud, names, ranks), "Anthill matrix", fills=len(names) <= _FITTING_COLUMNS)
    return cloud, names, blocks.card(None, pickers, _key(cloud, names, cloud.key(), enlarge), drawn)


def _enlarged(view: View, options: list[str], colour: Any) -> tuple[Cloud, list[str], Any]:
    x, y = view.choice("x", options), view.choice("y", options)
    names = list(dict.fromkeys([*view.choices("columns", options, _usual_columns(view))[:_MOST_COLUMNS], x, y]))
    cloud = _cloud(view, names)
    pickers = controls.bar(
        controls.link("‹ All cells", view.link(x=None, y=None), "button"),
        controls.select(view, "x", "Across", options, 250),
        controls.select(view, "y", "Up", options, 230),
        colour,
        controls.scale_switch(view, [x, y]),
    )
    drawn = graph(view, anthill.pair(cloud, x, y), "Enlarged cell", fills=True)
    return cloud, names, blocks.card(None, pickers, _key(cloud, [x, y], cloud.key()), drawn)


PAGE = Page("anthill", "Anthill", render)
