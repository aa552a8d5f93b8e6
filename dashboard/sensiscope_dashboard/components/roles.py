"""The table of columns and their roles, for a new upload and for Setup."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from dash import html

from sensiscope import intake
from sensiscope.errors import SensiscopeError
from sensiscope.study import Study
from sensiscope.study.questions import USES
from sensiscope.study.settings import ROLES
from sensiscope.wording import counted, digits_to_resolve, listed, number, shortened
from sensiscope_dashboard.components import controls
from sensiscope_dashboard.components.table import grid
from sensiscope_dashboard.view import Done, Order, View, action

_FOR_TICKED = {role: role.capitalize() for role in ROLES} | {"weights": "Weights of the runs", "steps": "Time steps"}


def read_options(view: View) -> intake.ReadOptions:
    stated: dict[str, Any] = {
        name: view.text(name) if view.text(name) not in ("", "auto") else None
        for name in ("separator", "decimal", "sheet", "encoding")
    }
    line = view.text("header_row")
    return intake.ReadOptions(**stated, header_row=int(line) if line.isdecimal() else None)


def roles_editor(
    study: Study, columns: Sequence[dict[str, Any]] = (), more: Mapping[str, dict[str, Any]] | None = None
) -> Any:
    """``columns`` of the grid, with ``more`` for each row, stand in for the reasons and ranges; those become hints."""
    rows = [
        {
            "id": str(k),
            "name": name,
            "role": study.settings.roles.get(name),
            "unit": study.settings.units.get(name, ""),
            "why": _why(study, name),
            **(_described(study, name) if name in study.table else {}),
            **(more or {}).get(name, {}),
        }
        for k, name in enumerate(study.columns)
    ]
    names = {
        "headerName": "Column",
        "field": "name",
        "flex": 6,
        "minWidth": 130,
        "cellClass": "wraps",
        "tooltipField": "name",
    }
    names |= {"filter": len(rows) > 12, "floatingFilter": len(rows) > 12}
    roles = {"headerName": "Role", "field": "role", "width": 226, "cellRenderer": "RoleButtons"}
    described = [
        {
            "headerName": "Why",
            "field": "why",
            "flex": 6,
            "minWidth": 200,
            "cellClass": "wraps quiet",
            "tooltipField": "why",
        },
        {"headerName": "Unit", "field": "unit", "width": 84},
        {
            "headerName": "Values",
            "field": "values",
            "flex": 3,
            "minWidth": 150,
            "tooltipField": "values",
            "sortable": False,
        },
        {"headerName": "Missing", "field": "missing", "width": 92, "type": "rightAligned"},
    ]
    filled = [own for own in described if any(row.get(str(own["field"])) for row in rows)]
    columns = [names, roles | {"tooltipField": "why"}, *columns] if columns else [names, roles, *filled]
    ticking: dict[str, Any] = {
        "rowSelection": {"mode": "multiRow", "selectAll": "filtered"},
        "rowHeight": 42,
        "selectionColumnDef": {"width": 34},
    }
    ticking |= {"singleClickEdit": True, "stopEditingWhenCellsLoseFocus": True, "tooltipShowMode": "standard"}
    bulk = (controls.small_button(label, set_role, [use], variant="default") for use, label in _FOR_TICKED.items())
    return html.Div(
        [
            controls.row(html.Span("Make the ticked columns:", className="quiet"), *bulk),
            grid(columns, len(rows), ticking, id={"picks": "columns"}, rowData=rows, getRowId="params.data.id"),
        ],
        className="table roles",
    )


def _why(study: Study, name: str) -> str:
    if name in study.settings.answers:
        use = study.settings.answers[name]
        return "You chose this." if use in ROLES else f"You chose this as {USES[use][1]}."
    is_asked = any(name in question.columns for question in study.questions)
    return "In doubt. " * is_asked + study.settings.reasons.get(name, "")


def _described(study: Study, name: str) -> dict[str, Any]:
    column = study.table[name]
    missing = int(column.isna().sum()) or None
    if study.is_text(name):
        levels = column.iloc[:10_000].dropna().unique()
        return {"values": listed((shortened(level, 30) for level in levels), 4), "missing": missing}
    values = column.to_numpy()
    values = values[np.isfinite(values)]
    if not values.size or values.min() == values.max():
        return {"values": f"always {values[0]:g}" if values.size else "none", "missing": missing}
    low, high = float(values.min()), float(values.max())
    digits = digits_to_resolve(high, high - low)
    whole = high - low < 1e6 and not (values[:1000] % 1).any()
    ends = [f"{end:,.0f}" if whole and abs(end) < 1e9 else number(end, digits) for end in (low, high)]
    return {"values": " to ".join(ends), "missing": missing}


@action
def set_role(order: Order) -> Done:
    role, *named = order.key
    names, view = named or order.picked, order.view
    if not names:
        raise SensiscopeError("Tick some columns first. The box in the header ticks all that the filter shows.")
    if role not in ROLES and names[1:]:
        raise SensiscopeError(f"Only one column can hold the {role}. Tick that one alone.")
    if view.place == "study" and (derived := [name for name in names if name in view.study.settings.derived]):
        raise SensiscopeError(f"{listed(derived)} is derived, and so a response. Untick it, or remove it below.")
    roles = dict.fromkeys(names, role)
    if view.place == "import":
        draft = view.workspace.drafts.open(view.id)
        replace(draft, roles=draft.roles | roles).study(read_options(view)).with_roles(roles)
        view.workspace.drafts.set_roles(view.id, roles)
    elif any(view.study.settings.is_regathered_by(name, role) for name in names):
        draft_id = view.workspace.draft_again(view.id)
        view.workspace.drafts.set_roles(draft_id, roles)
        return Done("That changes what a run is, so the file was read again, for a new study.", f"/import/{draft_id}")
    else:
        view.revise(lambda study: study.with_roles(roles))
    return Done("" if named else f"Changed {counted(len(names), 'column')}.")
