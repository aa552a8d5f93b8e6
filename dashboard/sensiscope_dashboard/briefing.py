"""A study's answer for a terminal, on one screen."""

from collections.abc import Iterator

from rich.console import Console
from rich.table import Table
from rich.text import Text

from sensiscope.findings import share_text
from sensiscope.review import scorecard
from sensiscope.review.matrix import ARROWS, MEANINGS, MatrixRow, named
from sensiscope.review.whole import Review
from sensiscope.study import scope
from sensiscope.wording import counted, listed, percent, printable

COLOURS = {"reliable": "green", "indicative": "yellow", "unreliable": "red"}
_MOST_ROWS, _MOST_INPUTS, _MOST_SCORES, _MOST_CONCERNS, _MOST_NAMED = 10, 3, 4, 3, 5


def print_briefing(console: Console, review: Review) -> None:
    def say(words: str, style: str = "") -> None:
        if words:
            console.print(Text(printable(words), style))

    study = review.study
    say(review.finding, "bold")
    say(scorecard.finding(review.scores), "bold")
    say(scope.summary(study), "yellow")
    roles = {"Inputs": study.inputs, "Ignored": study.ignored}
    guessed = (f"{title}: {listed(names, _MOST_NAMED)}." for title, names in roles.items() if names)
    say(" ".join([f"{counted(study.runs, 'run')}." * (not study.restrictions), *guessed]).strip())
    if review.subjects and study.runs:
        console.line()
        console.print(_effects(review))
        say(_key(review), "dim")
    if review.scores:
        console.line()
        console.print(_scores(review))
    if remarks := list(_remarks(review)):
        console.line()
    for words, style in remarks:
        say(words, style)


def _table(*heads: str) -> Table:
    table = Table(box=None, pad_edge=False, header_style="dim")
    for head in heads:
        table.add_column(Text(head), overflow="fold")
    return table


def _effects(review: Review) -> Table:
    table = _table("Response", f"{review.matrix.title} (95% interval)", "Explained", "Verdict")
    for row in review.matrix.rows[:_MOST_ROWS]:
        explained = "" if row.explained_share is None else percent(row.explained_share)
        cells = (Text(printable(words)) for words in (row.response, _leading(row), explained))
        table.add_row(*cells, Text(row.verdict, COLOURS.get(row.verdict, "")))
    return table


def _leading(row: MatrixRow) -> str:
    effects = list(row.effects.items())[:_MOST_INPUTS]
    words = ", ".join(f"{ARROWS[own.direction]} {named(k)} {share_text(own.share)}".strip() for k, own in effects)
    return words or row.problem or "No input stands out."


def _key(review: Review) -> str:
    rows = review.matrix.rows
    ways = {own.direction for row in rows[:_MOST_ROWS] for own in list(row.effects.values())[:_MOST_INPUTS]}
    marks = "  ".join(f"{arrow} {MEANINGS[way]}" for way, arrow in ARROWS.items() if arrow and way in ways)
    return marks + f"  And {counted(len(rows) - _MOST_ROWS, 'more response')}." * bool(rows[_MOST_ROWS:])


def _scores(review: Review) -> Table:
    table = _table("Requirement", "Share met", "Margin in σ", "Cpk", "Input to blame")
    for score in review.scores[:_MOST_SCORES]:
        table.add_row(*(Text(printable(words)) for words in (score.requirement, *score.texts, score.blame)))
    if review.scores[_MOST_SCORES:]:
        table.add_row(Text(f"and {len(review.scores) - _MOST_SCORES} more"))
    return table


def _remarks(review: Review) -> Iterator[tuple[str, str]]:
    weighty = [concern for concern in review.concerns if concern.gravity != "minor"]
    for concern in weighty[:_MOST_CONCERNS]:
        yield f"Warning: {concern.text} {concern.step}".strip(), "red" if concern.gravity == "grave" else "yellow"
    unsure = next((k for k, row in review.rows.items() if row.verdict not in ("", "reliable")), None)
    step = getattr(review.indices.get(unsure or ""), "next_step", "")
    if step and not any(step == concern.step for concern in weighty[:_MOST_CONCERNS]):
        yield f"Next step{f' for {unsure}' * bool(review.subjects[1:])}: {step}", ""
    if rest := len(review.concerns) - len(weighty[:_MOST_CONCERNS]):
        yield f"And {counted(rest, 'lesser remark')}.", "dim"
