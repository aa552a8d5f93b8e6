"""Notes are told apart by kind and columns, in memory and on disk."""

import io
import json
import pickle
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest

import sensiscope
from sensiscope import SensiscopeError, intake
from sensiscope.notes import Note
from sensiscope.probability.space import InputSpace
from sensiscope.reliability.of_model import ask_model
from sensiscope.reliability.result import Reliability
from sensiscope.workspace import Workspace
from sensiscope.workspace.bundle import import_bundle, write_bundle
from sensiscope.workspace.migration import from_format_1
from tests.tables import ROOT, analyzed, linear, read, written

STORED = ROOT / "tests/stored"
BRACKET = [
    ("role", ("run",), "Set aside run: it numbers the runs."),
    ("role", ("stress",), "From the data, stress looks like a response."),
]


def fields(notes):
    """Notes compare as their texts alone."""
    return [(note.kind, note.columns, note.text) for note in notes]


def subjects(notes):
    return [(note.kind, note.columns) for note in notes]


def study_of(table):
    return intake.to_study(intake.read_frame(table))


def test_a_note_serves_as_its_text_and_survives_the_cache():
    note = Note("role", ("a",), "Set aside a.")
    assert note == "Set aside a." and "aside" in note and json.dumps([note]) == '["Set aside a."]'
    assert type(str(note)) is str and f"- {note}" == "- Set aside a."
    assert replace(note, text="Gone.") == "Gone."
    assert fields([pickle.loads(pickle.dumps(note))]) == fields([note])


def test_the_notes_of_an_analysis_are_plain_strings():
    notes = sensiscope.analyze(linear(40).assign(x3=1.0, y=lambda t: t.y - t.y.mean()), only="fits").notes
    assert len(notes) > 1 and {type(note) for note in notes} == {str}


def test_overruling_a_column_keeps_the_note_on_one_with_a_longer_name():
    study = study_of(linear(40).assign(x10=1.0))
    assert subjects(study.with_roles({"x1": "ignored"}).notes) == [("role", ("x10",))]
    assert not study.with_roles({"x10": "input"}).notes


def test_a_note_is_about_the_columns_that_its_text_only_counts():
    study = study_of(linear(40).assign(**{f"c{k}": 1.0 for k in range(9)}))
    assert "c8" not in study.notes[0]
    assert not study.with_roles({"c8": "input"}).notes


@pytest.mark.parametrize("words", ["Other words.", "Set aside x1 and x10.", "A constraint was left out: x10"])
def test_rewording_changes_no_behaviour(words):
    notes = (Note("role", ("x10",), words), Note("repair", ("x10",), words), Note("lost_constraint", (), words))
    study = replace(study_of(linear(40).assign(x10=1.0)), reading_notes=notes)
    assert [note.kind for note in study.notes] == ["role", "repair"]
    assert [note.kind for note in study.caveats] == ["lost_constraint"]
    assert fields(study.with_roles({"x1": "ignored"}).reading_notes) == fields(notes)
    assert fields(study.with_roles({"x10": "input"}).reading_notes) == fields(notes[1:])


def test_notes_follow_their_columns_when_files_are_put_together(tmp_path):
    table = linear(40).astype(object)
    table.loc[7, "x2"] = "oops"
    bare = written(tmp_path, table.to_csv(index=False, header=False), "more.csv")
    named = written(tmp_path, linear(50).to_csv(index=False))
    (repair,) = (note for note in read(named, bare).notes if note.kind == "repair")
    assert repair.columns == ("x2",) and repair.startswith("more.csv: ")


def test_caveats_name_their_columns():
    table = linear()
    table.loc[table.x2 > table.x2.quantile(0.8), "y"] = np.nan
    table.loc[0, "x1"] = np.nan
    assert subjects(study_of(table).caveats) == [
        ("left_out", ("x1",)),
        ("failed_runs", ("y",)),
        ("failed_runs", ("y", "x2")),
    ]


def test_a_results_warning_is_its_note_of_doubt():
    found = analyzed(linear().assign(y=lambda t: (t.x1 - t.x1.mean()) ** 2), "correlation")
    assert fields(found.notes) == [("warning", ("y",), found.warning)]


def test_a_stored_answer_keeps_its_notes_and_one_with_bare_texts_opens():
    space = InputSpace({"a": {"family": "normal", "mean": 0, "std": 1}}, [])
    found = ask_model(space, lambda points: {"y": points[:, 0]}, "y > 9", "mc", 20)
    assert subjects(found.notes) == [("warning", ("y",)), ("method", ("y",))]
    stored = json.loads(json.dumps(found.to_stored()))
    assert fields(Reliability.from_stored(stored).notes) == fields(found.notes)
    older = Reliability.from_stored(stored | {"notes": [note.text for note in found.notes]})
    assert fields(older.notes) == [(note.kind, (), note.text) for note in found.notes]


@pytest.mark.parametrize(
    ("text", "kind", "columns"),
    [
        ("Set aside x10: it does not vary.", "role", ["x10"]),
        ("Set aside mass, dry, x1 and it: they do not vary.", "role", ["mass, dry", "x1", "it"]),
        ("Ignored mass, x1 and 12 others: not among the inputs named.", "role", ["mass", "x1"]),
        ("From the data, x10 and wear and tear look like responses.", "role", ["x10", "wear and tear"]),
        ("A constraint was left out: There is no column x1.", "lost_constraint", []),
        ("Percentages were divided by 100 in x1.", "reading", []),
    ],
)
def test_the_sentences_of_format_1_become_notes(text, kind, columns):
    roles = dict.fromkeys(["x1", "x10", "mass", "mass, dry", "it", "wear and tear"], "input")
    found = from_format_1({"format": 1, "settings": {"roles": roles}, "reading_notes": [text]})
    assert (found["format"], found["reading_notes"]) == (2, [{"kind": kind, "columns": columns, "text": text}])


@pytest.mark.parametrize("name", ["format-1", "format-2"])
def test_stored_studies_and_bundles_open_with_their_notes_and_are_written_in_format_6(name, home):
    store, described = Workspace().studies, home / "studies/kept/study.json"
    shutil.copytree(STORED / name, described.parent)
    for study_id in ("kept", import_bundle(store, STORED / f"{name}.sensiscope")):
        stored = store.open(study_id)
        assert fields(stored.study.notes) == BRACKET
        assert (stored.name, stored.run_groups, stored.study.runs) == ("Bracket", {"light": [0, 2, 3]}, 24)
        assert (stored.study.responses, stored.study.settings.constraints) == (["stress", "margin"], ["margin >= 0"])
    write_bundle(store, "kept", stream := io.BytesIO())
    assert json.loads(zipfile.ZipFile(stream).read("study.json"))["format"] == 6
    assert described.read_bytes() == (STORED / name / "study.json").read_bytes()
    store.update("kept", lambda stored: replace(stored, study=stored.study.with_roles({"run": "input"})))
    assert json.loads(described.read_bytes())["format"] == 6
    assert fields(store.open("kept").study.notes) == BRACKET[1:]


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("format-1", {"reading_notes": [{"type": "Script"}]}, "damaged"),
        ("format-1", {"reading_notes": "text"}, "damaged"),
        ("format-2", {"reading_notes": ["text"]}, "damaged"),
        ("format-2", {"reading_notes": [{"kind": "role", "columns": []}]}, "damaged"),
        ("format-2", {"reading_notes": [{"kind": "other", "columns": [], "text": ""}]}, "damaged"),
        ("format-2", {"reading_notes": [{"kind": "role", "columns": "run", "text": ""}]}, "damaged"),
        ("format-2", {"reading_notes": [{"kind": "role", "columns": [["run"]], "text": ""}]}, "damaged"),
        ("format-2", {"reading_notes": [{"kind": "role", "columns": [], "text": {"type": "Script"}}]}, "damaged"),
        ("format-2", {"uploads": [{"name": "a", "file": "../../outside.txt"}]}, "not in it"),
    ],
)
def test_a_bundle_of_either_format_is_checked(name, change, words):
    store, stream = Workspace().studies, io.BytesIO()
    with zipfile.ZipFile(STORED / f"{name}.sensiscope") as sound, zipfile.ZipFile(stream, "w") as changed:
        for member in sound.namelist():
            content = sound.read(member)
            changed.writestr(member, json.dumps(json.loads(content) | change) if member == "study.json" else content)
    with pytest.raises(SensiscopeError, match=words):
        import_bundle(store, stream)
    assert not store.listings()
