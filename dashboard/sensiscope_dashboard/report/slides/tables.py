"""A native table, over as many slides as it takes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from pptx.enum.text import MSO_ANCHOR
from pptx.oxml import parse_xml
from pptx.oxml.ns import nsdecls
from pptx.util import Pt

from sensiscope_dashboard.report.slides.deck import BOTTOM, LEFT, TOP, WIDTH, Deck, put
from sensiscope_dashboard.report.slides.text import LEADING, QUIET, RULE, Words, lines, rgb, write

PADDING = 4
_KEY_HEIGHT, _MOST_LINES = 38, 11
_NO_STYLE = "{2D5ABB26-0587-4C30-8999-92F81FD0307C}"
_RULED = f'<a:lnB {nsdecls("a")} w="9525"><a:solidFill><a:srgbClr val="{RULE[1:]}"/></a:solidFill></a:lnB>'
SlideRow = tuple[list[Words], float]
"""With its height."""


@dataclass(frozen=True)
class SlideTable:
    header: list[Words]
    widths: Sequence[float]
    rows: list[list[Words]]
    size: int = 12
    key: str = ""

    def add_to(self, deck: Deck, title: str, subtitle: str = "") -> list[Any]:
        header = next(self._measured(self.header))
        room = BOTTOM - TOP - _KEY_HEIGHT * bool(self.key)
        pages, slides = [[header]], []
        for row in (part for whole in self.rows for part in self._measured(whole)):
            if pages[-1][1:] and sum(height for _, height in pages[-1]) + row[1] > room:
                pages.append([header])
            pages[-1].append(row)
        for number, page in enumerate(pages, 1):
            part = f"Part {number} of {len(pages)}." * (len(pages) > 1)
            slides.append(slide := deck.slide(title, f"{subtitle} {part}".strip()))
            air = 0 if pages[1:] else min(12, (room - sum(height for _, height in page)) / len(page))
            self._draw(slide, [(row, height + air) for row, height in page])
            if self.key:
                below = TOP + sum(height + air for _, height in page) + 8
                put(slide, Words(self.key, QUIET), (LEFT, below, WIDTH, _KEY_HEIGHT - 4), 10)
        return slides

    def _measured(self, row: list[Words]) -> Iterator[SlideRow]:
        """A row too high for a slide goes on in further rows."""
        rooms = [sum(self.widths[k : k + cell.span]) - 2 * PADDING for k, cell in enumerate(row)]
        broken = [lines(cell.text, room, self.size) for cell, room in zip(row, rooms, strict=True)]
        for start in range(0, max(map(len, broken)), _MOST_LINES):
            parts = [own[start : start + _MOST_LINES] for own in broken]
            cells = [replace(cell, text="".join(own).rstrip()) for cell, own in zip(row, parts, strict=True)]
            yield cells, max(map(len, parts)) * self.size * LEADING + 2 * PADDING

    def _draw(self, slide: Any, page: list[SlideRow]) -> None:
        table = slide.shapes.add_table(len(page), len(self.widths), Pt(LEFT), Pt(TOP), 0, 0).table
        table._tbl.tblPr[0].text, table.horz_banding = _NO_STYLE, False
        for column, width in zip(table.columns, self.widths, strict=True):
            column.width = Pt(width)
        for row, (contents, height) in zip(table.rows, page, strict=True):
            row.height = Pt(height)
            for place, (cell, words) in enumerate(zip(row.cells, contents, strict=True)):
                cell.margin_left = cell.margin_right = cell.margin_top = cell.margin_bottom = Pt(PADDING - 1)
                cell.vertical_anchor = MSO_ANCHOR.MIDDLE
                if words.span > 1:
                    cell.merge(row.cells[place + words.span - 1])
                if words.fill:
                    cell.fill.solid()
                    cell.fill.fore_color.rgb = rgb(words.fill)
                cell._tc.tcPr.insert(0, parse_xml(_RULED))
                write(cell.text_frame, words, self.size)


def headings(*names: str, is_centred: bool = False) -> list[Words]:
    return [Words(name, "#495057", is_centred=is_centred, fill="#f1f3f5") for name in names]
