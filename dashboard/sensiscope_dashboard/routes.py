"""What the server does beside Dash: take uploads and give downloads."""

import io
import threading
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any
from urllib.parse import urlencode

import flask
from werkzeug.exceptions import RequestEntityTooLarge

from sensiscope.errors import QueueFullError, ReadOnlyError, SensiscopeError
from sensiscope.limits import UPLOAD_BYTES
from sensiscope.structure import uploaded
from sensiscope.study.export import design_csv, to_csv, to_excel
from sensiscope.workspace import Workspace
from sensiscope.workspace.bundle import SUFFIX, import_bundle, is_bundle, write_bundle
from sensiscope.workspace.running import plan_of
from sensiscope_dashboard.components.graph import file_name
from sensiscope_dashboard.components.upload import TOO_LARGE
from sensiscope_dashboard.pages.runs import listed_rows
from sensiscope_dashboard.report import as_report, as_workbook
from sensiscope_dashboard.report.page import chosen
from sensiscope_dashboard.view import View

LARGEST_REQUEST = UPLOAD_BYTES + 10**6
_CELLS_PER_CHUNK = 200_000
_EXPORTS_AT_ONCE = 2
_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    SUFFIX[1:]: "application/zip",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def add_routes(server: flask.Flask, workspace: Workspace) -> None:
    server.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST

    writing = threading.BoundedSemaphore(_EXPORTS_AT_ONCE)

    def view_of(study_id: str) -> View:
        return View(workspace, f"/study/{study_id}", flask.request.query_string.decode(errors="replace"))

    def uploads() -> list[Any]:
        workspace.studies.check_writable()
        if not (files := flask.request.files.getlist("files")):
            raise SensiscopeError("No file came with the upload.")
        return files

    @server.post("/upload")
    def upload() -> Any:
        first, *_ = files = uploads()
        if is_bundle(first.filename or "", first.stream):
            return {"url": f"/study/{import_bundle(workspace.studies, first.stream)}"}
        first.stream.seek(0)
        draft = workspace.drafts.create((file.filename or "", file.stream) for file in files)
        study_id = flask.request.args.get("append")
        return {"url": f"/import/{draft}" + (f"?{urlencode({'append': study_id})}" if study_id else "")}

    @server.post("/study/<study_id>/mesh")
    def upload_mesh(study_id: str) -> Any:
        file = uploads()[0]
        shape = asdict(uploaded(file.filename or "", file.read()))
        workspace.studies.update(study_id, lambda stored: replace(stored, study=stored.study.changed(geometry=shape)))
        return {"message": "The mesh was saved with the study."}

    @server.get("/study/<study_id>/runs.<any(csv, xlsx):kind>")
    def download_runs(study_id: str, kind: str) -> Any:
        view = view_of(study_id)
        study, rows = view.study, listed_rows(view)
        step = max(1, _CELLS_PER_CHUNK // len(study.columns))

        def chunks() -> Iterator[bytes]:
            for start in range(0, max(len(rows), 1), step):
                yield to_csv(study.frame(rows[start : start + step]), header=start == 0)

        content = chunks() if kind == "csv" else to_excel({"Runs": study.frame(rows)})
        return _saved(content, view.stored.name, "runs" if view.selection is None else "selected", kind=kind)

    @server.get("/study/<study_id>/design.csv")
    def download_design(study_id: str) -> Any:
        stored = workspace.open(study_id)
        plan_of(stored)
        return _saved(design_csv(stored.study), "design", kind="csv")

    @server.get("/study/<study_id>/<any('report.html', 'tables.xlsx'):file>")
    def download_report(study_id: str, file: str) -> Any:
        view, (what, kind) = view_of(study_id), file.split(".")
        view.computes = True
        if not writing.acquire(timeout=60):
            raise QueueFullError("The queue is full: other reports are being written. Try again shortly.")
        try:
            wanted = chosen(view)
            content = as_report(view, *wanted, view.stored.comments) if kind == "html" else as_workbook(view, *wanted)
        finally:
            writing.release()
        return _saved(content, view.stored.name, what, kind=kind)

    @server.get(f"/study/<study_id>/bundle{SUFFIX}")
    def download_bundle(study_id: str) -> Any:
        name, stream = workspace.open(study_id).name, io.BytesIO()
        write_bundle(workspace.studies if workspace.studies.exists(study_id) else workspace.samples, study_id, stream)
        return _saved(stream.getvalue(), name, kind=SUFFIX[1:])

    server.register_error_handler(ReadOnlyError, lambda error: _problem(str(error), 403))
    server.register_error_handler(QueueFullError, lambda error: _problem(str(error), 503))
    server.register_error_handler(RequestEntityTooLarge, lambda _: _problem(TOO_LARGE, 413))
    server.register_error_handler(SensiscopeError, lambda error: _problem(str(error), 400))


def _saved(content: Any, *words: str, kind: str) -> flask.Response:
    name = file_name(*(word.encode("ascii", "ignore").decode() for word in words))
    saved_as = {"Content-Disposition": f'attachment; filename="{name}.{kind}"'}
    return flask.Response(content, mimetype=_TYPES[kind], headers=saved_as)


def _problem(message: str, status: int) -> Any:
    return {"error": message}, status
