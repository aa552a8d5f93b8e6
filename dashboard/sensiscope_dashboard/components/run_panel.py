"""One run, beside whichever page it was clicked on."""

import re
from dataclasses import replace
from typing import Any

import dash_mantine_components as dmc
import numpy as np
from dash import html

from sensiscope.errors import SensiscopeError
from sensiscope.review.suspects import Residual, Residuals
from sensiscope.sobol.result import Sobol
from sensiscope.study.along import is_along_an_axis, values_of
from sensiscope.study.scope import excluded_rows
from sensiscope.study.selection import STATES, states
from sensiscope.wording import DASH, digits_to_resolve, listed, number, shortened
from sensiscope_dashboard.components import blocks, controls, leaving_out
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.relabelling import VERBATIM
from sensiscope_dashboard.components.run_files import of_run
from sensiscope_dashboard.figures import density, histories
from sensiscope_dashboard.view import Done, Order, View, action

_MOST_LISTED, _MOST_HISTORIES, _LONGEST_COMMENT = 60, 3, 5_000


def run_panel(view: View) -> Any:
    study, text = view.study, view.text("run")
    if not (text.isascii() and text.isdecimal() and len(text) < 10 and 0 < int(text) <= study.runs):
        return None
    row = int(text) - 1
    residuals = _residuals(view, row)
    state = STATES[states(study)[row]]
    ways = (("‹", "Previous run", row), ("›", "Next run", row + 2))
    steps = [
        controls.anchor(k, view.link(run=n), className="link button", title=t)
        for k, t, n in ways
        if 0 < n <= study.runs
    ]
    responses = list(view.review.of_columns)
    return blocks.panel(
        view,
        [
            f"Run {row + 1:,} ",
            html.Span(state.capitalize(), className=f"badge state-{state}") if state != "ok" else None,
        ],
        "run",
        *_remarks(view, row, residuals),
        _comment(view, row),
        _values(view, row, "Response", responses, residuals) if responses else None,
        *_histories(view, row),
        _values(view, row, "Input", study.inputs, None) if study.inputs else None,
        _others(view, row),
        *of_run(view, row),
        beside=steps,
    )


def _residuals(view: View, row: int) -> dict[str, Residual]:
    fitted = ((k, own) for k, own in view.review.of_columns.items() if isinstance(own, Sobol) and own.surrogate)
    return {k: found for k, own in fitted if (found := Residuals(view.study, k, own).of_run(row))}


def _remarks(view: View, row: int, residuals: dict[str, Residual]) -> list[Any]:
    study, found = view.study, []
    far = listed(name for name, own in residuals.items() if own.is_suspect)
    broken = listed(text for text in study.settings.constraints if study.meets(text)[row] == 0)
    if far or broken:
        suspect = f"It is far from what the other runs predict for {far}. " * bool(far)
        found.append(blocks.notice(suspect + f"It breaks {broken}." * bool(broken), "warning"))
    if (reason := excluded_rows(study).get(row)) is None:
        return [*found, leaving_out.exclusion_form(row)]
    words = html.Span(["Excluded: ", html.Span(reason, className=VERBATIM)], className="grows")
    return [*found, blocks.notice(controls.row(words, controls.small_button("Undo", leaving_out.include_runs, [row])))]


def _values(view: View, row: int, kind: str, names: list[str], residuals: dict[str, Residual] | None) -> Any:
    heads = [kind, "Value", "Among all runs", "" if residuals is None else "Residual"]
    lines = [
        html.Tr(
            [
                html.Td(view.look.naming.with_unit(name)),
                html.Td(_value(view, row, name), className=f"number {VERBATIM}"),
                html.Td(_among(view, row, name)),
                html.Td() if residuals is None else _residual(residuals.get(name)),
            ]
        )
        for name in names[:_MOST_LISTED]
    ]
    more = blocks.quiet(f"And {len(names) - _MOST_LISTED:,} more, which Runs lists.") if names[_MOST_LISTED:] else None
    drawn = html.Table([html.Thead(html.Tr([html.Th(head) for head in heads])), html.Tbody(lines)])
    return html.Div([drawn, more], className="plain-table")


def _value(view: View, row: int, name: str) -> str:
    study = view.study
    value = study.table[name].iloc[row] if name in study.table else study.values(name)[row]
    return value if isinstance(value, str) else f"{value:.6g}" if np.isfinite(value) else DASH


def _among(view: View, row: int, name: str) -> Any:
    values, own = view.study.drawn(name), view.study.values(name)[row]
    if not (values := values[np.isfinite(values)]).size:
        return None
    words = "" if view.study.is_text(name) or np.isnan(own) else f"Above {np.mean(values < own):.0%} of the runs"
    return html.Img(src=density.of_runs(values, marked=own), alt=words, title=words, className="spread")


def _residual(own: Residual | None) -> Any:
    if own is None:
        return html.Td(DASH, className="number")
    predicted = number(own.predicted, digits_to_resolve(own.predicted, abs(own.value)))
    title = f"Without this run the surrogate predicts {predicted}. It misses by {abs(own.score):.1f} usual errors."
    words = "+" * (own.value > 0) + number(own.value, 2)
    return html.Td(words, title=title, className="number" + " state-infeasible" * own.is_suspect)


def _histories(view: View, row: int) -> list[Any]:
    study, found = view.study, list[Any]()
    for family in [own for own in study.folded if is_along_an_axis(study, own)][:_MOST_HISTORIES]:
        values = values_of(study, family)
        if len(values.rows):
            title = study.label(family.name, as_a_whole=True)
            drawn = histories.one_among_all(family, title, histories.some_runs(values)[1], values.matrix[row], row)
            found.append(graph(view, drawn, f"History {len(found) + 1} of the run"))
    return found


def _others(view: View, row: int) -> Any:
    """A picture that lies elsewhere is only linked, since nothing leaves the machine unasked."""
    items = []
    for name in view.study.ignored[:_MOST_LISTED]:
        value: Any = _value(view, row, name)
        if re.fullmatch(r"https?://\S+", value):
            value = html.A(
                shortened(value, 56),
                href=value,
                target="_blank",
                rel="noopener noreferrer",
                className=f"link {VERBATIM}",
            )
        items.append(html.Div([html.Span([name, ": "], className="quiet"), value]))
    return html.Div(items, className="others") if items else None


def _comment(view: View, row: int) -> Any:
    text = view.stored.run_comments.get(row, "")
    if view.is_fixed:
        return blocks.notice([html.B("Comment: "), html.Span(text, className=VERBATIM)]) if text else None
    box = dmc.Textarea(
        id={"field": "run_comment"},
        placeholder="Comment on this run",
        value=text,
        autosize=True,
        className="grows",
        **{"aria-label": "Comment on this run"},
    )
    return controls.row(box, controls.button("Save comment", comment_on_run, row, variant="default"))


@action
def comment_on_run(order: Order) -> Done:
    if order.key not in range(order.view.study.runs) or len(order.text("run_comment")) > _LONGEST_COMMENT:
        raise SensiscopeError(f"A comment is on one run of the study, and has up to {_LONGEST_COMMENT:,} characters.")
    changed = {int(order.key): order.text("run_comment")}
    order.view.workspace.studies.update(
        order.view.id,
        lambda stored: replace(stored, run_comments={k: v for k, v in (stored.run_comments | changed).items() if v}),
    )
    return Done("Saved the comment.")
