"""The command line. Each command imports what it needs, so that help is instant and `analyze` loads no Dash."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sensiscope.errors import SensiscopeError
from sensiscope.wording import printable

if TYPE_CHECKING:
    from sensiscope.intake import ReadOptions
    from sensiscope.study import Role, Study
    from sensiscope.workspace import Workspace

_USUAL_PORT = 8050
_COLUMNS, _READING = (
    "Columns (each may repeat, and may be a glob; the rest are guessed)",
    "Reading (detected unless given)",
)

Responses = Annotated[
    list[str] | None,
    typer.Option(
        "--response", metavar="NAME", help="A response. No others are then guessed.", rich_help_panel=_COLUMNS
    ),
]
Inputs = Annotated[
    list[str] | None, typer.Option("--input", metavar="NAME", help="An input.", rich_help_panel=_COLUMNS)
]
Ignored = Annotated[
    list[str] | None, typer.Option("--ignore", metavar="NAME", help="A column to leave out.", rich_help_panel=_COLUMNS)
]
Separator = Annotated[str | None, typer.Option(help="comma, semicolon, tab, pipe or space.", rich_help_panel=_READING)]
Decimal = Annotated[str | None, typer.Option(help="point or comma.", rich_help_panel=_READING)]
HeaderRow = Annotated[
    int | None, typer.Option(help="The line with the names, from 1; 0 for none.", rich_help_panel=_READING)
]
Sheet = Annotated[str | None, typer.Option(help="The sheet of a workbook.", rich_help_panel=_READING)]
Encoding = Annotated[str | None, typer.Option(help="Such as utf-8 or cp1252.", rich_help_panel=_READING)]

app = typer.Typer(
    help="Which inputs drive each response of a simulation, and how sure that is. With no command, it serves.",
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


@app.command()
def serve(
    files: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE]...", help="Files to import as one study, or a study's id.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help=f"By default {_USUAL_PORT}, or a free one if that is taken.")
    ] = None,
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    responses: Responses = None,
    inputs: Inputs = None,
    ignored: Ignored = None,
    separator: Separator = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
) -> None:
    """Serve the dashboard."""
    from sensiscope.api import role_patterns
    from sensiscope.intake import ReadOptions, Source
    from sensiscope.workspace import Workspace
    from sensiscope_dashboard.hosting import serve_forever

    workspace, path = Workspace(), ""
    if files:
        options = ReadOptions(separator, decimal, header_row, sheet, encoding)
        study_id, study = _load(workspace, files, options, role_patterns(responses, inputs, ignored))
        if not workspace.studies.exists(study_id):
            name = Path(files[0].removesuffix(".gz")).stem
            study_id = workspace.studies.create(
                name, study, [Source.at(file) for file in files if Path(file).is_file()]
            )
        path = f"/study/{study_id}"
    serve_forever(workspace, host, [_USUAL_PORT, 0] if port is None else [port], path, open_browser=not no_browser)


@app.command()
def analyze(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help="Files that make one table, or a study's id.")],
    method: Annotated[str, typer.Option(help="auto, pce, gp, trees, gmm or bins.")] = "auto",
    only: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PART",
            help=(
                "summary, correlation, fits and sobol are the default; also inputs, effects and convergence. May "
                "repeat."
            ),
        ),
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")] = False,
    responses: Responses = None,
    inputs: Inputs = None,
    ignored: Ignored = None,
    separator: Separator = None,
    decimal: Decimal = None,
    header_row: HeaderRow = None,
    sheet: Sheet = None,
    encoding: Encoding = None,
) -> None:
    """Analyse a table of runs and print the results."""
    from rich.console import Console
    from rich.progress import track

    from sensiscope.analysis import check_choices, one_thread
    from sensiscope.api import collect, requests_for, role_patterns
    from sensiscope.intake import ReadOptions
    from sensiscope.workspace import Workspace
    from sensiscope_dashboard.terminal import print_analysis

    check_choices(only or [], method, seed)
    workspace, options = Workspace(), ReadOptions(separator, decimal, header_row, sheet, encoding)
    study_id, study = _load(workspace, files, options, role_patterns(responses, inputs, ignored))
    console = Console(stderr=True)
    requests = track(
        requests_for(study, only or [], method, seed),
        "Analysing",
        console=console,
        transient=True,
        disable=not console.is_terminal,
    )
    with one_thread():
        analysis = collect(study, requests, lambda request: workspace.results.fetch(study_id, study, request))
    if as_json:
        print(json.dumps(analysis.to_dict(), indent=2, allow_nan=False))
    else:
        print_analysis(analysis)


def _load(
    workspace: "Workspace", files: list[str], options: "ReadOptions", patterns: "dict[Role, list[str]]"
) -> "tuple[str, Study]":
    """A stored study, or one from files; with the id under which it is, or would be, stored."""
    from sensiscope import intake
    from sensiscope.workspace.store import id_for

    if len(files) == 1 and not Path(files[0]).is_file() and workspace.studies.exists(files[0]):
        study = workspace.studies.open(files[0]).study
        if not any(patterns.values()):
            return files[0], study
        study = intake.narrowed(study, patterns)
    else:
        study = intake.to_study(intake.read_sources([intake.Source.at(file) for file in files], options), patterns)
    return id_for(study), study


def main() -> None:
    arguments = sys.argv[1:]
    first = arguments[0] if arguments else ""
    if (
        not first
        or (first.startswith("--") and first != "--help")
        or (first not in ("serve", "analyze") and Path(first).is_file())
    ):
        arguments.insert(0, "serve")
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda **_: None)(errors="replace")
    try:
        app(arguments, prog_name="sensiscope")
    except SensiscopeError as error:
        print(printable(f"Error: {error}"), file=sys.stderr)
        sys.exit(2)
