"""A real nginx with TLS on loopback, set up as the manual says."""

import os
import re
import shutil
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

UNPACKED = Path(sys.prefix, "nginx")
_MANUAL = Path(__file__).parents[2] / "docs/sharing.md"
_AROUND = """
daemon off; master_process off; pid nginx.pid; error_log error.log;
events {{}}
http {{
    access_log off;
    client_body_temp_path body; proxy_temp_path proxy;
    fastcgi_temp_path unused; uwsgi_temp_path unused; scgi_temp_path unused;
    {}
}}
"""


def find():
    return shutil.which("nginx", path=os.pathsep.join([*os.get_exec_path(), "/usr/sbin", str(UNPACKED / "usr/sbin")]))


@contextmanager
def proxying(port, folder):
    """Gives its origin."""
    certificate = ["-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost", "-keyout", "key.pem"]
    subprocess.run(["openssl", "req", *certificate, "-out", "cert.pem"], cwd=folder, check=True, capture_output=True)
    with socket.create_server(("127.0.0.1", 0)) as free:
        own = free.getsockname()[1]
    (server,) = re.findall(r"```nginx\n(.*?)```", _MANUAL.read_text("utf-8"), re.DOTALL)
    for old, new in (("443", f"127.0.0.1:{own}"), ("/etc/ssl/sensiscope/", ""), (":8050", f":{port}")):
        assert old in server
        server = server.replace(old, new)
    (folder / "nginx.conf").write_text(_AROUND.format(server))
    with subprocess.Popen([find(), "-p", folder, "-c", folder / "nginx.conf"], cwd=folder) as process:
        try:
            while not _listens(own):
                with suppress(subprocess.TimeoutExpired):
                    raise AssertionError(f"nginx ended with status {process.wait(0.05)}.")
            yield f"https://127.0.0.1:{own}"
        finally:
            process.terminate()


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
