"""Native charts of indices and of effect curves."""

import io
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from pptx.chart.data import CategoryChartData, XyChartData
from pptx.enum.chart import XL_CHART_TYPE, XL_MARKER_STYLE, XL_TICK_LABEL_POSITION, XL_TICK_MARK
from pptx.enum.dml import MSO_LINE
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt
from xlsxwriter import Workbook

from sensiscope.arrays import Vector
from sensiscope.estimators.effects import EffectCurve
from sensiscope.results import Estimate
from sensiscope.wording import digits_to_resolve, number, shortened
from sensiscope_dashboard.figures.style import GREY, blended
from sensiscope_dashboard.report.slides.deck import Box, add_note
from sensiscope_dashboard.report.slides.text import INK, RULE, Words, breadth, broken, fitted, plain, rgb, write

AXIS_ROOM = 70
"""To the left of the first curve, for the scale that all share."""
_GAP = 18


class _LiteralWorkbook:
    """The library's own workbook would make formulas and links of names."""

    _workbook_writer: Any

    @property
    def xlsx_blob(self) -> bytes:
        with Workbook(file := io.BytesIO(), {"in_memory": True}) as book:
            sheet = book.add_worksheet()
            sheet.add_write_handler(str, _write_text)
            self._workbook_writer._populate_worksheet(book, sheet)
        return file.getvalue()


class _BarData(_LiteralWorkbook, CategoryChartData): ...


class _CurveData(_LiteralWorkbook, XyChartData): ...


def _write_text(sheet: Any, row: int, column: int, text: str, *_: Any) -> Any:
    if text.startswith("<r>"):  # XlsxWriter would take it for its own markup
        return sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    return sheet.write_string(row, column, text)


def index_chart(
    slide: Any, box: Box, labels: list[str], colours: list[str], measures: Mapping[str, Sequence[Estimate | None]]
) -> None:
    """The first measure is solid, and a second one pale."""
    data = _BarData("0.0%")
    data.categories = [broken(shortened(label), box[2] / 2 + 10, 10) for label in labels]
    for title, own in measures.items():
        data.add_series(title, [estimate and estimate.value for estimate in own])
    chart = _chart(slide, XL_CHART_TYPE.BAR_CLUSTERED, box, data, "Bars of the leading indices")
    chart.plots[0].gap_width, chart.plots[0].overlap = 60 if labels[3:] else 400 // len(labels), 0
    ends = [np.array([(e.value, e.low, e.high) if e else (0, 0, 0) for e in own]).T for own in measures.values()]
    for series, own_ends, paler in zip(chart.series, ends, (0, 0.6), strict=False):
        _whiskers(series, *own_ends)
        for point, colour in zip(series.points, colours, strict=True):
            _fill(point.format.fill, blended(colour, paler))
    _scale(chart.value_axis, 0, min(max(0.05, *(own.max() for own in ends)), 1))
    _axis(chart.value_axis, "Share of the variance", box[2]).tick_labels.number_format = "0%"
    _axis(chart.category_axis, has_grid=False).reverse_order = True
    chart.value_axis.tick_label_position = XL_TICK_LABEL_POSITION.HIGH


def curve_chart(
    slide: Any, box: Box, curve: EffectCurve, colour: str, across: str, up: str, scale: tuple[float, float]
) -> None:
    """With no title ``up``, it leans on the scale of the chart to its left."""
    draw = _levels if curve.levels else _lines
    room = box[2] - AXIS_ROOM * bool(up) - 2 * _GAP
    chart = draw(slide, box, curve, colour, across, room)
    _scale(_axis(chart.value_axis, up, 0.7 * box[3]), *scale, most=7)
    if not up:
        chart.value_axis.tick_label_position = XL_TICK_LABEL_POSITION.NONE
    # Left to themselves, the plots would differ in height with their labels.
    left = (AXIS_ROOM * bool(up) + _GAP) / box[2]
    place = {"layoutTarget": "inner", "xMode": "edge", "yMode": "edge", "x": left, "y": 0.03}
    tags = "".join(f'<c:{k} val="{v}"/>' for k, v in (place | {"w": room / box[2], "h": 0.72}).items())
    layout = parse_xml(f"<c:layout {nsdecls('c')}><c:manualLayout>{tags}</c:manualLayout></c:layout>")
    chart._chartSpace.plotArea.insert(0, layout)


def _levels(slide: Any, box: Box, curve: EffectCurve, colour: str, about: str, room: float) -> Any:
    """Labels that do not fit are turned and cut. Those of very many levels are left to the notes."""
    is_many = len(curve.levels) > room / 14
    is_tight = max(breadth(level, 10) for level in curve.levels) > room / len(curve.levels)
    data, order = _BarData(), np.argsort(curve.value if is_many else curve.levels)
    levels = [plain(curve.levels[k]) for k in order]
    data.categories = [shortened(level, 9) for level in levels] if is_tight and not is_many else levels
    data.add_series("Effect", curve.value[order].tolist())
    chart = _chart(slide, XL_CHART_TYPE.COLUMN_CLUSTERED, box, data, f"The effect of {about}")
    axis = _axis(chart.category_axis, about + f": {len(levels)} levels" * is_many, room, has_grid=False)
    if is_many:
        axis.tick_label_position = XL_TICK_LABEL_POSITION.NONE
    if is_many or is_tight:
        axis._element.get_or_add_txPr()[0].set("rot", "-5400000")
        add_note(slide, f"The levels of {about}, from left to right: {'; '.join(levels)}")
    chart.plots[0].gap_width, chart.series[0].invert_if_negative = 60, False
    _fill(chart.series[0].format.fill, colour)
    _whiskers(chart.series[0], curve.value[order], curve.low[order], curve.high[order])
    return chart


def _lines(slide: Any, box: Box, curve: EffectCurve, colour: str, about: str, room: float) -> Any:
    data = _CurveData()
    band = [("95% low", curve.low, colour, 0.5), ("95% high", curve.high, colour, 0.5)] * curve.continuous
    alone = [] if curve.alone is None else [("Others held", curve.alone, INK, 1.25)]
    drawn = [*band, ("Effect", curve.value, colour, 2.5), *alone]
    for name, values, *_ in drawn:
        series = data.add_series(name)
        for x, y in np.c_[curve.x, values][np.isfinite(values)].tolist():
            series.add_data_point(x, y)
    chart = _chart(slide, XL_CHART_TYPE.XY_SCATTER_LINES_NO_MARKERS, box, data, f"The effect of {about}")
    for series, (_, values, own, width) in zip(chart.series, drawn, strict=True):
        line = series.format.line
        line.color.rgb, line.width = rgb(own), Pt(width)
        line.dash_style = MSO_LINE.DASH if values is curve.alone else MSO_LINE.SOLID
        if values is curve.value and not curve.continuous:
            series.marker.style, series.marker.size = XL_MARKER_STYLE.CIRCLE, 6
            _fill(series.marker.format.fill, colour)
            _whiskers(series, curve.value, curve.low, curve.high, '<c:errDir val="y"/>')
    low, high = float(curve.x.min()), float(curve.x.max())
    tick = breadth(number(max(-low, high), digits_to_resolve(high, high - low)), 10) + 14
    _scale(_axis(chart.category_axis, about, room, has_grid=False), low, high, int(np.clip(room // tick, 2, 5)))
    return chart


def _chart(slide: Any, kind: XL_CHART_TYPE, box: Box, data: Any, about: str) -> Any:
    shape = slide.shapes.add_chart(kind, *map(Pt, box), data)
    shape.element.xpath(".//p:cNvPr")[0].set("descr", plain(about))
    chart = shape.chart
    chart.has_title = chart.has_legend = chart.plots[0].vary_by_categories = False
    chart.font.size, chart.font.color.rgb = Pt(10), rgb(INK)
    return chart


def _axis(axis: Any, title: str = "", room: float = 0, *, has_grid: bool = True) -> Any:
    axis.has_major_gridlines, axis.tick_label_position = has_grid, XL_TICK_LABEL_POSITION.LOW
    axis.major_tick_mark, axis.format.line.color.rgb = XL_TICK_MARK.NONE, rgb(GREY)
    if has_grid:
        axis.major_gridlines.format.line.color.rgb = rgb(RULE)
        axis.format.line.fill.background()
    if title:
        text, size = fitted(title, room, 28, 11, 9)
        write(axis.axis_title.text_frame, Words(broken(text, room, size), is_centred=True), size)
    return axis


def _scale(axis: Any, low: float, high: float, most: int = 5) -> None:
    """Round ends and steps, with as many digits as tell the ticks apart."""
    high = high if high > low else low + (abs(low) or 1)
    power = math.floor(math.log10((high - low) / most))
    digit = next(k for k in (1, 2, 5, 10) if k * 10.0**power * most * 1.01 >= high - low)
    step, power = digit * 10.0**power, power + digit // 10
    low, high = math.floor(low / step + 0.01) * step, math.ceil(high / step - 0.01) * step
    axis.minimum_scale, axis.maximum_scale, axis.major_unit = low, high, step
    size = math.floor(math.log10(max(abs(low), abs(high))))
    is_plain = -4 < size < 6 or size - power > 3
    digits = ("0." + "0" * (-power if is_plain else size - power)).rstrip(".")
    axis.tick_labels.number_format = f"#,##{digits}" if is_plain else f"{digits}E+0;-{digits}E+0;0"


def _fill(fill: Any, colour: str) -> None:
    fill.solid()
    fill.fore_color.rgb = rgb(colour)


def _whiskers(series: Any, value: Vector, low: Vector, high: Vector, direction: str = "") -> None:
    sides = ""
    for side, reach in (("plus", high - value), ("minus", value - low)):
        points = "".join(f'<c:pt idx="{k}"><c:v>{v}</c:v></c:pt>' for k, v in enumerate(np.nan_to_num(reach)))
        sides += f'<c:{side}><c:numLit><c:ptCount val="{len(reach)}"/>{points}</c:numLit></c:{side}>'
    kind = f'{direction}<c:errBarType val="both"/><c:errValType val="cust"/><c:noEndCap val="0"/>'
    line = f'<c:spPr><a:ln w="9525"><a:solidFill><a:srgbClr val="{INK[1:]}"/></a:solidFill></a:ln></c:spPr>'
    bars = parse_xml(f"<c:errBars {nsdecls('c', 'a')}>{kind}{sides}{line}</c:errBars>")
    series._element.xpath("c:cat | c:xVal")[0].addprevious(bars)
