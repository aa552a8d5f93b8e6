"""The one way in which text enters a slide, and how much room it takes. Lengths are in points."""

import re
from dataclasses import dataclass
from typing import Any

from pptx.dml.color import RGBColor
from pptx.enum.text import PP_ALIGN
from pptx.util import Pt

from sensiscope.wording import shortened
from sensiscope_dashboard.figures.style import channels

INK, QUIET, RULE, ALERT, CAUTION = "#212529", "#6c757d", "#dee2e6", "#c92a2a", "#a85a00"
LEADING = 1.22
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_EMS = dict.fromkeys(" fijlrtI.,:;'()[]/-", 0.37) | dict.fromkeys("mwMW%@&#<=>+…", 1.0)


@dataclass(frozen=True)
class Words:
    text: str
    colour: str = INK
    is_bold: bool = False
    is_centred: bool = False
    fill: str = ""
    span: int = 1
    """In a table, the columns that it takes."""


def rgb(colour: str) -> RGBColor:
    return RGBColor(*channels(colour))


def plain(text: str) -> str:
    """Without the characters that XML cannot hold."""
    return _CONTROLS.sub(" ", text.replace("\r\n", "\n"))


def breadth(text: str, size: float) -> float:
    """On the wide side, since a reader's machine may put in another font."""
    return size * sum(_EMS.get(k, 1.0 if k > "\u2e7f" else 0.72 if k.isupper() else 0.63) for k in text)


def lines(text: str, width: float, size: float) -> list[str]:
    """Joined, they are the text again."""
    found, used = [""], 0.0
    for word in re.findall(r"[^ \n]+|[ \n]", plain(text)):
        if word.strip() and used and used + breadth(word, size) > width:
            found, used = [*found, ""], 0
        for letter in word:
            if found[-1].endswith("\n") or (letter.strip() and used + breadth(letter, size) > width):
                found, used = [*found, ""], 0
            found[-1] += letter
            used += breadth(letter, size)
    return found


def broken(name: str, width: float, size: float) -> str:
    """With line breaks, also after underscores, where a slide would rather break in the middle of a word."""
    pieces = lines(plain(name).replace("_", "_ "), width, size)
    return "\n".join(piece.replace("_ ", "_").rstrip() for piece in pieces) if pieces[1:] else plain(name)


def fitted(text: str, width: float, height: float, largest: int, smallest: int) -> tuple[str, int]:
    """The largest size at which the text fits. At the smallest, it is cut."""
    size, text = largest, shortened(text, 2000)
    while len(lines(text, width, size)) * size * LEADING > height:
        text, size = (text, size - 1) if size > smallest else (shortened(text, len(text) * 19 // 20), size)
    return text, size


def write(frame: Any, words: Words, size: float) -> None:
    frame.text = plain(words.text)
    for paragraph in frame.paragraphs:
        paragraph.alignment = PP_ALIGN.CENTER if words.is_centred else PP_ALIGN.LEFT
        # An empty cell would keep the default size, and stretch its row.
        paragraph._p.get_or_add_endParaRPr().set("sz", str(round(100 * size)))
        for run in paragraph.runs:
            run.font.size, run.font.bold, run.font.color.rgb = Pt(size), words.is_bold, rgb(words.colour)
