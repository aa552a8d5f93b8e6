"""What differs between systems. Windows' rules are tried anywhere, by telling the one module that it is there."""

import json
import subprocess
import sys
import threading
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from sensiscope import SensiscopeError, system
from sensiscope.intake.folders.tree import unzip
from sensiscope.workspace import Workspace
from sensiscope.workspace.files import replacing
from sensiscope.workspace.post_processor import PostProcessor
from tests.engine.test_jobs import until
from tests.models import plugin, ran
from tests.systems import on_posix, on_windows
from tests.tables import linear, study_of, written


@pytest.fixture
def as_windows(monkeypatch):
    monkeypatch.setattr(system, "IS_WINDOWS", True)


@given(st.lists(st.text("ab \t\\\"'&%é", max_size=8), max_size=5))
@example([r"C:\Program Files\ANSYS Inc\ansys.exe", "-i", r"D:\runs\it's.dat", "C:\\a b\\"])
def test_windows_splits_a_command_as_python_joins_it(as_windows, words):
    assert system.words_of(subprocess.list2cmdline(words)) == words
    assert system.words_of(" ".join(map(system.for_shell, words))) == words


def test_an_option_to_paste_on_windows_has_double_quotes(as_windows):
    assert [system.for_shell(word) for word in ("load", "width > 0.2", "a&b")] == ["load", '"width > 0.2"', '"a&b"']


def test_windows_finds_a_batch_file_in_the_runs_folder_and_on_the_path(as_windows, tmp_path, monkeypatch):
    (tools := tmp_path / "my tools").mkdir()
    monkeypatch.setenv("PATH", str(tools))
    abaqus, solve, own = written(tools, "", "abaqus.bat"), written(tools, "", "solve.bat"), tmp_path / "solve.exe"
    line = system.command_line(["abaqus", "job=a", "b&c"], tmp_path)
    assert line.endswith(f'/c ""{abaqus}" job=a "b&c""') and str(solve) in system.command_line(["solve"], tmp_path)
    own.touch()
    assert system.command_line(["solve", "b&c"], tmp_path) == [str(own), "b&c"]
    for word in ("%PATH%", 'a" & calc "'):
        with pytest.raises(SensiscopeError, match="batch file cannot be given"):
            system.command_line(["abaqus", word], tmp_path)


def test_windows_is_asked_again_to_replace_a_file(as_windows, tmp_path, monkeypatch):
    refusals, real = [PermissionError(13, "Access is denied")] * 2, Path.replace

    def refusing(*paths):
        if refusals:
            raise refusals.pop()
        return real(*paths)

    monkeypatch.setattr(Path, "replace", refusing)
    with replacing(tmp_path / "a") as stream:
        stream.write(b"new")
    assert ((tmp_path / "a").read_bytes(), refusals) == (b"new", [])


def test_windows_gets_fewer_connections_than_select_takes(as_windows):
    assert 400 < system.room_for_connections() < 512


@on_posix("Windows has no such limit.")
def test_a_low_limit_of_open_files_is_raised_or_kept_to():
    code = "import resource as r, sys; from sensiscope.system import room_for_connections as room"
    code += "\nfor most in (2000, 256): r.setrlimit(r.RLIMIT_NOFILE, (256, most)); print(room())"
    assert subprocess.check_output([sys.executable, "-c", code]).split() == [b"600", b"128"]


def test_names_that_windows_does_not_allow_stay_in_a_zip(as_windows, tmp_path):
    with zipfile.ZipFile(archive := tmp_path / "runs.zip", "w") as packed:
        for name in ("run/aux.txt", "what?/a.txt", ".. /a.txt", "run/auxiliary.txt"):
            packed.writestr(name, "1")
    (note,) = unzip(archive, tmp_path / "out")
    assert "Skipped 3 names" in note and [path.name for path in tmp_path.rglob("*.txt")] == ["auxiliary.txt"]


@on_windows
@pytest.mark.parametrize("command", ["solve {{x}} {{grade}}", '"solve.bat" {{x}} {{grade}}'])
def test_a_batch_file_is_a_solver_and_gets_values_as_text(tmp_path, command):
    source = f"""
    @sensiscope.solver({{"x": U, "grade": "a&b"}}, template=[], command={command!r})
    def batch(folder):
        x, grade = (folder / "out.txt").read_text("utf-8").split()
        return {{"y": float(x) + (grade == '"a&b"')}}
    """
    file = plugin(tmp_path / "my solver", source)
    written(file.parent, "@echo %1 %2 > out.txt\r\n", "solve.bat")
    study = ran(file, runs=3).study
    assert study.values("y") == pytest.approx(study.values("x") + 1)


@on_windows
def test_a_quoted_program_is_a_post_processor(tmp_path):
    code = "import json, sys; json.dump(sys.argv[2:], open(sys.argv[1], 'w'))"
    given = f'"{sys.executable}" -c "{code}" "{tmp_path / "got"}" "{{folder}}\\d3 plot"'
    PostProcessor.stated(given, tmp_path).start([tmp_path])
    got = until(lambda: (tmp_path / "got").exists() and (tmp_path / "got").read_text("utf-8"))
    assert json.loads(got) == [str(tmp_path / "d3 plot")]


@on_windows
def test_a_study_is_changed_while_another_program_reads_it(home, monkeypatch):
    store = Workspace().studies
    folder = store.folder / store.create("Old", study_of(linear()), stem="a")
    with (folder / "study.json").open() as reader, next(folder.glob("runs-*")).open():
        threading.Timer(0.5, reader.close).start()
        store.update("a", lambda stored: replace(stored, name="New", study=study_of(linear(50))))
    assert (store.open("a").name, store.open("a").study.runs) == ("New", 50)
    monkeypatch.setattr(system, "_SECONDS_IN_USE", 0.1)
    with (folder / "study.json").open(), pytest.raises(SensiscopeError, match="another program has one of its files"):
        store.update("a", lambda stored: replace(stored, name="Newer"))
