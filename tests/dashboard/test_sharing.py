"""What a real server refuses."""

import http.client
import io
import json
import mimetypes
import re
import socket
import time
import urllib.error
import urllib.request
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest

from sensiscope import SensiscopeError
from sensiscope.analysis import Request
from sensiscope.system import room_for_connections
from sensiscope.workspace import jobs
from sensiscope_dashboard import routes
from sensiscope_dashboard.proxy import Proxy
from sensiscope_dashboard.samples import open_workspace
from sensiscope_dashboard.server import create_app
from sensiscope_dashboard.view import ACTIONS, HARMLESS
from tests.models import plugin
from tests.pages import drawn
from tests.serving import COMMAND, served
from tests.tables import linear, study_of, written
from tests.visitor import Visitor

ROUTES = ["/", "/_dash-layout", "/_dash-dependencies", "/assets/frame.css", "/study/a/runs.csv", "/study/a/report.html"]
WRITES = ["/_dash-update-component", "/upload", "/study/a/mesh"]


def status(url, data=None, **headers):
    try:
        with urllib.request.urlopen(urllib.request.Request(url, data, headers)) as reply:
            return reply.status
    except urllib.error.HTTPError as error:
        return error.code


def stored(home):
    return {path: path.read_bytes() for path in (home / "studies").rglob("*") if path.is_file()}


def test_on_loopback_a_foreign_host_and_cross_origin_writes_are_refused(home):
    with served(home, COMMAND, "serve") as url:
        assert status(url) == status(url, Host=f"localhost:{urlsplit(url).port}") == 200
        for host in ("elsewhere.invalid", "127.0.0.1.elsewhere.invalid"):
            assert {status(url + route, Host=host) for route in ROUTES} == {403}
        for origin in ("http://elsewhere.invalid", "null", "http://127.0.0.1:1"):
            assert {status(url + route, b"{}", Origin=origin) for route in WRITES} == {403}
        assert status(f"{url}/upload", b"", Origin=url) == 400
        assert status(f"{url}/upload", b"", Origin="http://[") == 403
        assert_refused_unread(urlsplit(url).port, 203 * 10**6)
        assert_outlasts_a_crowd(url)


def assert_refused_unread(port, size):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    connection.request("POST", "/upload", headers={"Content-Length": str(size)})
    assert connection.getresponse().status == 413


def assert_outlasts_a_crowd(url):
    """More than Windows can wait for at once."""
    room_for_connections()
    with ExitStack() as crowd:
        for _ in range(560):
            crowd.enter_context(socket.create_connection(("127.0.0.1", urlsplit(url).port), 30))
        time.sleep(1)
    assert status(url) == 200


def test_on_another_address_everything_needs_the_token(home):
    with served(home, COMMAND, "serve", "--host", "0.0.0.0") as address:
        url, token = address.split("/?token=")
        for wrong in ("", "?token=", f"?token={token[:-1]}", "?token=%C3%A9"):
            assert {status(url + route + wrong) for route in ROUTES} == {401}
            assert {status(url + route + wrong, b"{}") for route in WRITES} == {401}
        with urllib.request.urlopen(address) as reply:
            cookie = reply.headers["Set-Cookie"].partition(";")[0]
        assert status(f"{url}/_dash-layout", Cookie=cookie, Host="lab-server:80") == 200
        assert status(f"{url}/upload", b"", Cookie=cookie, Origin="http://elsewhere.invalid") == 403


def test_a_read_only_server_changes_nothing_and_runs_no_plugin(home, tmp_path):
    plugin(home / "models", f"open({str(tmp_path / 'ran')!r}, 'w')", "telltale.py")
    runs = written(tmp_path, linear(60).to_csv(index=False))
    with served(home, COMMAND, "serve", runs, "--read-only") as address:
        path, before = urlsplit(address).path, stored(home)
        visitor = Visitor(url := address.removesuffix(path))
        assert len(ACTIONS.keys() - HARMLESS) > 15
        for name in ACTIONS.keys() - HARMLESS:
            assert "read-only" in visitor.order(path, name, path.split("/")[-1])["error"], name
        assert {status(url + route, b"") for route in ("/upload", f"{path}/mesh")} == {403}
        for place in ("/model", "/model/telltale"):
            assert "read-only" in visitor.page(place)
        assert "x1 drives" in visitor.settled(path)
        assert "drives" in visitor.settled(visitor.order("/", "copy_sample", "slope")["go_to"])
        assert "twice as steep" in visitor.page("/lessons")
        assert status(f"{address}/bundle.sensiscope") == 200
    assert stored(home) == before
    assert not (tmp_path / "ran").exists()


def test_a_full_queue_says_so(monkeypatch):
    monkeypatch.setattr(jobs, "MOST_WAITING", 3)
    workspace = open_workspace()
    study = workspace.open(workspace.studies.create("a", study_of(linear())))
    try:
        with pytest.raises(jobs.QueueFullError):
            for seed in range(10):
                workspace.result(study, Request("sobol", "y", seed=seed))
        monkeypatch.setattr(jobs, "MOST_WAITING", 0)
        assert "The queue is full" in json.dumps(drawn(workspace, study.id, "distributions"))
    finally:
        workspace.jobs.close()


def test_an_upload_may_have_the_stated_size_and_no_more(monkeypatch):
    monkeypatch.setattr(routes, "UPLOAD_BYTES", 1000)
    client = create_app(open_workspace()).server.test_client()
    for size, expected in ((500, 200), (501, 413)):
        files = [(io.BytesIO(b"1" * own), "a.csv") for own in (500, size)]
        assert client.post("/upload", data={"files": files}).status_code == expected


def test_scripts_are_scripts_whatever_the_registry_says():
    for ending in (".js", ".css"):
        mimetypes.add_type("text/plain", ending)
    client = create_app(open_workspace()).server.test_client()
    scripts = re.findall('<script src="(.*?)"', client.get("/").text)
    assert len(scripts) > 10 and all("javascript" in client.head(address).mimetype for address in scripts)
    assert client.head("/assets/frame.css").mimetype == "text/css"


@pytest.mark.parametrize(
    ("trusted", "sender", "counts"),
    [(None, "127.0.0.1", False), ("127.0.0.1", "127.0.0.1", True), ("127.0.0.1", "127.0.0.2", False)],
)
def test_forwarded_headers_count_only_from_the_proxy_that_is_named(trusted, sender, counts):
    client = create_app(open_workspace(), "word", Proxy.stated("tools/sa", trusted)).server.test_client()
    forwarded = {"X-Forwarded-Proto": "https", "X-Forwarded-Host": "team.invalid", "Origin": "https://team.invalid"}
    for path in ("/tools/sa/upload", "/upload"):
        reply = client.post(f"{path}?token=word", headers=forwarded, environ_base={"REMOTE_ADDR": sender})
        assert ("Secure" in reply.headers["Set-Cookie"], reply.status_code) == (counts, 400 if counts else 403)


def test_a_proxy_needs_a_token_and_sound_options():
    with pytest.raises(SensiscopeError, match="SENSISCOPE_TOKEN"):
        create_app(open_workspace(), None, Proxy.stated(None, "127.0.0.1"))
    for options in (('a"b', None), ("a/../b", None), ("a//b", None), (None, "proxy.invalid")):
        with pytest.raises(SensiscopeError, match="such as"):
            Proxy.stated(*options)
