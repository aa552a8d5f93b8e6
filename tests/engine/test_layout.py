"""A name finds one thing."""

import ast
from collections import Counter
from pathlib import Path

import sensiscope
import sensiscope_dashboard


def test_no_two_classes_share_a_name():
    sources = [
        path for package in (sensiscope, sensiscope_dashboard) for path in Path(package.__path__[0]).rglob("*.py")
    ]
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert "InputModel" in names
    assert [name for name, count in names.items() if count > 1] == []
