import numpy as np
from _mechanics.plane_frame import ROTATION, Frame, X, Y, freedom

import sensiscope

# Nodes count from 1: the lower chord from left to right, then the upper one.
NODES = [(0, 0), (5, 0), (10, 0), (15, 0), (20, 0), (25, 0), (30, 0), (5, 4), (10, 5), (15, 5.5), (20, 5), (25, 4)]
PIN, ROLLER, LOADED = 1, 7, (3, 5)
MEMBERS_BY_AREA_IN_CM2 = {
    15: [(1, 2), (2, 3), (3, 4), (4, 5), (5, 6), (6, 7)],
    14: [(1, 8), (8, 9), (9, 10), (10, 11), (11, 12), (12, 7)],
    12: [(2, 8), (3, 9), (4, 10), (5, 11), (6, 12)],
    13: [(8, 3), (2, 9), (9, 4), (3, 10), (10, 5), (4, 11), (11, 6), (5, 12)],
}
AREAS, ENDS = zip(*((area, ends) for area, group in MEMBERS_BY_AREA_IN_CM2.items() for ends in group), strict=True)
TRUSS = Frame(np.array(NODES, dtype=float), np.array(ENDS) - 1)
MPA_PER_KN_PER_CM2 = 10

LOADS = ["left_load", "right_load"]
STRENGTHS = [f"strength_{number}" for number in range(1, len(ENDS) + 1)]
LOAD_VARIATION = 0.1
# Pearson's, for two lognormal loads whose logarithms have a correlation of 0.6.
LOAD_CORRELATION = ((1 + LOAD_VARIATION**2) ** 0.6 - 1) / LOAD_VARIATION**2


def unit_stresses():
    """A row for 1 kN at each loaded node. They do not depend on the modulus, which all members share."""
    held = freedom(PIN - 1, [X, Y]), freedom(ROLLER - 1, Y), freedom(range(len(NODES)), ROTATION)
    free, forces = TRUSS.free(*held), -np.eye(TRUSS.size)[freedom(np.array(LOADED) - 1, Y)]
    displacements = np.zeros_like(forces)
    displacements[:, free] = np.linalg.solve(TRUSS.stiffness(AREAS, 0)[np.ix_(free, free)], forces[:, free].T).T
    elongations = np.vecdot(TRUSS.to_deformations[:, 0], displacements[:, TRUSS.freedoms])
    return MPA_PER_KN_PER_CM2 * elongations / TRUSS.lengths


UNIT_STRESSES = unit_stresses()


@sensiscope.model(
    inputs=dict.fromkeys(LOADS, sensiscope.lognormal(160, 160 * LOAD_VARIATION))
    | dict.fromkeys(STRENGTHS, sensiscope.lognormal(276, 276 * 0.05)),
    correlation={tuple(LOADS): LOAD_CORRELATION},
    vectorized=True,
    units=dict.fromkeys(LOADS, "kN") | dict.fromkeys([*STRENGTHS, "margin", "stress"], "MPa"),
    constraints=["margin > 0"],
    geometry=sensiscope.geometry(NODES, TRUSS.elements, members={name: cell for cell, name in enumerate(STRENGTHS)}),
)
def truss(left_load, right_load, **strengths):
    """The stresses in a truss of 25 members under two correlated loads, and the least margin of strength."""
    stress = np.stack([left_load, right_load], axis=-1) @ UNIT_STRESSES
    strength = np.stack([strengths[name] for name in STRENGTHS], axis=-1)
    return {"margin": np.min(strength - abs(stress), axis=-1), "stress": stress}
