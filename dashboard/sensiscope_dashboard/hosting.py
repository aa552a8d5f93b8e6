"""Serve the app with waitress until the user stops it."""

import logging
import signal
import socket
import sys
import threading
import webbrowser
from collections.abc import Sequence

import waitress

from sensiscope.analysis import one_thread
from sensiscope.errors import SensiscopeError
from sensiscope.workspace import Workspace
from sensiscope_dashboard.routes import is_loopback
from sensiscope_dashboard.server import create_app


def serve_forever(workspace: Workspace, host: str, ports: Sequence[int], path: str, *, open_browser: bool) -> None:
    """On the first of ``ports`` that is free; 0 stands for any."""
    listening = _listen(host, ports)
    app = create_app(workspace, loopback_only=is_loopback(host))
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    server = waitress.create_server(app.server, sockets=[listening], threads=8)
    shown = "127.0.0.1" if host == "0.0.0.0" else f"[{host}]" if ":" in host else host
    url = f"http://{shown}:{listening.getsockname()[1]}{path}"
    print(f"Sensiscope is at {url}\nStudies are kept in {workspace.home}. Press Ctrl+C to stop.", flush=True)
    if not is_loopback(host):
        print("There is no login: whoever can reach this address can read and change the studies.", file=sys.stderr)
    if open_browser:
        threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    workspace.results.forget_unused()
    workspace.jobs.start()
    try:
        with one_thread():
            server.run()
    finally:
        workspace.jobs.close()


def _listen(host: str, ports: Sequence[int]) -> socket.socket:
    for port in ports:
        try:
            return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
        except OSError as error:
            cause = (error.strerror or str(error)).split(" (")[0].lower()
    raise SensiscopeError(f"Cannot listen on {host}, port {ports[0]}: {cause}. Choose another with --port or --host.")
