"""Results as text for a terminal."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from sensiscope import findings
from sensiscope.analysis import PARTS
from sensiscope.api import Analysis
from sensiscope.estimators.correlation import Correlation
from sensiscope.estimators.sobol import Sobol
from sensiscope.results import Result, index_text
from sensiscope.wording import counted, listed, printable

_MOST_ROWS = 25
_COLOURS = {"reliable": "green", "indicative": "yellow", "unreliable": "red"}


def print_analysis(analysis: Analysis) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = console.width if console.is_terminal else 140

    def say(words: str, style: str = "") -> None:
        console.print(Text(printable(words), style))

    say(counted(analysis.runs, "run"), "bold")
    for title, names in (("Inputs", analysis.inputs), ("Responses", analysis.responses), ("Ignored", analysis.ignored)):
        say(f"{title}: {listed(names, 12) or 'none'}")
    for response, parts in analysis.results.items():
        console.line()
        console.rule(Text(printable(f"{response} ({counted(parts.runs, 'usable run')})"), "bold"), align="left")
        if parts.sobol:
            say(" ".join([findings.drivers(response, parts.sobol), *findings.details(parts.sobol)]), "bold")
        for name, part in PARTS.items():
            if result := getattr(parts, name):
                console.line()
                say(part.title, "bold")
                console.print(_table(result))
                for words, style in _remarks(result):
                    say(words, style)
    if analysis.notes:
        console.line()
        console.rule(Text("Notes", "bold"), align="left")
        for note in analysis.notes:
            say(f"- {note}")


def _table(result: Result) -> Table:
    header, *rows = result.to_rows()
    caption = f"and {len(rows) - _MOST_ROWS} more, which --json lists" if rows[_MOST_ROWS:] else None
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, caption=caption)
    for position, title in enumerate(header):
        table.add_column(Text(printable(title)), justify="right" if position else "left", overflow="fold")
    for row in rows[:_MOST_ROWS]:
        table.add_row(*(Text(printable(cell)) for cell in row))
    return table


def _remarks(result: Result) -> list[tuple[str, str]]:
    if isinstance(result, Correlation) and result.r2 is not None:
        return [(f"R² {result.r2:.3f}; on ranks {result.rank_r2:.3f}. ± gives the 95% interval.", "")]
    if not isinstance(result, Sobol):
        return []
    pairs = [
        f"{' × '.join(pair.inputs)} {index_text(pair.estimate)}" for pair in result.second[:3] if pair.value >= 0.01
    ]
    return [
        *([(f"Second order: {'; '.join(pairs)}", "")] if pairs else []),
        (f"Verdict: {result.verdict}", f"bold {_COLOURS[result.verdict]}"),
        *((f"- {reason}", "") for reason in result.reasons),
        (f"Next step: {result.next_step}", ""),
    ]
