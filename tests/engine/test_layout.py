"""A name finds one thing, and the code uses only what it declares and what is public."""

import ast
import re
import subprocess
import sys
import tomllib
from collections import Counter
from functools import cache
from importlib.metadata import packages_distributions

from tests.tables import ROOT

SOURCES = [path for folder in ("engine", "dashboard") for path in (ROOT / folder).rglob("*.py")]


@cache
def statements():
    kinds = (ast.ClassDef, ast.Import, ast.ImportFrom)
    return [node for path in SOURCES for node in ast.walk(ast.parse(path.read_bytes())) if isinstance(node, kinds)]


def imported_names():
    for node in statements():
        yield from (own.name for own in node.names) if isinstance(node, ast.Import) else ()
        yield from [node.module] if isinstance(node, ast.ImportFrom) else ()


def test_no_two_classes_share_a_name():
    names = Counter(node.name for node in statements() if isinstance(node, ast.ClassDef))
    assert "InputModel" in names
    assert [name for name, count in names.items() if count > 1] == []


def test_every_package_that_is_imported_is_declared():
    declared = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    project = declared["project"]
    wanted = [
        *project["dependencies"],
        *project["optional-dependencies"]["cluster"],
        *declared["dependency-groups"]["dyna"],
    ]
    names = {re.split("[^a-z0-9-]", own.lower())[0] for own in [*wanted, "sensiscope"]}
    imported = {name.partition(".")[0] for name in imported_names()} - sys.stdlib_module_names
    packages = packages_distributions() | {"sensiscope_dashboard": ["sensiscope"], "sensiscope": ["sensiscope"]}
    assert {"flask", "numpy"} < imported
    assert [k for k in imported if names.isdisjoint(own.lower().replace("_", "-") for own in packages[k])] == []


def test_no_private_name_of_dash_is_used():
    private = re.compile(r"\b(dash|dcc|dmc|html|app)[\w.]*\._[a-z]|_dashprivate|\b_(type|namespace|prop_names)\b")
    files = [*SOURCES, *(ROOT / "assets").glob("*.js")]
    assert [path.name for path in files if private.search(path.read_text("utf-8"))] == []


def test_the_process_that_parses_files_loads_no_statistics():
    code = "import sys, sensiscope.intake.cells, sensiscope.intake.folders.dyna_files, sensiscope.structure"
    loaded = subprocess.check_output([sys.executable, "-c", f"{code}; print(*sys.modules)"], text=True).split()
    assert "pandas" in loaded and not {"scipy.stats", "sklearn"} & {*loaded}
