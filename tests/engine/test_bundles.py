"""A study as one file, and the files that only pretend to be one."""

import io
import json
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensiscope import SensiscopeError
from sensiscope.workspace import Workspace
from sensiscope.workspace.bundle import import_bundle, write_bundle
from tests.models import command, plugin
from tests.tables import ROOT

STORED = ROOT / "tests/stored/format-1.sensiscope"


def repacked(change):
    with zipfile.ZipFile(STORED) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    described = json.loads(files["study.json"])
    change(files, described)
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in (files | {"study.json": json.dumps(described)}).items():
            archive.writestr(name, content)
    return stream


def too_many_rows(files, described):
    pyarrow.parquet.write_table(pa.table({"a": np.zeros(2_000_001)}), stream := io.BytesIO())
    files[described["runs"]["file"]] = stream.getvalue()


def test_a_bundle_of_format_1_opens_whole_and_is_written_again_whole(tmp_path):
    here, there = Workspace().studies, Workspace(tmp_path / "there").studies
    study_id = import_bundle(here, STORED)
    write_bundle(here, study_id, stream := io.BytesIO())
    one, other = here.open(study_id), there.open(import_bundle(there, stream))
    assert (other.name, other.run_groups, other.comments) == ("Bracket", {"light": [0, 2, 3]}, {"": "For review."})
    upload = pd.read_csv(there.folder / other.id / other.uploads[0]["file"])
    assert other.study.table.stress.tolist() == pytest.approx(upload.stress.tolist())
    assert (other.study.settings, other.study.notes) == (one.study.settings, one.study.notes)
    assert other.study.responses == ["stress", "margin"]
    assert import_bundle(here, STORED) == study_id


def test_a_models_bundle_has_no_code_and_names_no_path(tmp_path, monkeypatch):
    file = plugin(tmp_path, "@sensiscope.model({'a': U, 'b': U}, vectorized=True)\ndef m(a, b): return {'y': a + b}")
    before = command("run", file, "--design", "saltelli", "--runs", 400, "--json")
    command("bundle", before.pop("study"), "--output", tmp_path / "m.sensiscope")
    with zipfile.ZipFile(tmp_path / "m.sensiscope") as archive:
        assert {name.rpartition(".")[2] for name in archive.namelist()} == {"json", "parquet"}
        assert str(tmp_path) not in archive.read("study.json").decode()
    monkeypatch.setenv("SENSISCOPE_HOME", str(tmp_path / "there"))
    assert command("analyze", tmp_path / "m.sensiscope", "--json")["results"] == before["results"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda files, _: files.update({"../outside.txt": "x"}), "points outside"),
        (lambda files, _: files.update({"/outside.txt": "x"}), "points outside"),
        (lambda files, _: files.update({"model.py": "x"}), "no part of a study"),
        (lambda _, described: described["runs"].update(file="../other/runs.parquet"), "not in it"),
        (lambda _, described: described["uploads"][0].update(file="../../outside.txt"), "not in it"),
        (lambda files, _: files.update({f"upload-{k}": "" for k in range(2, 1200)}), "limit of 1,000 files"),
        (too_many_rows, "2,000,000"),
        (lambda _, described: described.update(format=99), "format 99"),
        (lambda _, described: described["runs"].update(sha256="0"), "damaged"),
        (lambda _, described: described["run_groups"].update(a=[10**6]), "damaged"),
        (lambda _, described: described["settings"].update(constraints=7), "damaged"),
    ],
)
def test_a_bad_bundle_is_refused_and_leaves_nothing(change, words, tmp_path):
    with pytest.raises(SensiscopeError, match=words):
        import_bundle(Workspace().studies, repacked(change))
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


@settings(max_examples=60)
@given(st.integers(0, 10**6), st.integers(0, 255))
def test_a_changed_byte_gives_the_same_study_or_an_error(tmp_path_factory, place, value):
    content, store = bytearray(STORED.read_bytes()), Workspace(tmp_path_factory.mktemp("home")).studies
    content[place % len(content)] = value
    try:
        assert store.open(import_bundle(store, io.BytesIO(content))).name == "Bracket"
    except SensiscopeError as error:
        assert "not imported" in str(error)
