"""The drop zone. The browser's script sends the files straight to the upload route."""

from typing import Any

from dash import html

from sensiscope.limits import UPLOAD_BYTES

TOO_LARGE = (
    f"The browser takes up to {UPLOAD_BYTES // 10**6} MB. For a larger table, run “sensiscope serve FILE” in a "
    "terminal."
)


def drop_zone(title: str, hint: str, append_to: str = "") -> Any:
    marks = {"data-upload": append_to, "data-limit": UPLOAD_BYTES, "data-too-large": TOO_LARGE}
    return html.Button([html.Strong(title), html.Span(hint, className="quiet")], className="drop-zone", **marks)
