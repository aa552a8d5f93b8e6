"""One of the two planes of a tied arch, in metres, newtons and kilograms."""

from itertools import pairwise

import numpy as np
from _mechanics.plane_frame import Frame, X, Y, freedom
from scipy import linalg, stats

import sensiscope

# The nominal value, how far it may be off as a fraction, the unit, and the part of the bridge.
PARAMETERS = {
    "tube_modulus": (210, 0.3, "GPa", "tubes"),
    "rib_modulus": (45.6, 0.3, "GPa", "rib"),
    "rib_inertia": (0.0147196, 0.3, "m⁴", "rib"),
    "rib_density": (2871.14, 0.3, "kg/m³", "rib"),
    "rib_area": (0.4311, 0.3, "m²", "rib"),
    "wall_modulus": (28.5, 0.3, "GPa", "wall"),
    "wall_density": (2500, 0.3, "kg/m³", "wall"),
    "deck_modulus": (30, 0.3, "GPa", "deck"),
    "deck_density": (2500, 0.3, "kg/m³", "deck"),
    "deck_thickness": (0.25, 0.2, "m", "deck"),
    "girder_modulus": (34.5, 0.3, "GPa", "girders"),
    "girder_inertia": (0.0756, 0.3, "m⁴", "girders"),
    "suspender_area": (0.002494, 0.3, "m²", "suspenders"),
    "cable_area": (0.0044428, 0.3, "m²", "cable"),
    "spring_stiffness": (5e5, 0.3, "N/m", "spring"),
}
FREQUENCIES = ["first_frequency", "second_frequency", "third_frequency", "fourth_frequency"]
GPA = 1e9

SPAN, RISE, PANELS = 90, 18, 18
RIB_DEPTH, RIBS_PER_CHORD = 2.5, 2
TUBE_AREA, STEEL_DENSITY, STRAND_MODULUS = 0.012, 7850, 195 * GPA
DECK_WIDTH = 20
WALL_HEIGHT, WALL_THICKNESS = 1, 0.25
GIRDER_MASS = 30_000


def parabola(x):
    return 4 * RISE * x / SPAN * (1 - x / SPAN)


STATIONS = np.linspace(0, SPAN, PANELS + 1)
MIDWAY = (STATIONS[:-1] + STATIONS[1:]) / 2
POINTS = np.array(
    [(x, 0) for x in STATIONS]
    + [(x, parabola(x)) for x in STATIONS[1:-1]]
    + [(x, parabola(x) + RIB_DEPTH) for x in MIDWAY]
)
PIN, ROLLER = 0, PANELS
DECK = range(PIN, ROLLER + 1)
LOWER_CHORD = [PIN, *range(PANELS + 1, 2 * PANELS), ROLLER]
UPPER_CHORD = range(2 * PANELS, 3 * PANELS)
PARTS = {
    "rib": [*pairwise(LOWER_CHORD), *pairwise(UPPER_CHORD)],
    "tubes": [(top, end) for top, ends in zip(UPPER_CHORD, pairwise(LOWER_CHORD), strict=True) for end in ends],
    "deck": list(pairwise(DECK)),
    "wall": list(pairwise(DECK)),
    "suspenders": list(zip(DECK[1:-1], LOWER_CHORD[1:-1], strict=True)),
    "cable": [(PIN, ROLLER)],
}
FRAMES = {part: Frame(POINTS, np.array(elements)) for part, elements in PARTS.items()}


def beams(part, modulus, density, area, inertia):
    """Their stiffness and their mass."""
    frame = FRAMES[part]
    return np.array([frame.stiffness(modulus * GPA * area, modulus * GPA * inertia), frame.mass(density * area)])


def frequencies(given):
    rib = RIBS_PER_CHORD * np.array([given["rib_area"], given["rib_inertia"]])
    slab = DECK_WIDTH / 2 * np.array([given["deck_thickness"], given["deck_thickness"] ** 3 / 12])
    wall = WALL_THICKNESS * np.array([WALL_HEIGHT, WALL_HEIGHT**3 / 12])
    stiffness, mass = (
        beams("rib", given["rib_modulus"], given["rib_density"], *rib)
        + beams("tubes", given["tube_modulus"], STEEL_DENSITY, TUBE_AREA, 0)
        + beams("deck", given["deck_modulus"], given["deck_density"], *slab)
        + beams("wall", given["wall_modulus"], given["wall_density"], *wall)
    )
    # A cross girder is a spring in series with its suspender: its mean sag under an even load, per load at one end.
    sag = 2 * DECK_WIDTH**3 / (120 * given["girder_modulus"] * GPA * given["girder_inertia"])
    lengths = FRAMES["suspenders"].lengths
    stretch = lengths / (STRAND_MODULUS * given["suspender_area"])
    stiffness += FRAMES["suspenders"].stiffness(lengths / (stretch + sag), 0)
    stiffness += FRAMES["cable"].stiffness(STRAND_MODULUS * given["cable_area"], 0)
    sliding, girders = freedom(ROLLER, X), freedom(np.c_[DECK[1:-1]], [X, Y])
    stiffness[sliding, sliding] += given["spring_stiffness"]
    mass[girders, girders] += GIRDER_MASS / 2

    free = FRAMES["deck"].free(freedom(PIN, [X, Y]), freedom(ROLLER, Y))
    kept = np.ix_(free, free)
    # The lowest modes are the largest of the inverse problem, where they keep all their digits.
    inverse = linalg.eigvalsh(mass[kept], stiffness[kept])[::-1][: len(FREQUENCIES)]
    return 1 / (2 * np.pi * np.sqrt(inverse))


def drawing():
    """The wall, the cross girders, the cable and the spring are drawn beside the deck, so that they show."""
    lines = {part: POINTS[np.array(elements)] for part, elements in PARTS.items()}
    lines["wall"] = np.array([[(0, 1.2), (SPAN, 1.2)]])
    lines["girders"] = np.array([[(x, 0), (x, -1.5)] for x in STATIONS[1:-1]])
    lines["cable"] = np.array([[(0, -2.5), (SPAN, -2.5)]])
    lines["spring"] = np.array([[(SPAN, 0), (SPAN + 4, 0)]])
    points, ends = np.unique(np.concatenate(list(lines.values())).reshape(-1, 2).round(2), axis=0, return_inverse=True)
    parts = np.repeat(list(lines), [len(own) for own in lines.values()])
    members = {name: np.flatnonzero(parts == part) for name, (*_, part) in PARAMETERS.items()}
    return sensiscope.geometry(points, ends.reshape(-1, 2), members=members)


NOMINAL_FREQUENCIES = frequencies({name: nominal for name, (nominal, *_) in PARAMETERS.items()})


@sensiscope.model(
    inputs={name: stats.uniform(value * (1 - off), 2 * value * off) for name, (value, off, *_) in PARAMETERS.items()},
    units={name: unit for name, (_, _, unit, _) in PARAMETERS.items()}
    | dict.fromkeys(FREQUENCIES, "Hz")
    | {"misfit": "%"},
    geometry=drawing(),
)
def arch_bridge(**parameters):
    """The first four frequencies of a tied arch, and the root mean square of their errors against the nominal ones."""
    found = frequencies(parameters)
    misfit = 100 * np.sqrt(np.mean((found / NOMINAL_FREQUENCIES - 1) ** 2))
    return {"misfit": misfit, **dict(zip(FREQUENCIES, found, strict=True))}
