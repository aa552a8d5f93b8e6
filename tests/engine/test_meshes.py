"""Abaqus' input files, and files on which a library would loop, fill the memory or crash."""

import os
import time
import tracemalloc

import meshio
import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.spatial.transform import Rotation

import sensiscope
from sensiscope import SensiscopeError, limits
from sensiscope.arrays import memoized
from sensiscope.confinement import confined
from sensiscope.structure import uploaded
from tests.tables import read, written

CORNERS = np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])


def square(first=1, shift=0):
    nodes = "".join(f"{first + k}, {x + shift}, {y}, {z}\n" for k, (x, y, z) in enumerate(CORNERS))
    return f"*Node\n{nodes}*Element, type=S4R\n{first}, {', '.join(str(first + k) for k in range(4))}\n"


def part(name, shift=0):
    return f"*Part, name={name}\n{square(1, shift)}*End Part\n"


def assembly(*instances):
    placed = "".join(f"*Instance, name=I{k}, part={own}\n*End Instance\n" for k, own in enumerate(instances))
    return f"*Assembly, name=Assembly\n{placed}*End Assembly\n"


def drawn(folder, text):
    found = sensiscope.geometry(written(folder, text, "mesh.inp"))
    return [np.array(found.points)[shape] for shape in found.shapes]


@pytest.mark.parametrize(
    "text",
    [
        square() + square(11, 5),
        part("Left") + part("Right", 5) + part("Spare", 9) + assembly("Left", "right"),
        part("Left") + part("Right", 5),
        part('"A, b"') + assembly('"A, b"', '"A, b"\n5., 0., 0.'),
        "*Part, name=A\n*End Part\n" + assembly(f"A\n{square()}", f"A\n5, 0, 0\n{square()}"),
        (square() + "*Node Output\nU, RF\n" + square(5, 5)).replace("\n2,", "\n** a remark\n2,").lower(),
        square().replace("*Element, ", "*Element,\n") + "*Element, type=MASS\n9, 1\n*Include, input=more.inp\n",
    ],
    ids=["blocks", "parts", "parts in place", "one part twice", "meshed instances", "remarks", "included"],
)
def test_two_squares_of_abaqus(tmp_path, text):
    written(tmp_path, square(5, 5), "more.inp")
    assert np.array(drawn(tmp_path, text)) == approx(np.array([CORNERS, CORNERS + np.array([5, 0, 0])]))


def test_an_instance_is_shifted_and_then_turned(tmp_path):
    shift, start, end = np.array([[1, 2, 3], [0.5, 0, 1], [2, 1, 4]])
    placing = f"A\n1, 2, 3\n{', '.join(map(str, [*start, *end]))}, 70"
    turn = Rotation.from_rotvec(70 * (end - start) / np.linalg.norm(end - start), degrees=True)
    assert drawn(tmp_path, part("A") + assembly(placing))[0] == approx(start + turn.apply(CORNERS + shift - start))


@pytest.mark.parametrize(
    ("kind", "nodes", "corners"),
    [("C3D20R", 20, [4] * 6), ("DC3D10", 10, [3] * 4), ("CAX8R", 8, [4]), ("STRI65", 6, [3]), ("B32", 3, [2])],
)
def test_an_element_is_drawn_by_its_corners(tmp_path, kind, nodes, corners):
    points = "".join(f"{k}, {k}, {k * k}, 1\n" for k in range(1, nodes + 1))
    labels = ", ".join(map(str, range(1, nodes + 1))).replace(" 16,", "\n16,")
    shapes = drawn(tmp_path, f"*NODE\n{points}*ELEMENT, TYPE={kind}\n1, {labels}\n")
    assert list(map(len, shapes)) == corners
    assert kind != "B32" or shapes[0][:, 0].tolist() == [1, 3]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (square()[:-4], "lacks some of its 4 nodes"),
        (square().replace("\n4, 0", "\n7, 0"), "node 4, which is not in the file"),
        (part("A") + part("B"), "cut short"),
        (part("A") + part("B").replace(", 1.0, 0.0", ", 0.0, 0.0"), "cut short"),
        (square().replace("2, 1.0", "2, l.0"), "“2, l.0, 0.0, 0.0” should hold only numbers"),
        (part("A") + assembly("A", "A").rpartition("*Instance")[0], "cut short"),
        (square() + "*Ngen\n1, 4\n", "computes nodes"),
        ("*System\n5, 0, 0\n" + square(), "computes nodes"),
        (square().replace("S4R", "U7"), "type U7"),
        ("*Node, input=../nodes.txt\n", "includes other files"),
    ],
)
def test_what_would_be_drawn_wrongly_is_refused(text, words):
    with pytest.raises(SensiscopeError, match=f"plate.inp: .*{words}"):
        uploaded("plate.inp", text.encode())


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(limits, "MESH_SECONDS", (0.5, 1))


@pytest.mark.parametrize(
    ("name", "text"), [("a.bdf", "BEGIN BULK\n$ Nodes\n"), ("a.off", "OFF\n"), ("a.ply", "ply\nformat ascii 1.0\n")]
)
def test_a_mesh_that_is_cut_short_is_named(tmp_path, impatient, name, text):
    with pytest.raises(SensiscopeError, match=f"{name}: Reading it was stopped after .* cut short"):
        sensiscope.geometry(written(tmp_path, text, name))


@settings(max_examples=25)
@given(st.sampled_from([".vtk", ".vtu", ".inp", ".obj", ".stl", ".mesh"]), st.floats(0, 1))
def test_a_mesh_cut_anywhere_gives_cells_or_a_message(tmp_path, impatient, suffix, share):
    meshio.write(path := tmp_path / f"whole{suffix}", meshio.Mesh(CORNERS, [("triangle", [[0, 1, 2], [0, 2, 3]])]))
    content = path.read_bytes()
    try:
        assert uploaded(path.name, content[: int(share * len(content))]).cells in (1, 2)
    except SensiscopeError as error:
        assert path.name in str(error)


def test_a_small_table_that_unpacks_to_gigabytes_is_stopped(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PARSER_BYTES", 200 * 10**6)
    texts = pa.DictionaryArray.from_arrays(np.zeros(20_000, np.int32), ["x" * 100_000])
    pyarrow.parquet.write_table(pa.table({"a": texts}), path := tmp_path / "runs.parquet", store_schema=False)
    with pytest.raises(SensiscopeError, match=r"runs.parquet: Reading it was stopped at 0.2 GB"):
        read(path)


def test_a_parser_that_crashes_or_waits_leaves_the_next_one_working():
    with pytest.raises(SensiscopeError, match="crashed the reader"):
        confined(os._exit, 139, size=0)
    with pytest.raises(SensiscopeError, match="was stopped after"):
        confined(time.sleep, 100, size=0, seconds=(0.02, 0))
    assert confined(os.getpid, size=0) == confined(os.getpid, size=0) != os.getpid()


@pytest.mark.parametrize("wrap", [lambda x: ([x], {}), lambda x: ([[x, x]], {}), lambda x: ([], {"given": (x,)})])
def test_large_arguments_are_neither_copied_nor_kept(wrap):
    positional, named = wrap(np.zeros(2_000_000))
    work = memoized(lambda given: 1)
    tracemalloc.start()
    try:
        assert work(*positional, **named) == 1
        assert tracemalloc.get_traced_memory()[1] < 10**6
    finally:
        tracemalloc.stop()
