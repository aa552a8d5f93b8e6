"""Finding plugins, and surviving broken ones."""

import pytest
from scipy import stats

import sensiscope
from sensiscope import SensiscopeError
from sensiscope.models.plugin import load
from sensiscope.workspace import Workspace
from tests.models import plugin

GOOD = '''
@sensiscope.model({"x": U})
def beam(x):
    """A beam."""
    return {"y": x}
'''


def test_a_model_is_still_a_function():
    model = sensiscope.model({"a": stats.norm(), "b": 2})(lambda a, b: a * b)
    assert model(3, b=2) == 6
    with pytest.raises(SensiscopeError, match="must take the inputs a and b"):
        sensiscope.model({"a": stats.norm(), "b": 2})(lambda a, c: 0)


def test_broken_plugins_are_listed_with_their_errors_beside_sound_ones(home, tmp_path, monkeypatch):
    sources = {
        "a_crash": "os.kill(os.getpid(), signal.SIGSEGV)",
        "b_exit": "sys.exit(3)",
        "c_syntax": "def (",
        "d_bounds": '@sensiscope.model({"x": stats.uniform(1, -1)})\ndef f(x): ...',
        "e_empty": "",
        "f_talks": "print('hello')" + GOOD,
        "g_two": GOOD + GOOD.replace("beam", "column"),
        "_helper": "1 / 0",
    }
    for name, source in sources.items():
        plugin(home / "models", source, f"{name}.py")
    plugin(home / "models" / "h_folder", GOOD, "model.py")
    plugin(tmp_path / "site", GOOD, "installed_beam.py")
    record = tmp_path / "site" / "installed_beam-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Name: installed-beam\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[sensiscope.models]\ni_point = installed_beam:beam\nj_gone = nowhere:f\n")
    monkeypatch.syspath_prepend(tmp_path / "site")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))

    catalog = Workspace().models
    entries = {entry.name: entry for entry in catalog.entries()}
    assert [name for name in entries if entries[name].plan] == [
        "f_talks",
        "g_two:beam",
        "g_two:column",
        "h_folder",
        "i_point",
    ]
    problems = {name: entry.problem for name, entry in entries.items() if entry.problem}
    expected = [
        "ended the process",
        "SystemExit: 3",
        "SyntaxError",
        "low (1) to be below high (0). (d_bounds.py, line 4)",
        "has no model",
        "nowhere",
    ]
    assert all(words in problem for words, problem in zip(expected, problems.values(), strict=True))
    assert [load(catalog.find(name)).model.name for name in ("i_point", "g_two:column", "column")] == [
        "beam",
        "column",
        "column",
    ]
    with pytest.raises(SensiscopeError, match="has 2 models"):
        load(catalog.find("g_two"))
    with pytest.raises(SensiscopeError, match="neither a plugin's file nor a registered model"):
        catalog.find("missing.py")


@pytest.mark.parametrize(
    ("text", "words"), [("{{x}} {{typo}}", "names typo"), ("no place", "No template or command uses x")]
)
def test_a_template_must_fit_the_inputs(tmp_path, text, words):
    (tmp_path / "deck").write_text(text)
    with pytest.raises(SensiscopeError, match=words):
        sensiscope.solver({"x": stats.norm()}, template=tmp_path / "deck", command="true")
