"""The commands that set up a checkout."""

import re
import subprocess
from types import SimpleNamespace

import make
from tests.browser import programs
from tests.tables import ROOT


def test_every_task_that_is_named_needs_no_make():
    assert re.search("TASKS := (.*)", (ROOT / "Makefile").read_text("utf-8"))[1].split() == list(make.TASKS)
    texts = [path.read_text("utf-8") for path in (ROOT / "README.md", *ROOT.glob("docs/*.md"))]
    named = {
        task for text in texts for task in re.findall(r"(?m)(?:^|`)(?:python )?make(?:\.py)? ([\w-]+)(?:`| +#)", text)
    }
    assert {"run", "test"} < named <= {*make.TASKS}


def test_a_system_package_is_announced_before_it_is_installed(monkeypatch, capsys):
    said_before = []

    def instead_of_installing(command, **_):
        said_before.append((command, capsys.readouterr().err))
        return SimpleNamespace(returncode=0)

    monkeypatch.setattr(programs, "has_apt_as_root", lambda: True)
    monkeypatch.setattr(subprocess, "run", instead_of_installing)
    programs.install_chromium()
    ((command, said),) = said_before
    assert "Installing the system packages" in said and all(package in said for package in command[-2:])
