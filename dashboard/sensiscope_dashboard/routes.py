"""What the server does beside Dash: take uploads and give downloads."""

import io
import shutil
import tempfile
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, replace
from typing import Any
from urllib.parse import urlencode

import flask
from werkzeug.datastructures import FileStorage
from werkzeug.exceptions import RequestEntityTooLarge

from sensiscope.errors import QueueFullError, ReadOnlyError, SensiscopeError
from sensiscope.limits import UPLOAD_BYTES, UPLOAD_FILES
from sensiscope.structure import uploaded
from sensiscope.study.export import design_csv, points_csv, to_csv, to_excel
from sensiscope.wording import printable
from sensiscope.workspace import Workspace
from sensiscope.workspace.bundle import SUFFIX, import_bundle, is_bundle, write_bundle
from sensiscope.workspace.running import plan_of
from sensiscope_dashboard.components.graph import file_name
from sensiscope_dashboard.components.run_files import PICTURES, chosen_rows, files_of, folder_text
from sensiscope_dashboard.components.upload import TOO_LARGE
from sensiscope_dashboard.naming import without_paths
from sensiscope_dashboard.pages.effects.profiler import Profile
from sensiscope_dashboard.pages.fields.shown import Shown
from sensiscope_dashboard.pages.improve.making_runs import proposal_for, wish_in
from sensiscope_dashboard.pages.improve.predict import points_of, predictor_for
from sensiscope_dashboard.pages.runs import listed_rows
from sensiscope_dashboard.report import written
from sensiscope_dashboard.report.page import chosen
from sensiscope_dashboard.view import View

LARGEST_REQUEST = UPLOAD_BYTES + 500 * UPLOAD_FILES
"""Each file comes with its name."""
_CELLS_PER_CHUNK = 200_000
_EXPORTS_AT_ONCE = 2
_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "pptx": "application/vnd.openxmlformats-officedocument.presentationml.presentation",
    "py": "text/x-python",
    "txt": "text/plain",
    "vtu": "application/octet-stream",
    SUFFIX[1:]: "application/zip",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
}


def add_routes(server: flask.Flask, workspace: Workspace) -> None:
    server.config.update(MAX_CONTENT_LENGTH=LARGEST_REQUEST, MAX_FORM_PARTS=2 * UPLOAD_FILES)

    writing = threading.BoundedSemaphore(_EXPORTS_AT_ONCE)

    @contextmanager
    def writing_one() -> Iterator[None]:
        if not writing.acquire(timeout=60):
            raise QueueFullError("The queue is full: other reports are being written. Try again shortly.")
        try:
            yield
        finally:
            writing.release()

    def view_of(study_id: str) -> View:
        return View(workspace, f"/study/{study_id}", flask.request.query_string.decode(errors="replace"))

    def uploads() -> list[Any]:
        workspace.studies.check_writable()
        files = flask.request.files.getlist("files")
        of_folder = flask.request.files.getlist("folder")
        if sum(map(_size, (*files, *of_folder))) > UPLOAD_BYTES or len(files) + len(of_folder) > UPLOAD_FILES:
            raise RequestEntityTooLarge
        if of_folder:
            files.append(_zipped(of_folder))
        if not files:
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

    @server.get("/study/<study_id>/field.<any(vtu, csv):kind>")
    def download_field(study_id: str, kind: str) -> Any:
        view = view_of(study_id)
        view.computes = True
        with writing_one():
            shown = Shown(view)
            content = shown.as_vtu() if kind == "vtu" else shown.as_csv()
        return _saved(content, shown.family.name, *([f"step {shown.step + 1}"] if shown.step >= 0 else []), kind=kind)

    @server.get("/study/<study_id>/profiler.json")
    def send_surrogates(study_id: str) -> Any:
        view = view_of(study_id)
        view.computes = True
        with writing_one():
            return Profile(view).for_browser()

    @server.post("/study/<study_id>/points")
    def upload_points(study_id: str) -> Any:
        draft = workspace.drafts.create((file.filename or "", file.stream) for file in uploads())
        return {"url": view_of(study_id).link("improve", show="predict", upload=draft)}

    @server.get("/study/<study_id>/<any('proposed.csv', 'predictions.csv', 'surrogate.py'):file>")
    def download_from_surrogates(study_id: str, file: str) -> Any:
        view, (what, kind) = view_of(study_id), file.split(".")
        view.computes = True
        with writing_one():
            if what == "surrogate":
                return _saved(predictor_for(view).as_python(), what, kind=kind)
            if what == "predictions":
                return _saved(to_csv(predictor_for(view).beside(points_of(view))), view.stored.name, what, kind=kind)
            proposal = proposal_for(view, wish_in(view, view.mapping("wish")))
        return _saved(points_csv(proposal.table), view.stored.name, what, kind=kind)

    @server.get("/study/<study_id>/folders.txt")
    def download_folders(study_id: str) -> Any:
        files = files_of(view := view_of(study_id))
        lines = (f"{printable(folder_text(view, files, folder))}\n" for folder in files.folders(chosen_rows(view)))
        return _saved("".join(lines), view.stored.name, "folders", kind="txt")

    @server.get("/study/<study_id>/file")
    def download_run_file(study_id: str) -> Any:
        """Only what the run's own listing names."""
        files = files_of(view := view_of(study_id))
        run = int(view.number("run", 0, 0, view.study.runs + 1))
        if not (0 < run <= view.study.runs and (path := files.files(run - 1).get(view.text("name")))):
            return _problem("This run has no such file.", 404)
        picture, name = PICTURES.get(path.suffix.lower()), printable(path.name)
        try:
            return flask.send_file(path, picture or "application/octet-stream", not picture, name)
        except OSError:
            return _problem("This file cannot be read.", 404)

    @server.get("/study/<study_id>/design.csv")
    def download_design(study_id: str) -> Any:
        stored = workspace.open(study_id)
        plan_of(stored)
        return _saved(design_csv(stored.study), "design", kind="csv")

    @server.get("/study/<study_id>/<any('report.html', 'tables.xlsx', 'slides.pptx'):file>")
    def download_report(study_id: str, file: str) -> Any:
        view, (what, kind) = view_of(study_id), file.split(".")
        view.computes = True
        with writing_one():
            content = written(kind, view, *chosen(view), view.stored.comments)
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


def _size(file: FileStorage) -> int:
    size = file.stream.seek(0, io.SEEK_END)
    file.stream.seek(0)
    return size


def _zipped(files: list[FileStorage]) -> FileStorage:
    """A folder that was dropped, whose files come with their paths."""
    stream = tempfile.TemporaryFile()  # noqa: SIM115
    with zipfile.ZipFile(stream, "w") as archive:
        for file in files:
            with archive.open(file.filename or "file", "w") as member:
                shutil.copyfileobj(file.stream, member)
    stream.seek(0)
    return FileStorage(stream, f"{(files[0].filename or '').partition('/')[0]}.zip")


def _saved(content: Any, *words: str, kind: str) -> flask.Response:
    name = file_name(*(word.encode("ascii", "ignore").decode() for word in words))
    saved_as = {"Content-Disposition": f'attachment; filename="{name}.{kind}"'}
    return flask.Response(content, mimetype=_TYPES[kind], headers=saved_as)


def _problem(message: str, status: int) -> Any:
    return {"error": without_paths(message)}, status
