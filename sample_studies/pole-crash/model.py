import numpy as np
from _mechanics.crash_car import car
from _mechanics.head_injury import head_injury_criterion
from _mechanics.newmark import motions
from scipy import constants, stats

import sensiscope

THICKNESS = stats.uniform(1, 4)
SPEED = 15.64
STEP = 1e-4
TIMES = STEP * np.arange(1201)
STORED = slice(8, None, 8)
CABIN = 1


@sensiscope.model(
    inputs={"tbumper": THICKNESS, "thood": THICKNESS},
    vectorized=True,
    units={
        "tbumper": "mm",
        "thood": "mm",
        "Intru1": "mm",
        "Intru2": "mm",
        "Intrusion": "mm",
        "mass": "kg",
        "deceleration": "g",
    },
    constraints=["Intrusion <= 300"],
    histories={"deceleration": ("Time [ms]", 1000 * TIMES[STORED])},
)
def pole_crash(tbumper, thood):
    """A small car of two masses hits a rigid pole, its bumper flattens and bends, and its hood folds."""
    chain = car(tbumper, thood)
    travel, cabin = 0, []
    for motion in motions(chain, STEP, np.zeros((len(TIMES), 1)), SPEED):
        travel = np.maximum(travel, motion.displacement)
        cabin.append(motion.acceleration[:, CABIN])
    front_travel, cabin_travel = 1000 * travel.T
    deceleration = -np.column_stack(cabin) / constants.g
    return {
        "HIC": head_injury_criterion(deceleration, STEP),
        "Intru1": front_travel,
        "Intru2": cabin_travel,
        "Intrusion": cabin_travel - front_travel,
        "mass": chain.masses.sum(axis=1),
        "deceleration": deceleration[:, STORED],
    }
