"""The table of runs, fetched a block at a time."""

import hashlib
import textwrap
from typing import Any

import numpy as np
from dash import html

from sensiscope import findings
from sensiscope.arrays import Vector
from sensiscope.study import Study
from sensiscope.study.selection import STATES, states
from sensiscope.wording import counted, listed
from sensiscope_dashboard.components import blocks, condition_form, controls
from sensiscope_dashboard.components.flagged_runs import remarks_card, suspects_card
from sensiscope_dashboard.components.selection import selection_cards, selection_finding
from sensiscope_dashboard.components.table import grid, width_for
from sensiscope_dashboard.view import NO_SELECTION, Done, Order, Page, View, harmless

_BLOCK_CELLS, _USUAL_COLUMNS = 20_000, 80


def listed_rows(view: View) -> Vector:
    return np.arange(view.study.runs) if view.selection is None else np.flatnonzero(view.selection)


def render(view: View) -> list[Any]:
    study, rows = view.study, listed_rows(view)
    every = [*study.inputs, *study.responses, *study.ignored]
    steps = {name for family in study.folded for name in family.columns[:-1]}
    usual = [name for name in every if name not in steps]
    responses = [name for name in study.responses if name not in steps][: _USUAL_COLUMNS // 2]
    usual = usual if not usual[_USUAL_COLUMNS:] else [*study.inputs[: _USUAL_COLUMNS - len(responses)], *responses]
    chosen = set(view.choices("columns", every, usual))
    columns = [*_PINNED, *(_column(view, name) for name in every if name in chosen)]
    block = {"cacheBlockSize": int(np.clip(_BLOCK_CELLS // len(study.columns), 20, 100)), "maxBlocksInCache": 20}
    # The id changes with what is listed, which makes the grid drop the rows that it holds.
    content = hashlib.sha256(repr((view.id, vars(study.settings))).encode() + rows.tobytes()).hexdigest()[:12]
    listing = grid(
        columns, len(rows), block | {"tooltipShowMode": "standard"}, id={"runs": content}, rowModelType="infinite"
    )
    counts = dict(zip(STATES, np.bincount(states(study), minlength=len(STATES)).tolist(), strict=True))
    options = {"all": "All", **{state: f"{state.capitalize()} ({count:,})" for state, count in counts.items() if count}}
    view.choice("state", options)
    pickers = controls.row(
        controls.select(view, "state", "State", options, 210, className="inline"),
        controls.counted_select(view, "columns", "Columns", every, len(every)),
        controls.download("Download CSV", view.link("runs.csv"), kind="button"),
    )
    boxes = condition_form.fields(view, "filter", "Filter by", every)
    form = controls.bar(*boxes, controls.button("Filter", add_filter, condition_form.column(view, "filter")))
    return [
        blocks.screen(
            _finding(view, counts),
            blocks.card(
                "All runs" if view.selection is None else "Selected runs",
                form,
                _filters(view),
                html.Div(listing, className="table fills"),
                beside=pickers,
            ),
        ),
        *selection_cards(view),
        suspects_card(view),
        remarks_card(view),
        blocks.how_to_read(
            "A run is failed if an input or a response has no usable value in it. It stays in this table, and is "
            "left out only where it has no value. A filter here selects runs, as dragging on the anthill does, and "
            "changes no result until you choose to analyse them alone."
        ),
    ]


_PINNED: list[dict[str, Any]] = [
    {
        "headerName": "Run",
        "field": "run",
        "width": 80,
        "pinned": "left",
        "type": "rightAligned",
        "cellRenderer": "RunLink",
    },
    {
        "headerName": "State",
        "field": "state",
        "width": 108,
        "pinned": "left",
        "cellClass": {"function": "'state-' + params.value"},
    },
]


def _column(view: View, name: str) -> dict[str, Any]:
    study, field = view.study, f"c{view.study.columns.index(name)}"
    kind = (
        {"cellRenderer": "TextOrLink"}
        if study.is_text(name)
        else {"type": "rightAligned", "valueFormatter": {"function": "rounded(params.value)"}}
    )
    label, examples = (
        study.label(name),
        study.table[name].iloc[:20].dropna()
        if study.is_text(name)
        else [f"{value:.6g} " for value in study.values(name)[:50]],
    )
    width = width_for(
        *(f"{line}   " for line in textwrap.wrap(label, max(len(label) * 3 // 5, 8), break_long_words=False)), *examples
    )
    wrapping = {"wrapHeaderText": True, "autoHeaderHeight": True}
    return {
        "headerName": label,
        "headerTooltip": name,
        "field": field,
        "minWidth": width,
        "flex": 1,
        **wrapping,
        **kind,
    }


def _finding(view: View, counts: dict[str, int]) -> Any:
    study, hint = view.study, "Click a heading to sort, and a run's number to open it."
    if view.selection is not None:
        return selection_finding(view)
    parts = [f"{counts['failed']:,} failed" if counts["failed"] else "none failed"]
    parts += [
        f"{n:,} {'is' if n == 1 else 'are'} {k}" for k in ("excluded", "filtered out", "chosen") if (n := counts[k])
    ]
    return blocks.finding(f"{counted(study.runs, 'run')}, of which {listed(parts)}.", findings.feasibility(study), hint)


def _filters(view: View) -> Any:
    if view.selection is None:
        return None
    chips = [
        html.Span(
            [
                text,
                controls.anchor(
                    "✕",
                    view.link(filter=[k for k in view.filters if k != text]),
                    className="link",
                    title="Remove this filter",
                ),
            ],
            className="chip",
        )
        for text in view.filters
    ]
    return controls.row(*chips, controls.link("Show all runs", view.link(**NO_SELECTION), "small"))


@harmless
def add_filter(order: Order) -> Done:
    view, text = order.view, condition_form.entered(order, "filter")
    view.study.condition(text)
    return Done(go_to=view.link(filter=[*view.filters, text]))


def block_of_rows(view: View, request: dict[str, Any]) -> dict[str, Any]:
    study, rows = view.study, listed_rows(view)
    for sort in (request.get("sortModel") or [])[:1]:
        keys = _sort_keys(study, sort["colId"])[rows]
        rows = rows[np.argsort(-keys if sort["sort"] == "desc" else keys, kind="stable")]
    shown = rows[int(request["startRow"]) : min(int(request["endRow"]), int(request["startRow"]) + 100)]
    frame = study.frame(shown).set_axis([f"c{k}" for k in range(len(study.columns))], axis="columns")
    frame = frame.assign(run=shown + 1, state=np.array(STATES)[states(study)[shown]]).replace([np.inf, -np.inf], np.nan)
    return {"rowData": frame.astype(object).where(frame.notna(), None).to_dict("records"), "rowCount": len(rows)}


def _sort_keys(study: Study, field: str) -> Vector:
    if field in ("run", "state"):
        return np.arange(study.runs) if field == "run" else states(study)
    name = study.columns[int(field[1:])]
    return study.table[name].to_numpy() if name in study.table and not study.is_text(name) else study.values(name)


PAGE = Page("runs", "Runs", render, has_response=False)
