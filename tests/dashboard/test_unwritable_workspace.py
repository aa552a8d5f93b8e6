"""A workspace that is read-only can be read and analysed, and says what cannot be saved."""

import json
import shutil
import subprocess
from urllib.parse import urlsplit

import pytest

from sensiscope.workspace import Workspace, running
from tests.forking import COMMAND_LINE, forked_python
from tests.models import plugin, ran
from tests.serving import COMMAND, served
from tests.systems import on_posix
from tests.visitor import Visitor

pytestmark = [
    on_posix("Windows lets a folder's owner write to it, whatever its mode."),
    pytest.mark.filterwarnings("ignore:This process .* is multi-threaded"),
]
# Root writes anywhere, unless it gives up that right, for itself and for the programs that it starts.
AS_A_USER = """
import ctypes, os, sys
if os.geteuid() == 0:
    libc, header, sets = ctypes.CDLL(None), (ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)()
    libc.prctl(24, 1), libc.capget(header, sets)
    sets[0] &= ~2
    assert libc.capset(header, sets) == 0
"""


@pytest.fixture
def study_id(tmp_path, home):
    """With a journal that a killed run has left."""
    found = ran(plugin(tmp_path, '@sensiscope.model({"a": U, "b": U})\ndef y(a, b):\n    return a + 2 * b')).id
    (home / "studies" / found / running.JOURNAL).write_bytes(b"torn")
    Workspace().results.folder.mkdir(exist_ok=True)
    subprocess.run(["chmod", "-R", "a-w", home], check=True)
    yield found
    subprocess.run(["chmod", "-R", "u+w", home], check=True)
    shutil.rmtree(home)


def test_on_the_command_line(study_id, tmp_path):
    def done(*arguments):
        found = forked_python(AS_A_USER + COMMAND_LINE, *arguments)
        assert "Traceback" not in found.stderr and "read-only" in found.stderr, found.stderr
        return found

    analysed = done("analyze", study_id, "--only", "sobol", "--json")
    assert json.loads(analysed.stdout)["results"]["y"]["sobol"]["first"]["b"]["value"] == pytest.approx(0.8, abs=0.01)
    assert analysed.stderr.count("no study, change or result can be saved") == 1
    asked = ["reliability", tmp_path / "plugin.py", "--fails", "y > 2", "--method", "form"]
    for arguments in (["run", study_id, "--runs", 50], ["run", tmp_path / "plugin.py", "--runs", 9], asked):
        refused = done(*arguments)
        assert (refused.returncode, "Nothing was saved" in refused.stderr) == (2, True)


def test_in_the_browser(study_id, home, tmp_path):
    with (
        (tmp_path / "log").open("w") as log,
        served(home, COMMAND, "serve", study_id, preexec_fn=lambda: exec(AS_A_USER, {}), stderr=log) as address,
    ):
        path = urlsplit(address).path
        visitor = Visitor(address.removesuffix(path))
        assert "no study, change or result can be saved" in visitor.page("/")
        assert "b drives" in visitor.settled(path)
        assert "Nothing was saved" in visitor.order(path, "delete_study", study_id)["error"]
        assert "drives" in visitor.settled(visitor.order("/", "copy_sample", "slope")["go_to"])
    assert "Traceback" not in (tmp_path / "log").read_text("utf-8")
