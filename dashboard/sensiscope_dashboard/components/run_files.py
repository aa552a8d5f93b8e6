"""From selected runs to their simulations: a run's folder, pictures and files, and the post-processor."""

from pathlib import Path
from typing import Any

import numpy as np
from dash import html

from sensiscope.errors import SensiscopeError
from sensiscope.wording import counted, shortened
from sensiscope.workspace.post_processor import SETTINGS_FILE
from sensiscope.workspace.run_files import RunFiles
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.view import NO_SELECTION, Done, Order, View, action

PICTURES = {
    ".png": "image/png",
    ".jpg": "image/jpeg",
    ".jpeg": "image/jpeg",
    ".gif": "image/gif",
    ".webp": "image/webp",
}
"""An SVG can hold scripts, so it is only offered as a file."""
_MOST_PICTURES, _MOST_LISTED = 8, 60


def files_of(view: View) -> RunFiles:
    if not (files := view.workspace.run_files(view.stored)):
        raise SensiscopeError("This study has no run folders. Open it together with its folder.")
    return files


def chosen_rows(view: View) -> list[int]:
    return list(range(view.study.runs)) if view.selection is None else np.flatnonzero(view.selection).tolist()


def folder_text(view: View, files: RunFiles, folder: Path) -> str:
    """For the list that a post-processor reads. Visitors are not told where things lie on the server."""
    return files.tree.name_of(folder) if view.workspace.is_shared else str(folder)


def of_selection(view: View) -> Any:
    if not ((files := view.workspace.run_files(view.stored)) and files.tree.root.is_dir()):
        return None
    return controls.row(
        controls.button("Open all selected", open_in_post_processor, variant="default")
        if view.workspace.post_processor and view.selection is not None
        else None,
        controls.download("Download the list of folders", view.link("folders.txt"), kind="button"),
    )


def of_run(view: View, row: int) -> list[Any]:
    if not (files := view.workspace.run_files(view.stored)):
        return []
    if not files.tree.root.is_dir():
        return [blocks.quiet("The run folders are no longer where they were. Open the project again.")]
    if not (folder := files.folder(row)):
        return [blocks.quiet("This run has no folder.")]
    how = f"To open them in your own program, serve with --post-processor, or set post_processor in {SETTINGS_FILE}."
    program = view.workspace.post_processor
    return [
        controls.row(
            html.Code(files.tree.name_of(folder), className="grows folder"),
            controls.button("Open in post-processor", open_in_post_processor, row) if program else None,
        ),
        *_contents(view, files, row),
        None if program or view.workspace.is_shared else blocks.quiet(how),
    ]


def _contents(view: View, files: RunFiles, row: int) -> list[Any]:
    listing = files.files(row)

    def address(name: str) -> str:
        return view.link("file", run=row + 1, name=name, **NO_SELECTION)

    pictures = [
        html.Figure(
            [
                html.A(html.Img(src=address(name), alt=name), href=address(name), target="_blank"),
                html.Figcaption(shortened(name)),
            ]
        )
        for name in [name for name, path in listing.items() if path.suffix.lower() in PICTURES][:_MOST_PICTURES]
    ]
    entries = [
        html.Li(
            [controls.download(shortened(name), address(name), path.name), html.Span(_size(path), className="quiet")]
        )
        for name, path in list(listing.items())[:_MOST_LISTED]
    ]
    more = len(listing) - _MOST_LISTED
    return [
        html.Div(pictures, className="pictures verbatim") if pictures else None,
        html.Ul(entries, className="files verbatim") if entries else blocks.quiet("The folder is empty."),
        blocks.quiet("The folder has more files than these.") if more > 0 else None,
    ]


def _size(path: Path) -> str:
    size = path.stat().st_size
    return next(
        (f"{size / unit:.3g} {name}" for name, unit in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)) if size >= unit),
        f"{size} B",
    )


@action
def open_in_post_processor(order: Order) -> Done:
    view = order.view
    if not (program := view.workspace.post_processor):
        raise SensiscopeError("No post-processor is set on this machine, or the server is shared.")
    rows = chosen_rows(view) if order.key is None else [row for row in range(view.study.runs) if row == order.key]
    program.start(folders := files_of(view).folders(rows))
    return Done(f"Started {program.name} on {counted(len(folders), 'folder')}.")
