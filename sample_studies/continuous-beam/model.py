import numpy as np
from _mechanics.plane_frame import ROTATION, Frame, X, Y, freedom
from scipy import stats

import sensiscope

BAYS, LOADED_BAY, FREQUENCY = 20, 3, 10
WIDTH, DENSITY = 0.04, 7800
# The mean, the coefficient of variation and the unit.
OF_BAYS = {"depth": (1, 0.05, "mm"), "length": (0.36, 0.05, "m"), "modulus": (210, 0.03, "GPa")}
OF_SUPPORTS = {"spring": (200, 0.1, "N/m"), "rotation_spring": (40, 0.16, "N m/rad"), "dashpot": (0.4, 0.25, "N s/m")}


def numbered(kind):
    return [f"{kind}_{number}" for number in range(1, BAYS + 1 + (kind in OF_SUPPORTS))]


def declared():
    inputs, units = {}, {"deflection": "mm", "amplitude": "mm"}
    for kind, (mean, variation, unit) in (OF_BAYS | OF_SUPPORTS).items():
        inputs |= dict.fromkeys(numbered(kind), sensiscope.truncated(stats.norm(mean, mean * variation), low=0))
        units |= dict.fromkeys(numbered(kind), unit)
    return inputs, units


def drawing():
    """The bays, then a stub under each support."""
    supports, span = range(BAYS + 1), OF_BAYS["length"][0]
    points = [(round(span * support, 2), y) for y in (0, -span) for support in supports]
    cells = [(bay, bay + 1) for bay in range(BAYS)] + [(support, BAYS + 1 + support) for support in supports]
    first_cells = dict.fromkeys(OF_BAYS, 0) | dict.fromkeys(OF_SUPPORTS, BAYS)
    members = {name: cell for kind, first in first_cells.items() for cell, name in enumerate(numbered(kind), first)}
    return sensiscope.geometry(points, cells, members=members)


INPUTS, UNITS = declared()


@sensiscope.model(inputs=INPUTS, units=UNITS, geometry=drawing())
def continuous_beam(**inputs):
    """A beam on 21 elastic supports, with 1 N in its third bay: its deflection, and its amplitude at 10 Hz."""
    given = {kind: np.array([inputs[name] for name in numbered(kind)]) for kind in OF_BAYS | OF_SUPPORTS}
    depth, modulus = np.repeat(given["depth"], 2) / 1000, np.repeat(given["modulus"], 2) * 1e9
    x = np.cumsum([0, *np.repeat(given["length"] / 2, 2)])
    points = np.arange(len(x))
    beam = Frame(np.column_stack([x, np.zeros_like(x)]), np.column_stack([points[:-1], points[1:]]))

    omega, supports = 2 * np.pi * FREQUENCY, points[::2]
    grounded = np.zeros(beam.size, dtype=complex)
    grounded[freedom(supports, Y)] = given["spring"] + 1j * omega * given["dashpot"]
    grounded[freedom(supports, ROTATION)] = given["rotation_spring"]
    stiffness = beam.stiffness(0, modulus * WIDTH * depth**3 / 12) + np.diag(grounded)
    dynamic = stiffness - omega**2 * beam.mass(DENSITY * WIDTH * depth)

    def largest_under_force(matrix):
        free, motion = beam.free(freedom(points, X)), np.zeros_like(grounded)
        motion[free] = np.linalg.solve(matrix[np.ix_(free, free)], free == freedom(2 * LOADED_BAY - 1, Y))
        return 1000 * abs(motion[freedom(points, Y)]).max()

    return {"deflection": largest_under_force(stiffness.real), "amplitude": largest_under_force(dynamic)}
