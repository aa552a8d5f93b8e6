"""`python app.py` serves the dashboard, and `app:server` suits any WSGI server."""

import os
from functools import cache
from typing import Any

from sensiscope_dashboard.cli import main


@cache
def __getattr__(name: str) -> Any:
    if name != "server":
        raise AttributeError(name)
    from sensiscope_dashboard.access import TOKEN_VARIABLE
    from sensiscope_dashboard.proxy import Proxy
    from sensiscope_dashboard.samples import open_workspace
    from sensiscope_dashboard.server import create_app

    return create_app(open_workspace(), os.environ.get(TOKEN_VARIABLE), Proxy.stated()).server


if __name__ == "__main__":
    main()
