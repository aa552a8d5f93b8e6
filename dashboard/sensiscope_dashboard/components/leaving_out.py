"""Filters and exclusions: what says on every page that they are on, and what sets and lifts them."""

from typing import Any

import numpy as np
from dash import html

from sensiscope.errors import SensiscopeError
from sensiscope.study import Study, scope
from sensiscope.study.provenance import open_ranges
from sensiscope.study.selection import as_conditions, columns_in
from sensiscope.wording import counted, listed
from sensiscope_dashboard.components import blocks, condition_form, controls
from sensiscope_dashboard.components.editing import entry_with
from sensiscope_dashboard.components.relabelling import VERBATIM
from sensiscope_dashboard.view import NO_SELECTION, Done, Order, View, action

_LONGEST_REASON = 300


def scope_banner(view: View) -> Any:
    study = view.study
    if not study.restrictions:
        return None
    chips = [
        html.Span(
            [
                own.words,
                controls.small_button("Undo", lift, [own.setting, own.key], **{"aria-label": f"Undo: {own.words}"}),
            ],
            className="chip",
        )
        for own in study.restrictions
    ]
    count = html.B(f"Analysing {int(study.in_scope.sum()):,} of {counted(study.runs, 'run')}:")
    warnings = dict.fromkeys(own.warning for own in study.restrictions if own.warning)
    return html.Div([count, *chips, *map(html.Span, warnings)], id="scope", className="scope", role="note")


def offers(view: View) -> Any:
    """A button for each condition that the study's caveats suggest."""
    conditions = dict.fromkeys(caution.remedy for caution in view.study.all_cautions if caution.remedy)
    ranges = view.study.stages and open_ranges(view.study)
    if not (conditions or ranges) or view.is_fixed or view.is_printed:
        return None
    return controls.row(
        controls.small_button("Use the declared ranges", use_ranges, variant="default") if ranges else None,
        *(controls.small_button(f"Analyse only {text}", keep_only, text, variant="default") for text in conditions),
    )


def runs_analysed(view: View) -> Any:
    study = view.study
    entries = [
        _entry(
            own.words[0].upper() + own.words[1:],
            f"leaves out {counted(own.left_out, 'run')}",
            lift,
            [own.setting, own.key],
        )
        for own in study.restrictions
        if own.setting != "excluded"
    ]
    boxes = condition_form.fields(view, "where", "Keep runs by", [*study.inputs, *condition_form.responses_of(study)])
    keep = controls.button(
        "Leave out the others", keep_entered, condition_form.column(view, "where"), variant="default"
    )
    about = "All results then describe the runs that are kept. No run is deleted."
    numbered = controls.row(
        controls.field("numbers", "", placeholder="Runs, such as 1-80, 95", **{"aria-label": "Runs to exclude"}),
        _reason_field("numbers_reason", "Reason to exclude them"),
        controls.button("Exclude these runs", exclude_numbered, variant="default"),
    )
    return blocks.card(
        "Runs analysed", *entries, *exclusions(view), offers(view), controls.bar(*boxes, keep), numbered, about=about
    )


def exclusions(view: View) -> list[Any]:
    return [
        _entry(
            [f"Excluded {scope.runs_text(rows, 8)}: ", html.Span(reason, className=VERBATIM)],
            "",
            include_runs,
            [reason],
        )
        for reason, rows in view.study.settings.excluded.items()
    ]


def _entry(words: Any, remark: str, undo: Any, key: Any) -> Any:
    return entry_with(words, remark, controls.small_button("Undo", undo, key, color="gray"))


def exclusion_form(row: int | None) -> Any:
    """Of one run, or of the selected ones."""
    name = "reason" if row is None else "run_reason"
    label = "Exclude them" if row is None else "Exclude this run"
    return controls.row(_reason_field(name, "Reason"), controls.button(label, exclude_runs, row, variant="default"))


def _reason_field(name: str, label: str) -> Any:
    return controls.field(name, "", placeholder="Reason, such as: did not converge", **{"aria-label": label})


@action
def use_ranges(order: Order) -> Done:
    ranges = open_ranges(order.view.study)
    order.view.change("distributions", lambda declared: ranges | declared)
    return Done(f"Declared {counted(len(ranges), 'input')} as uniform over the project's ranges.")


@action
def keep_only(order: Order) -> Done:
    order.view.revise(lambda study: study.only([str(order.key)]))
    return Done()


@action
def keep_entered(order: Order) -> Done:
    text = condition_form.entered(order, "where")
    order.view.revise(lambda study: study.only([text]))
    return Done()


def selected_rows(view: View) -> list[int]:
    if view.selection is None or not view.selection.any():
        raise SensiscopeError("No run is selected. Drag over a cell of the anthill first.")
    return np.flatnonzero(view.selection).tolist()


@action
def analyse_selection(order: Order) -> Done:
    """As conditions where it can be put so, since those also say what becomes of the inputs' distributions."""
    view, rows = order.view, selected_rows(order.view)
    group, state = view.text("group") if view.text("group") in view.stored.run_groups else "", view.text("state")
    of_shapes = as_conditions(view.shapes, view.study) if view.shapes else []
    columns = [*columns_in(view.shapes), *(k for text in view.filters for k in view.study.condition(text).columns)]
    if not (group or state or of_shapes is None):
        view.revise(
            lambda study: study.only([" and ".join(own) for own in (of_shapes or [], *zip(view.filters)) if own])
        )
        return Done(go_to=view.link(**NO_SELECTION))
    columns = [*columns, *view.study.constrained_columns] if "feasible" in state else columns
    own = {"rows": rows, "columns": [] if group else list(dict.fromkeys(map(view.study.behind, columns)))}
    title = f"the group “{group}”" if group else f"a selection by {listed(own['columns'] or ['state'])}"  # type: ignore[arg-type]

    def narrowed(study: Study) -> Study:
        subsets = study.settings.subsets
        return study.narrowed(subsets=subsets | {title + f" ({len(subsets) + 1})" * (title in subsets): own})

    view.revise(narrowed)
    return Done(go_to=view.link(**NO_SELECTION))


@action
def exclude_runs(order: Order) -> Done:
    view, is_selection = order.view, order.key is None
    rows = selected_rows(view) if is_selection else [int(order.key)]
    done = _exclude(order, rows, "reason" if is_selection else "run_reason")
    return Done(done, view.link(**NO_SELECTION) if is_selection else None)


@action
def exclude_numbered(order: Order) -> Done:
    return Done(_exclude(order, scope.rows_numbered(order.view.study, order.text("numbers")), "numbers_reason"))


def _exclude(order: Order, rows: list[int], field: str) -> str:
    reason = " ".join(order.text(field).split())
    if not 0 < len(reason) <= _LONGEST_REASON:
        raise SensiscopeError(f"Give a reason, in up to {_LONGEST_REASON} characters. The report shows it.")
    order.view.revise(lambda study: scope.with_excluded(study, rows, reason))
    return f"Excluded {scope.runs_text(rows)}."


@action
def include_runs(order: Order) -> Done:
    """The key holds a reason, for all its runs; or a row."""
    (which,), excluded = order.key, order.view.study.settings.excluded
    rows = excluded.get(which, []) if isinstance(which, str) else [which]
    order.view.revise(lambda study: scope.with_excluded(study, rows, None))
    return Done()


@action
def lift(order: Order) -> Done:
    setting, key = order.key
    if setting not in ("where", "subsets", "excluded"):
        raise SensiscopeError("There is no such filter.")
    order.view.revise(lambda study: scope.without(study, setting, key))
    return Done()
