"""Dash with the React that Mantine needs, and with scripts that a browser accepts."""

import mimetypes
import re
from pathlib import Path
from typing import Any

import dash
import flask
from dash.exceptions import DependencyException

_REACT = re.compile(r'src="[^"]*/(react(?:-dom)?)@[^"/]*"')
_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", ".json": "application/json"}
_YEAR = 365 * 24 * 3600


class Frontend(dash.Dash):
    """Dash ships React 19, but chooses it only by a private call, or by a variable that is set before its import."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Windows takes these from its registry, where many a program has made scripts plain text.
        for ending, kind in _TYPES.items():
            mimetypes.add_type(kind, ending)
        self.server.add_url_rule("/react/<name>", "react", _send_react)
        self.server.register_error_handler(DependencyException, lambda _: ({"error": "There is no such file."}, 404))

    def interpolate_index(self, **parts: Any) -> str:
        def newer(tag: re.Match[str]) -> str:
            return f'src="{self.config.requests_pathname_prefix}react/{_react_19(tag[1]).name}"'

        return str(super().interpolate_index(**parts | {"scripts": _REACT.sub(newer, parts["scripts"])}))


def _react_19(library: str) -> Path:
    return max(Path(dash.__file__).parent.glob(f"deps/{library}@19.*.min.js"))


def _send_react(name: str) -> flask.Response:
    known = {path.name: path for path in map(_react_19, ("react", "react-dom"))}
    return flask.send_file(known.get(name) or flask.abort(404), max_age=_YEAR)
