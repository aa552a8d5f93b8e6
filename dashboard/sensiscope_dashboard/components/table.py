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
from sensiscope_dashboard.naming import Label, Naming

ROW_HEIGHT = 34
_ROWS_WITHOUT_SCROLLING = 15
Cell = str | tuple[str, float | Estimate | None]
"""Text; or the text to show with the value to sort and export."""


def grid(columns: Sequence[dict[str, Any]], rows: int, options: dict[str, Any] | None = None, **more: Any) -> Any:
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
    return min(330, max(64, int(7.4 * max(map(len, texts))) + 28))


class Exportable(html.Div):
    """It keeps its numbers, for a workbook."""

    heading: str
    frame: pd.DataFrame


class Table(Exportable):
    """Its grid is made when the page is relabelled. Downloads keep the full names."""

    header: Sequence[str]
    cells: Sequence[Sequence[Cell]]
    has_download = True

    def draw(self, naming: Naming) -> None:
        """Fields go by position, since AG Grid reads a dot in a name as a path."""
        header, cells = self.header, self.cells
        self.header = [naming.said(name) for name in header]
        self.cells = [[_relabelled(cell, naming) for cell in row] for row in cells]
        columns = []
        for k, name in enumerate(self.header):
            own = [row[k] for row in self.cells]
            width = width_for(f"{name[:22]}  ", *map(text_of, own))
            columns.append(
                {
                    "headerName": name,
                    "headerTooltip": _in_full(header[k]) if name != _in_full(header[k]) else None,
                    "field": f"value{k}",
                    "tooltipField": f"full{k}",
                    "minWidth": width if k else min(width, 230),
                    "flex": width,
                    "valueFormatter": {"function": f"params.data.text{k}"},
                    "cellDataType": False,
                    "wrapHeaderText": True,
                    "autoHeaderHeight": True,
                    **({} if all(isinstance(cell, str) for cell in own) else {"type": "rightAligned"}),
                }
            )
        data: list[dict[str, Any]] = [{} for _ in cells]
        for found, row, before in zip(data, self.cells, cells, strict=True):
            for k, (cell, full) in enumerate(zip(row, map(_in_full, before), strict=True)):
                found[f"text{k}"], found[f"value{k}"] = _parts(cell)
                found |= {f"full{k}": full} if full != text_of(cell) or len(full) > 30 else {}
        self.children = [
            grid(columns, len(cells), {"tooltipShowMode": "standard"}, rowData=data),
            csv_link(self) if self.has_download else None,
        ]


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else cell[0]


def table(title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Any:
    drawn = Table(className="table", id=f"table-{file_name(title)}".replace(".", "-"))
    drawn.heading, drawn.header, drawn.cells, drawn.frame = title, header, rows, frame_of(header, rows)
    return drawn


def csv_link(numbers: Exportable) -> Any:
    return csv_download("Download CSV", numbers.frame, numbers.heading)


def csv_download(label: str, frame: pd.DataFrame, title: str) -> Any:
    href = "data:text/csv;base64," + base64.b64encode(to_csv(frame)).decode()
    return controls.download(label, href, f"{file_name(title)}.csv", "small")


def _relabelled(cell: Cell, naming: Naming) -> Cell:
    return naming.said(cell) if isinstance(cell, str) else cell


def _in_full(cell: Cell) -> str:
    return cell.name if isinstance(cell, Label) else text_of(cell)


def _parts(cell: Cell) -> tuple[str, Any]:
    if isinstance(cell, str):
        return cell, cell
    return cell[0], cell[1].value if isinstance(cell[1], Estimate) else cell[1]


def frame_of(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> pd.DataFrame:
    columns = []
    for position, name in enumerate(map(_in_full, header)):
        cells = [row[position] for row in rows]
        columns.append(pd.Series([_in_full(c) if isinstance(c, str) else _parts(c)[1] for c in cells], name=name))
        found = [None if isinstance(cell, str) else cell[1] for cell in cells]
        if any(isinstance(value, Estimate) for value in found):
            columns += [
                pd.Series([getattr(e, end, None) for e in found], name=f"{name}, {end}") for end in ("low", "high")
            ]
    return pd.concat(columns, axis="columns")
