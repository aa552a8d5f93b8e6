"""The slides on the whole study: the matrix, the scorecard and the concerns."""

import math

from sensiscope.review import scorecard
from sensiscope.review.matrix import ARROWS, MEANINGS, Effect, Inputs, MatrixRow, named
from sensiscope.review.whole import subjects_of
from sensiscope.wording import DASH, counted, percent, shortened
from sensiscope_dashboard.figures.style import GREY, blended
from sensiscope_dashboard.report.slides.deck import WIDTH, Deck, add_note
from sensiscope_dashboard.report.slides.tables import PADDING, SlideTable, headings
from sensiscope_dashboard.report.slides.text import ALERT, CAUTION, INK, QUIET, Words, breadth, broken
from sensiscope_dashboard.view import View

GRADE_COLOURS = {"reliable": "#137a55", "indicative": CAUTION, "unreliable": ALERT}
_STATUS_COLOURS = {"met": "#137a55", "tight": CAUTION, "at risk": ALERT, "serious": CAUTION, "grave": ALERT}
_FILLS = {"up": "#2f6ed6", "down": "#e0820a", "both": "#9c36b5"}
_NARROWEST, _LAST_COLUMN, _WIDEST, _LONGEST_NAME = 42, 76, 110, 80


def add_matrix(deck: Deck, view: View) -> None:
    study, review, said = view.study, view.review, view.look.naming.said
    matrix, subjects = review.matrix, len(subjects_of(study))
    size = f"{counted(study.runs, 'run')}, {counted(len(study.inputs), 'input')}, {counted(subjects, 'response')}"
    about = (
        f"{shortened(view.stored.name, 60)}: {size}{f' ({len(matrix.rows)} shown)' * (len(matrix.rows) < subjects)}."
    )
    if not matrix.rows:
        deck.slide(said(review.finding), about)
        return
    names = {k: shortened(named(tuple(map(view.look.short, k))), _LONGEST_NAME) for k in matrix.columns}
    for font in (12, 11, 10) if len(matrix.rows) <= 10 else (10,):
        first = min(max(70, *(breadth(view.look.short(row.response), font) for row in matrix.rows)) + 10, 270)
        needed = max([_NARROWEST, *(_column_width(name, font) for name in names.values())])
        if (blocks := math.ceil(len(names) / ((WIDTH - first - 2 * _LAST_COLUMN) // needed)) or 1) == 1:
            break
    for block in range(blocks):
        start, end = (math.ceil(len(matrix.columns) * k / blocks) for k in (block, block + 1))
        columns = {inputs: names[inputs] for inputs in matrix.columns[start:end]}
        rows = [row for row in matrix.rows if any(inputs in row.effects for inputs in columns)]
        rows += [row for row in matrix.rows if not block and set(matrix.columns).isdisjoint(row.effects)]
        which = f" Inputs {start + 1} to {end}, with the responses that they move." * (blocks > 1)
        _matrix_table(view, rows, columns, first, font).add_to(deck, said(review.finding), about + which)


def _column_width(name: str, size: int) -> float:
    """For a heading of about four lines, whose words stay whole."""
    longest = max(breadth(word, size) for word in name.replace("_", "_ ").split(" "))
    return min(max(longest, breadth(name, size) / 4), _WIDEST) + 2 * PADDING + 1


def _matrix_table(view: View, rows: list[MatrixRow], columns: dict[Inputs, str], first: float, size: int) -> SlideTable:
    look, matrix = view.look, view.review.matrix
    width = (WIDTH - first - 2 * _LAST_COLUMN) / max(len(columns), 1)
    names = [broken(name, width - 2 * PADDING, size) for name in columns.values()]
    widths = [first, *(width for _ in names), _LAST_COLUMN + width * (not names), _LAST_COLUMN]
    header = [*headings("Response"), *headings(*names, "Explained", "Verdict", is_centred=True)]
    ways = {effect.direction for row in rows for effect in row.effects.values()}
    arrows = ", ".join(f"{ARROWS[k]} {words}" for k, words in MEANINGS.items() if k in ways and ARROWS[k])
    key = [
        f"{matrix.title}, in % of the variance. Blank: no effect that these runs show.",
        f"For each input, the response {arrows}." * bool(arrows),
        f"No arrow: {MEANINGS['unknown']}." * ("unknown" in ways),
        "Faint rows are unreliable." * any(row.verdict == "unreliable" for row in rows),
        look.naming.said(matrix.remark_on_others),
    ]
    cells = [_matrix_row(view, row, list(columns)) for row in rows]
    return SlideTable(header, widths, cells, size, " ".join(filter(None, key)))


def _matrix_row(view: View, row: MatrixRow, columns: list[Inputs]) -> list[Words]:
    is_faint = row.verdict == "unreliable"
    ink = GREY if is_faint else INK
    name = Words(shortened(view.look.short(row.response), _LONGEST_NAME), ink)
    verdict = Words(row.verdict or "no result", GRADE_COLOURS.get(row.verdict, QUIET), is_centred=True)
    if row.problem:
        problem = Words(view.look.naming.said(row.problem), QUIET, span=len(columns) + 1)
        return [name, problem, *(Words("") for _ in columns), verdict]
    share = row.explained_share
    explained = Words(DASH if share is None else percent(max(share, 0)), ink, is_centred=True)
    return [name, *(_matrix_cell(row.effects.get(inputs), is_faint) for inputs in columns), explained, verdict]


def _matrix_cell(effect: Effect | None, is_faint: bool) -> Words:
    if effect is None:
        return Words("")
    # At most so dark that black text keeps a contrast of 4.5 on the purple.
    strength = 0.08 if is_faint else 0.08 + 0.64 * min(effect.share.value, 1) ** 0.7
    text = f"{ARROWS[effect.direction]} {100 * effect.share.value:.0f}".strip()
    fill = blended(_FILLS.get(effect.direction, GREY), 1 - strength)
    return Words(text, GREY if is_faint else INK, is_centred=True, fill=fill)


def add_scorecard(deck: Deck, view: View) -> None:
    scores, said, rows = view.review.scores, view.look.naming.said, []
    together = scorecard.all_together(view.study) if scores[1:] else None
    for score in [*scores, *filter(None, [together])]:
        blame = said(score.blame) + " *" * (score.basis == "scatter") or DASH
        status = Words(score.status, _STATUS_COLOURS.get(score.status, QUIET), is_bold=True)
        figures = (Words(text.replace(" (", "\n("), is_centred=True) for text in score.texts)
        name = Words(score.requirement, is_bold=True) if score is together else Words(said(score.requirement))
        rows.append([name, status, *figures, Words(blame), Words(said(score.remark), QUIET)])
    key = "In brackets: 95% intervals. The margin runs from the mean to the nearest limit, in standard deviations."
    key += f" Tight: no run fails, but Cpk may be below {scorecard.CAPABLE}."
    if any(score.basis == "scatter" for score in scores):
        key += " * Too few runs fail to tell, so this is the input that scatters the response most."
    figures_header = headings("Share met", "Margin in σ", "Cpk", is_centred=True)
    header = [*headings("Requirement", "Status"), *figures_header, *headings("Input to blame", "Remarks")]
    widths = [180, 66, 116, 104, 114, 150, 150]
    if not any(row[-1].text for row in rows):
        header, widths, rows = header[:-1], [220, 80, 140, 130, 130, 180], [row[:-1] for row in rows]
    title = said(scorecard.finding(scores)) or "No run has the values to judge a requirement."
    SlideTable(header, widths, rows, 11 if header[6:] else 13, key).add_to(deck, title)


def add_concerns(deck: Deck, view: View) -> None:
    """The minor ones go into the notes: of this slide if there is one, else of the first."""
    found = [(own.gravity, view.look.naming.said(f"{own.text} {own.step}".strip())) for own in view.review.concerns]
    rows = [[Words(k, _STATUS_COLOURS[k], is_bold=True), Words(text)] for k, text in found if k != "minor"]
    slide, grave = deck.file.slides[0], sum(gravity == "grave" for gravity, _ in found)
    if rows:
        voids = f"{counted(grave, 'grave concern')} {'voids' if grave == 1 else 'void'} results" * bool(grave)
        serious = f"{counted(len(rows) - grave, 'serious concern')} could change a conclusion" * (len(rows) > grave)
        table = SlideTable(headings("Gravity", "Concern"), [90, 790], rows, 14)
        slide = table.add_to(deck, f"{', and '.join(filter(None, [voids, serious]))}.")[0]
    for gravity, text in found:
        if gravity == "minor":
            add_note(slide, f"Minor: {text}")
