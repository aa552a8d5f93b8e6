"""`python app.py` serves the dashboard, and `app:server` suits any WSGI server."""

from functools import cache
from typing import Any

from sensiscope_dashboard.cli import main


@cache
def __getattr__(name: str) -> Any:
    if name != "server":
        raise AttributeError(name)
    from sensiscope_dashboard.samples import open_workspace
    from sensiscope_dashboard.server import create_app

    return create_app(open_workspace(), loopback_only=False).server


if __name__ == "__main__":
    main()
