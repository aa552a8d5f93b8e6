"""The one way in which a table gets onto a page: sortable by value, and downloadable in full precision."""

import base64
from collections.abc import Sequence
from typing import Any

import dash_ag_grid as dag
import pandas as pd
from dash import html

from sensiscope.results import Estimate
from sensiscope.study.export import to_csv
from sensiscope_dashboard.components import controls
from sensiscope_dashboard.components.graph import file_name

ROW_HEIGHT = 34
_ROWS_WITHOUT_SCROLLING = 15
Cell = str | tuple[str, float | Estimate | None]
"""Text; or the text to show with the value to sort and export."""


def grid(columns: list[dict[str, Any]], rows: int, options: dict[str, Any] | None = None, **more: Any) -> Any:
    common = {
        "theme": {"function": "pageTheme(themeQuartz)"},
        "rowHeight": ROW_HEIGHT,
        "headerHeight": 38,
        "enableCellTextSelection": True,
        "ensureDomOrder": True,
        "animateRows": False,
        "suppressContentVisibilityAuto": True,
        "suppressMovableColumns": True,
        "tooltipShowDelay": 400,
        "tooltipShowMode": "whenTruncated",
    }
    scrolls = rows > _ROWS_WITHOUT_SCROLLING or more.get("rowModelType") == "infinite"
    height = 58 + ROW_HEIGHT * min(max(rows, 1), _ROWS_WITHOUT_SCROLLING) if scrolls else None
    layout = {"domLayout": "normal" if scrolls else "autoHeight"}
    return dag.AgGrid(
        columnDefs=columns, dashGridOptions=common | layout | (options or {}), style={"height": height}, **more
    )


def width_for(*texts: str) -> int:
    return min(330, max(64, int(6.9 * max(map(len, texts))) + 28))


class Table(html.Div):
    """It keeps its cells, for a report and a workbook."""

    heading: str
    header: Sequence[str]
    cells: Sequence[Sequence[Cell]]
    frame: pd.DataFrame


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell[0]


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Any:
    """Fields go by position, since AG Grid reads a dot in a name as a path."""
    columns = []
    for position, name in enumerate(header):
        cells = [row[position] for row in rows]
        shown = list(map(text_of, cells))
        width = width_for(f"{name}  ", *shown)
        column: dict[str, Any] = {
            "headerName": name,
            "headerTooltip": name,
            "field": f"value{position}",
            "tooltipField": f"text{position}",
        }
        column |= {
            "minWidth": width if position else min(width, 180),
            "flex": width,
            "valueFormatter": {"function": f"params.data.text{position}"},
            "cellDataType": False,
        }
        columns.append(column | ({} if all(isinstance(cell, str) for cell in cells) else {"type": "rightAligned"}))
    data = [
        {
            f"{part}{k}": value
            for k, cell in enumerate(row)
            for part, value in zip(("text", "value"), _parts(cell), strict=True)
        }
        for row in rows
    ]
    frame = _frame(header, rows)
    href = "data:text/csv;base64," + base64.b64encode(to_csv(frame)).decode()
    save = controls.download("Download CSV", href, f"{file_name(title)}.csv", "small")
    drawn = Table(
        [grid(columns, len(rows), rowData=data), save],
        className="table",
        id=f"table-{file_name(title)}".replace(".", "-"),
    )
    drawn.heading, drawn.header, drawn.cells, drawn.frame = title, header, rows, frame
    return drawn


def _parts(cell: Cell) -> tuple[str, Any]:
    if isinstance(cell, str):
        return cell, cell
    return cell[0], cell[1].value if isinstance(cell[1], Estimate) else cell[1]


def _frame(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> pd.DataFrame:
    columns = []
    for position, name in enumerate(header):
        cells = [row[position] for row in rows]
        columns.append(pd.Series([_parts(cell)[1] for cell in cells], name=name))
        found = [None if isinstance(cell, str) else cell[1] for cell in cells]
        if any(isinstance(value, Estimate) for value in found):
            columns += [
                pd.Series([getattr(e, end, None) for e in found], name=f"{name}, {end}") for end in ("low", "high")
            ]
    return pd.concat(columns, axis="columns")
