"""The mesh of an Abaqus input file. meshio keeps only its last block of nodes, and knows no parts."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import combinations, groupby
from pathlib import Path

import numpy as np

from sensiscope.arrays import Matrix
from sensiscope.errors import SensiscopeError
from sensiscope.meshes import Mesh
from sensiscope.wording import shortened

_SOLIDS = {4: "tetra", 10: "tetra", 5: "pyramid", 6: "wedge", 15: "wedge", 8: "hexahedron", 20: "hexahedron"}
_FACES = {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"}
_LINES = {2: "line", 3: "line"}
_ELEMENTS = {
    r"(?:[A-Z]*(?:C|COH|GK)3D|SC|CSS)(\d+)": _SOLIDS,
    r"(?:T[23]D|DC1D|AC1D|R[B]?2D|RB3D|RAX)(\d)": _LINES,
    r"(?:CPS|CPEG?|CG?AX|DCAX|ACAX|COHAX|[A-Z]*(?:C|COH)2D|M3D|SFM3D|R3D|D?S|STRI)(\d)": _FACES,
}
"""Each pattern finds the number of nodes in a type's name."""
_OF_AN_ORDER = re.compile(r"(?:(?:B|PIPE|ELBOW)[23]|D?SAX|[SF]*MG?AX)([123])|FRAME[23]D")
"""Beams and axisymmetric shells, which have three nodes if their order is 2."""
_WITHOUT_EXTENT = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|D?GAP|DCOUP|JOINT|ITS|PC3D")
_CORNERS = {"triangle": 3, "quad": 4, "tetra": 4, "pyramid": 5, "wedge": 6, "hexahedron": 8}
_GENERATING = {"NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY"}
_DEEPEST_INCLUDE = 10


@dataclass
class _Block:
    keyword: str
    options: dict[str, str]
    rows: list[list[str]] = field(default_factory=list)


@dataclass
class _Part:
    nodes: dict[int, list[float]] = field(default_factory=dict)
    elements: list[tuple[str, list[int]]] = field(default_factory=list)
    placing: list[list[float]] = field(default_factory=list)
    """Of an instance: a shift, and then two points on an axis with an angle in degrees."""

    def points(self) -> Matrix:
        points = np.array([_padded(own, 3) for own in self.nodes.values()]).reshape(-1, 3)
        shift, turn = (_padded(own, 7) for own in [*self.placing, [], []][:2])
        points = points + shift[:3]
        if not turn[6]:
            return points
        start, angle = np.array(turn[:3]), np.radians(turn[6])
        axis, arms = (turn[3:6] - start) / np.linalg.norm(turn[3:6] - start), points - start
        along = np.outer(arms @ axis, axis)
        return start + along + np.cos(angle) * (arms - along) + np.sin(angle) * np.cross(axis, arms)


def read(path: Path, may_include: bool) -> Mesh:
    """Points and cells are in the order of the file: instance by instance, and then what belongs to none."""
    parts, instances, rest = dict[str, _Part](), list[_Part](), _Part()
    part, is_in_assembly = rest, False
    for block in _blocks(_lines(path, _DEEPEST_INCLUDE * may_include)):
        keyword, options = block.keyword, block.options
        _refuse_if_computed(block)
        if keyword == "PART":
            part = parts[options["NAME"].upper()] = _Part()
        elif keyword == "INSTANCE":
            if (of := parts.get(options.get("PART", "").upper())) is None:
                raise SensiscopeError(f"The instance {options.get('NAME')} is of a part that is not in the file.")
            instances.append(part := _Part(dict(of.nodes), list(of.elements), [_numbers(row) for row in block.rows]))
        elif keyword in ("ENDPART", "ENDINSTANCE"):
            part = rest
        elif keyword in ("ASSEMBLY", "ENDASSEMBLY"):
            is_in_assembly = keyword == "ASSEMBLY"
        elif keyword == "NODE":
            part.nodes |= {int(label): place[:3] for label, *place in map(_numbers, block.rows)}
        elif keyword == "ELEMENT":
            part.elements += _elements(block)
    if part is not rest or is_in_assembly or (not instances and _overlap(list(parts.values()))):
        raise SensiscopeError("It ends before its parts are placed in an assembly, so it seems to be cut short.")
    return _joined([*(instances or parts.values()), rest])


def _overlap(parts: list[_Part]) -> bool:
    """As parts do that each lie at their own origin."""
    boxes = [np.array([points.min(axis=0), points.max(axis=0)]) for part in parts if len(points := part.points())]
    for first, second in combinations(boxes, 2):
        shared = np.minimum(first[1], second[1]) - np.maximum(first[0], second[0])
        is_flat = (first[0] == first[1]) | (second[0] == second[1])
        if np.where(is_flat, shared >= 0, shared > 0).all():
            return True
    return False


def _joined(parts: list[_Part]) -> Mesh:
    cells, start = list[tuple[str, list[int]]](), 0
    for part in parts:
        positions = {label: position for position, label in enumerate(part.nodes, start)}
        if lacking := next((k for _, nodes in part.elements for k in nodes if k not in positions), None):
            raise SensiscopeError(f"An element has the node {lacking}, which is not in the file.")
        cells += [(kind, [positions[label] for label in nodes]) for kind, nodes in part.elements]
        start += len(positions)
    is_plane = all(len(place) < 3 for part in parts for place in part.nodes.values())
    points = np.vstack([part.points() for part in parts])
    blocks = ((kind, [nodes for _, nodes in own]) for kind, own in groupby(cells, lambda cell: cell[0]))
    return Mesh(
        points[:, :2] if is_plane and not points[:, 2].any() else points,
        tuple((kind, np.array(own, np.int32)) for kind, own in blocks),
    )


def _elements(block: _Block) -> Iterator[tuple[str, list[int]]]:
    """By their corners. A long one goes on in the next line."""
    name, record = block.options["TYPE"].upper(), list[str]()
    if _WITHOUT_EXTENT.match(name):
        return
    kind, count = _shape_of(name)
    for row in block.rows:
        record += filter(None, row)
        if len(record) > count:
            nodes, record = list(map(int, record[1 : count + 1])), []
            yield kind, [nodes[0], nodes[-1]] if kind == "line" else nodes[: _CORNERS[kind]]
    if record:
        raise SensiscopeError(f"The element {record[0]} lacks some of its {count} nodes, so it seems to be cut short.")


def _shape_of(name: str) -> tuple[str, int]:
    if found := _OF_AN_ORDER.match(name):
        return "line", 3 if found[1] == "2" else 2
    for pattern, kinds in _ELEMENTS.items():
        if (found := re.match(pattern, name)) and (count := int(found[1])) in kinds:
            return kinds[count], count
    raise SensiscopeError(f"Its elements of the type {name} are not known. Save the mesh as .vtk or .vtu.")


def _refuse_if_computed(block: _Block) -> None:
    is_in_other_system = (block.keyword == "SYSTEM" and block.rows) or (
        block.keyword == "NODE" and block.options.get("SYSTEM", "R").upper() != "R"
    )
    if block.keyword in _GENERATING or is_in_other_system:
        raise SensiscopeError(
            f"Its *{block.keyword} computes nodes or elements, and that is not read. "
            "Write the file anew from Abaqus/CAE, or save the mesh as .vtk or .vtu."
        )


def _blocks(lines: Iterator[str]) -> Iterator[_Block]:
    block = _Block("", {})
    for line in lines:
        if line.startswith("*"):
            yield block
            block = _keyword(line)
        elif block.keyword in ("NODE", "ELEMENT", "INSTANCE", "SYSTEM"):
            block.rows.append([cell.strip() for cell in line.rstrip(", ").split(",")])
    yield block


def _lines(path: Path, depth: int) -> Iterator[str]:
    """Without comments, and with the files that it includes."""
    start = ""
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        for own in filter(lambda own: own and not own.startswith("**"), map(str.strip, stream)):
            goes_on = start and re.match("[A-Za-z]", own)
            if start and not goes_on:
                yield from _with_included(start, path, depth)
            line, start = start + own if goes_on else own, ""
            if line.startswith("*"):
                start = line if line.endswith(",") else ""
                yield from () if start else _with_included(line, path, depth)
            else:
                yield line


def _with_included(line: str, path: Path, depth: int) -> Iterator[str]:
    block = _keyword(line)
    if block.keyword != "INCLUDE":
        yield line
    if block.keyword in ("INCLUDE", "NODE", "ELEMENT") and (name := block.options.get("INPUT")):
        if not (depth and (other := path.parent / name).is_file()):
            raise SensiscopeError(f"It includes other files, and {name} cannot be read. Save the mesh as one file.")
        yield from _lines(other, depth - 1)


def _keyword(line: str) -> _Block:
    keyword, *options = re.findall(r'(?:"[^"]*"|[^,])+', line)
    pairs = (option.partition("=") for option in options)
    return _Block(_bare(keyword[1:]), {_bare(name): value.strip().strip('"') for name, _, value in pairs})


def _bare(word: str) -> str:
    return "".join(word.split()).upper()


def _numbers(cells: list[str]) -> list[float]:
    try:
        return [float(cell.upper().replace("D", "E") or 0) for cell in cells]
    except ValueError as error:
        raise SensiscopeError(f"The line “{shortened(', '.join(cells), 60)}” should hold only numbers.") from error


def _padded(numbers: list[float], count: int) -> list[float]:
    return [*numbers, *[0.0] * count][:count]
