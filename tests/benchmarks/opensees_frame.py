"""The frame UP36H in OpenSees, in kip and inch. It shares no code or data with the sample's solver."""

import os
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np
import openseespy.opensees as ops

KSI_PER_MPA = 0.1450377
COLUMN_LINES, LEVELS = {"A": 0, "B": 240, "C": 816}, {"0": 0, "1": 240, "2": 420}
PLATES = {  # depth, flange width, web thickness, flange thickness
    "W8x13": (7.99, 4.00, 0.230, 0.255),
    "W8x15": (8.11, 4.02, 0.245, 0.315),
    "W14x109": (14.3, 14.6, 0.525, 0.860),
    "W14x120": (14.5, 14.7, 0.590, 0.940),
    "W14x132": (14.7, 14.7, 0.645, 1.03),
    "W21x44": (20.7, 6.50, 0.350, 0.450),
    "W27x84": (26.7, 10.0, 0.460, 0.640),
    "W27x102": (27.1, 10.0, 0.515, 0.830),
    "W36x170": (36.2, 12.0, 0.680, 1.10),
}
MEMBERS = {  # from, to, shape, kip per foot
    1: ("A0", "A1", "W8x15", 0),
    2: ("B0", "B1", "W14x132", 0),
    3: ("C0", "C1", "W14x120", 0),
    4: ("A1", "A2", "W8x13", 0),
    5: ("B1", "B2", "W14x120", 0),
    6: ("C1", "C2", "W14x109", 0),
    7: ("A1", "B1", "W27x84", 7.5),
    8: ("B1", "C1", "W36x170", 7.5),
    9: ("A2", "B2", "W21x44", 3.5),
    10: ("B2", "C2", "W27x102", 3.5),
}
JOINTS = {line + level: tag for tag, (level, line) in enumerate(((v, h) for v in LEVELS for h in COLUMN_LINES), 1)}


class Model(NamedTuple):
    element: str = "forceBeamColumn"
    per_column: int = 2
    per_beam: int = 4
    integration: tuple[str, int] = ("Lobatto", 4)
    transformation: str = "PDelta"
    lumped: bool = False
    """Whether the beams' loads act at their nodes."""
    lean: float = 0
    """To the right, over the height."""
    step: float = 0.08
    """Of the point that moves most, in inches."""


def _build(yield_stresses, model):
    """Gives the elements of each member, in order."""
    ops.wipe()
    ops.logFile(os.devnull, "-noEcho")
    ops.model("basic", "-ndm", 2, "-ndf", 3)
    for (line, level), tag in JOINTS.items():
        ops.node(tag, float(COLUMN_LINES[line] + model.lean * LEVELS[level]), float(LEVELS[level]))
        if level == "0":
            ops.fix(tag, 1, 1, 0)
    ops.geomTransf(model.transformation, 1)
    ops.timeSeries("Linear", 1)
    ops.pattern("Plain", 1, 1)
    tags, elements = count(len(JOINTS) + 1), {}
    for (member, (start, end, shape, load)), stress in zip(MEMBERS.items(), yield_stresses, strict=True):
        ops.uniaxialMaterial("Steel01", member, float(stress * KSI_PER_MPA), 29_000.0, 0.001)
        depth, width, web, flange = PLATES[shape]
        ops.section("WFSection2d", member, member, depth, web, width, flange, 12, 2)
        ops.beamIntegration(model.integration[0], member, member, model.integration[1])
        parts = model.per_beam if load else model.per_column
        inner = [next(tags) for _ in range(parts - 1)]
        places = np.linspace(ops.nodeCoord(JOINTS[start]), ops.nodeCoord(JOINTS[end]), parts + 1)
        for tag, place in zip(inner, places[1:-1].tolist(), strict=True):
            ops.node(tag, *place)
        elements[member] = [next(tags) for _ in range(parts)]
        for tag, nodes in zip(elements[member], pairwise([JOINTS[start], *inner, JOINTS[end]]), strict=True):
            ops.element(model.element, tag, *nodes, 1, member)
        if load and model.lumped:
            half = load / 12 * float(places[1, 0] - places[0, 0]) / 2
            for tag in elements[member]:
                for node in ops.eleNodes(tag):
                    ops.load(node, 0.0, -half, 0.0)
        elif load:
            ops.eleLoad("-ele", *elements[member], "-type", "-beamUniform", -load / 12)
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system("BandGeneral")
    ops.test("NormDispIncr", 1e-6, 25)
    ops.algorithm("Newton")
    ops.integrator("LoadControl", 0.1)
    ops.analysis("Static")
    return elements


def _translations(nodes):
    return np.array([ops.nodeDisp(node)[:2] for node in nodes])


def _factors_past_the_peak(step):
    """The load factor at each equilibrium. Whichever point moved most is pushed on, since the sway may turn back."""
    nodes = ops.getNodeTags()
    before, peak = _translations(nodes), 0
    ops.analyze(1)
    for _ in range(2000):
        yield (factor := ops.getLoadFactor(1))
        if factor < (peak := max(peak, factor)) - 1e-4:
            return
        now = _translations(nodes)
        moved, before = now - before, now
        node, direction = np.unravel_index(abs(moved).argmax(), moved.shape)
        _push(nodes[node], int(direction) + 1, np.copysign(step, moved[node, direction]))
    raise RuntimeError("The load has no peak.")


def _push(node, direction, step):
    for share in (1, 0.3, 0.1, 2, 0.01):
        for algorithm in ("Newton", "KrylovNewton"):
            ops.algorithm(algorithm)
            ops.integrator("DisplacementControl", node, direction, float(share * step))
            if ops.analyze(1) == 0:
                return
    raise RuntimeError(f"No equilibrium beyond a load factor of {ops.getLoadFactor(1)}.")


def limit_point(yield_stresses, model):
    _build(yield_stresses, model)
    return max(_factors_past_the_peak(model.step))


def last_converged(yield_stresses, model, rise=0.01):
    """Under equal steps of load, with no second try."""
    _build(yield_stresses, model)
    ops.integrator("LoadControl", rise)
    for done in range(round(3 / rise)):
        if ops.analyze(1):
            return done * rise
    raise RuntimeError("The load has no peak.")


class Path(NamedTuple):
    """Up to the limit point."""

    factors: np.ndarray
    sway: np.ndarray
    """Of the left roof joint, in mm to the right."""
    hinge_margins: np.ndarray
    """For the start, the span and the end of each member, as the sample defines them."""


def path(yield_stresses, model):
    elements = _build(yield_stresses, model)
    stations = range(1, model.integration[1] + 1)
    factors, sway, forces = [], [], {member: [] for member in MEMBERS}
    for factor in _factors_past_the_peak(model.step):
        factors.append(factor)
        sway.append(25.4 * ops.nodeDisp(JOINTS["A2"], 1))
        for member, tags in elements.items():
            forces[member].append([ops.eleResponse(tag, "section", k, "force") for tag in tags for k in stations])
    rising = slice(np.argmax(factors) + 1)
    factors, margins = np.array(factors[rising]), []
    for (member, tags), stress in zip(elements.items(), yield_stresses, strict=True):
        used = _utilisation(np.array(forces[member][rising]) / (stress * KSI_PER_MPA), PLATES[MEMBERS[member][2]])
        within = np.array(ops.eleResponse(tags[0], "integrationPoints")) / _length(tags[0])
        along = np.add.outer(range(len(tags)), within).ravel() / len(tags)
        parts = along < 0.15, (along >= 0.15) & (along <= 0.85), along > 0.85
        margins.append([_margin(factors / factors[-1], used[:, part].max(axis=1)) for part in parts])
    return Path(factors, np.array(sway[rising]), np.array(margins))


def _length(element):
    return np.linalg.norm(np.subtract(*map(ops.nodeCoord, ops.eleNodes(element))))


def _utilisation(forces, plates):
    """Of forces over the yield stress: how far along their ray they are to 95% of the plates' reduced moment."""
    depth, width, web, flange = plates
    core = np.linspace(0, depth, 2001)
    in_flanges = np.maximum(core, depth - 2 * flange)
    area = web * np.minimum(core, depth - 2 * flange) + width * (in_flanges - (depth - 2 * flange))
    modulus = (width * (depth**2 - in_flanges**2) + web * (in_flanges**2 - core**2)) / 4
    axial, moment = np.moveaxis(abs(forces), -1, 0)
    reach = np.interp(np.arctan2(axial, moment), np.arctan2(area, 0.95 * modulus), np.hypot(area, 0.95 * modulus))
    return np.hypot(axial, moment) / reach


def _margin(loads, used):
    for (below, above), (less, more) in zip(pairwise(loads), pairwise(used), strict=True):
        if more >= 1:
            return 100 * (below + (above - below) * (1 - less) / (more - less) - 1)
    return min(100 * (1 / used.max() - 1), 50)
