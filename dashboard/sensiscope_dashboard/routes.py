"""What the server does beside Dash: take uploads, give downloads, and turn foreign web pages away."""

import ipaddress
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any
from urllib.parse import urlencode, urlsplit

import flask
from werkzeug.exceptions import RequestEntityTooLarge

from sensiscope.errors import SensiscopeError
from sensiscope.limits import UPLOAD_BYTES
from sensiscope.structure import uploaded
from sensiscope.study.export import design_csv, to_csv, to_excel
from sensiscope.workspace import Workspace
from sensiscope.workspace.running import plan_of
from sensiscope_dashboard.components.graph import file_name
from sensiscope_dashboard.components.upload import TOO_LARGE
from sensiscope_dashboard.pages.runs import listed_rows
from sensiscope_dashboard.view import View

LARGEST_REQUEST = UPLOAD_BYTES + 10**6
_CELLS_PER_CHUNK = 200_000
_TYPES = {"csv": "text/csv", "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"}


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def add_routes(server: flask.Flask, workspace: Workspace, *, loopback_only: bool) -> None:
    server.config["MAX_CONTENT_LENGTH"] = LARGEST_REQUEST

    @server.before_request
    def refuse_foreign_pages() -> Any:
        request = flask.request
        if loopback_only and not is_loopback(urlsplit(f"//{request.host}").hostname or ""):
            return _problem("This server answers only to localhost.", 403)
        if request.method == "POST" and request.origin and urlsplit(request.origin).netloc != request.host:
            return _problem("Other web pages may not write to this server.", 403)
        return None

    @server.post("/upload")
    def upload() -> Any:
        draft = workspace.drafts.create((file.filename or "", file.stream) for file in _uploads())
        study_id = flask.request.args.get("append")
        return {"url": f"/import/{draft}" + (f"?{urlencode({'append': study_id})}" if study_id else "")}

    @server.post("/study/<study_id>/mesh")
    def upload_mesh(study_id: str) -> Any:
        file = _uploads()[0]
        shape = asdict(uploaded(file.filename or "", file.read()))
        workspace.studies.update(study_id, lambda stored: replace(stored, study=stored.study.changed(geometry=shape)))
        return {"message": "The mesh was saved with the study."}

    @server.get("/study/<study_id>/runs.<any(csv, xlsx):kind>")
    def download_runs(study_id: str, kind: str) -> Any:
        view = View(workspace, f"/study/{study_id}", flask.request.query_string.decode(errors="replace"))
        study, rows = view.study, listed_rows(view)
        step = max(1, _CELLS_PER_CHUNK // len(study.columns))

        def chunks() -> Iterator[bytes]:
            for start in range(0, max(len(rows), 1), step):
                yield to_csv(study.frame(rows[start : start + step]), header=start == 0)

        name = file_name(
            view.stored.name.encode("ascii", "ignore").decode(), "runs" if view.selection is None else "selected"
        )
        content = chunks() if kind == "csv" else to_excel(study.frame(rows))
        saved_as = {"Content-Disposition": f'attachment; filename="{name}.{kind}"'}
        return flask.Response(content, mimetype=_TYPES[kind], headers=saved_as)

    @server.get("/study/<study_id>/design.csv")
    def download_design(study_id: str) -> Any:
        stored = workspace.open(study_id)
        plan_of(stored)
        saved_as = {"Content-Disposition": 'attachment; filename="design.csv"'}
        return flask.Response(design_csv(stored.study), mimetype=_TYPES["csv"], headers=saved_as)

    server.register_error_handler(RequestEntityTooLarge, lambda _: _problem(TOO_LARGE, 413))
    server.register_error_handler(SensiscopeError, lambda error: _problem(str(error), 400))


def _uploads() -> list[Any]:
    if not (files := flask.request.files.getlist("files")):
        raise SensiscopeError("No file came with the upload.")
    return files


def _problem(message: str, status: int) -> Any:
    return {"error": message}, status
