"""A 16:9 presentation whose slides all have a title, a number and any footer. Lengths are in points."""

import io
from datetime import UTC, datetime
from typing import Any

from pptx import Presentation
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE
from pptx.opc.constants import RELATIONSHIP_TYPE
from pptx.util import Pt

from sensiscope_dashboard.report.slides.text import CAUTION, QUIET, Words, fitted, plain, write

Box = tuple[float, float, float, float]
"""Left, top, width and height."""
LEFT, TOP, WIDTH, BOTTOM = 40, 112, 880, 496
_TITLE, _FOOTER, _NUMBER = (LEFT, 20, WIDTH, 62), (LEFT, 502, 830, 26), (880, 502, 40, 26)
_BODY, _DATE = (LEFT, TOP, WIDTH, BOTTOM - TOP), (LEFT, 528, 200, 12)


class Deck:
    def __init__(self, name: str, footer: str) -> None:
        self.file, self.footer = Presentation(), footer
        self.file.slide_width, self.file.slide_height = Pt(960), Pt(540)
        self.file.element.sldSz.attrib.pop("type")
        self.layout: Any = self.file.slide_layouts.get_by_name("Title Only")
        for other in [layout for layout in self.file.slide_layouts if layout != self.layout]:
            self.file.slide_layouts.remove(other)
        master = self.file.slide_master
        for shape, box in zip(master.placeholders, (_TITLE, _BODY, _DATE, _FOOTER, _NUMBER), strict=True):
            shape.left, shape.top, shape.width, shape.height = map(Pt, box)
            _unpadded(shape.text_frame).vertical_anchor = MSO_ANCHOR.BOTTOM if box is _TITLE else MSO_ANCHOR.TOP
        master.element.xpath("//p:titleStyle/a:lvl1pPr")[0].set("algn", "l")
        master.element.xpath("//p:titleStyle//a:defRPr")[0].set("sz", "2400")
        # The library's template comes with its own author and preview.
        about, package = self.file.core_properties, self.file.part.package
        about.title, about.last_modified_by, about.comments = plain(name)[:255], "", ""
        about.created = about.modified = datetime.now(UTC)
        package.drop_rel(package.relate_to(package.part_related_by(kind := RELATIONSHIP_TYPE.THUMBNAIL), kind))

    def slide(self, title: str, subtitle: str = "") -> Any:
        slide: Any = self.file.slides.add_slide(self.layout)
        _fit(slide, slide.shapes.title.text_frame, Words(title), _TITLE, 24, 14)
        if subtitle:
            put(slide, Words(subtitle, QUIET), (LEFT, 86, WIDTH, 18), 12)
        *_, footer, number = self.layout.placeholders
        if self.footer:
            slide.shapes.clone_placeholder(footer)
            _fit(slide, slide.shapes[-1].text_frame, Words(self.footer, CAUTION), _FOOTER, 11, 9)
        slide.shapes.clone_placeholder(number)
        paragraph = slide.shapes[-1].text_frame.paragraphs[0]
        run = paragraph.add_run()
        run.text, run.font.size = str(len(self.file.slides)), Pt(10)
        field = number.element.xpath("//a:fld[@type='slidenum']")[0]
        run._r.tag = field.tag
        run._r.attrib.update(field.attrib)
        return slide

    def saved(self) -> bytes:
        self.file.save(file := io.BytesIO())
        return file.getvalue()


def put(slide: Any, words: Words, box: Box, size: int) -> None:
    _fit(slide, _unpadded(slide.shapes.add_textbox(*map(Pt, box)).text_frame), words, box, size, 9)


def add_note(slide: Any, text: str) -> None:
    frame = slide.notes_slide.notes_text_frame
    frame.text = f"{frame.text}\n{plain(text)}".strip()


def _unpadded(frame: Any) -> Any:
    frame.margin_left = frame.margin_right = frame.margin_top = frame.margin_bottom = 0
    frame.word_wrap, frame.auto_size = True, MSO_AUTO_SIZE.NONE
    return frame


def _fit(slide: Any, frame: Any, words: Words, box: Box, largest: int, smallest: int) -> None:
    text, size = fitted(words.text, box[2], box[3], largest, smallest)
    write(frame, Words(text, words.colour, words.is_bold), size)
    if text != words.text:
        add_note(slide, words.text)
