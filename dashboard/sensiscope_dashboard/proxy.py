"""A reverse proxy in front of the server: the path under which it shows us, and whose word on the visitor counts."""

import ipaddress
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from werkzeug.middleware.proxy_fix import ProxyFix

from sensiscope.errors import SensiscopeError

PREFIX_VARIABLE, TRUSTED_VARIABLE = "SENSISCOPE_URL_PREFIX", "SENSISCOPE_TRUSTED_PROXY"


@dataclass(frozen=True)
class Proxy:
    prefix: str = ""
    """With a slash before it and none after; or empty."""
    trusted: ipaddress.IPv4Network | ipaddress.IPv6Network | None = None

    @classmethod
    def stated(cls, prefix: str | None = None, trusted: str | None = None) -> Self:
        """By options, or else in the environment."""
        path = (prefix or os.environ.get(PREFIX_VARIABLE, "")).strip("/")
        if not re.fullmatch(r"([A-Za-z0-9_~-][A-Za-z0-9._~-]*(/(?!$)|$))*", path):
            raise SensiscopeError(f"The URL prefix must be a plain path, such as /sensiscope, not “{path}”.")
        address = trusted or os.environ.get(TRUSTED_VARIABLE)
        try:
            return cls(path and f"/{path}", ipaddress.ip_network(address) if address else None)
        except ValueError as error:
            raise SensiscopeError(
                f"The trusted proxy must be an IP address or a network, such as 127.0.0.1, not “{address}”."
            ) from error

    def __bool__(self) -> bool:
        return bool(self.prefix or self.trusted)

    def around(self, app: WSGIApplication) -> WSGIApplication:
        """The proxy may pass the prefix on, or take it off."""
        forwarded: Any = ProxyFix(app, x_for=1, x_proto=1, x_host=1)

        def mounted(environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
            if self.prefix:
                path = environ.get("PATH_INFO", "")
                inner = path.removeprefix(self.prefix) if f"{path}/".startswith(f"{self.prefix}/") else path
                environ.update(SCRIPT_NAME=self.prefix, PATH_INFO=inner or "/")
            return (forwarded if self._is_trusted(environ.get("REMOTE_ADDR", "")) else app)(environ, start_response)

        return mounted

    def _is_trusted(self, sender: str) -> bool:
        try:
            return self.trusted is not None and ipaddress.ip_address(sender) in self.trusted
        except ValueError:
            return False
