"""Who may reach the server: this machine's own pages, or whoever has the token."""

import ipaddress
import re
import secrets
from typing import Any

import flask

TOKEN_VARIABLE = "SENSISCOPE_TOKEN"
_HEADERS = {"X-Frame-Options": "DENY", "X-Content-Type-Options": "nosniff", "Referrer-Policy": "same-origin"}
_ASKING_FOR_TOKEN = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width"><title>Sensiscope</title>
<link rel="icon" href="data:,">
<body style="font: 16px/1.5 system-ui, sans-serif; max-width: 30em; margin: 20vh auto">
<style>:root { color-scheme: light dark } input, button { font: inherit; padding: .3em .7em }</style>
<h1>Sensiscope</h1><p>This server needs its token. Ask whoever runs it, or open the whole address that it printed.</p>
<form onsubmit="const q = new URLSearchParams(location.search); q.set('token', token.value); location.search = q;
return false"><label>Token <input name="token" type="password" required autofocus></label> <button>Open</button></form>
</body></html>"""


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _without_port(host: str) -> str:
    return re.sub(r":[0-9]*$", "", host).removeprefix("[").removesuffix("]").lower()


def guard(server: flask.Flask, token: str | None) -> None:
    """Without a token, the server answers only on loopback."""

    def matches(offered: str | None) -> bool:
        return bool(token and offered and secrets.compare_digest(offered.encode(errors="replace"), token.encode()))

    def cookie() -> str:
        return f"sensiscope-{flask.request.environ.get('SERVER_PORT', '')}"  # cookies do not tell ports apart

    def refuse() -> Any:
        request = flask.request
        if token:
            bearer = request.headers.get("Authorization", "").removeprefix("Bearer ")
            if not any(map(matches, (request.args.get("token"), request.cookies.get(cookie()), bearer))):
                if "text/html" in request.headers.get("Accept", ""):
                    return _ASKING_FOR_TOKEN, 401
                return {"error": "This server needs its token. Open the whole address that it printed."}, 401
        elif not (is_loopback(_without_port(request.host)) and is_loopback(request.remote_addr or "::1")):
            return {"error": f"This server answers only to localhost. To share it, set {TOKEN_VARIABLE}."}, 403
        reads, site = request.method in ("GET", "HEAD"), request.headers.get("Sec-Fetch-Site", "none")
        is_link = reads and request.headers.get("Sec-Fetch-Dest") == "document"
        # A proxy may pass the host on without its port. The browser knows better, and no page can speak for it.
        is_foreign = site != "same-origin" and request.origin and request.origin.partition("://")[2] != request.host
        if (is_foreign and not reads) or (site in ("cross-site", "same-site") and not is_link):
            return {"error": "Other web pages may not use this server."}, 403
        return None

    # It goes before Dash's own hooks, which would work for a request that is refused.
    server.before_request_funcs.setdefault(None, []).insert(0, refuse)

    @server.after_request
    def remember(response: flask.Response) -> flask.Response:
        response.headers.update(_HEADERS)
        if token and matches(flask.request.args.get("token")):
            path, is_secure = flask.request.script_root or "/", flask.request.is_secure
            response.set_cookie(cookie(), token, path=path, httponly=True, samesite="Lax", secure=is_secure)
        return response
