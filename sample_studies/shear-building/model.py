import math
import os
from dataclasses import replace
from pathlib import Path

import numpy as np
from _mechanics.ground_motion import near_fault_pulse, read_at2
from _mechanics.newmark import motions
from _mechanics.shear_building import GRAVITY, building
from scipy import stats

import sensiscope

MEANS = {"w": 100, "wR": 50, "k": 326.32, "Fy": 50, "alpha": 0.2, "factor": 0.1}
FIRST_FLOOR, ROOF = 0, -1

# The path of a PEER .AT2 file in this variable takes the place of the synthetic pulse.
RECORD = os.environ.get("SHEAR_BUILDING_RECORD")
GROUND = (read_at2(Path(RECORD)) if RECORD else near_fault_pulse()).refined(0.01).with_unit_peak()


def steps_every(seconds):
    """More sparsely where that would make over 500."""
    stride = max(round(seconds / GROUND.step), math.ceil(len(GROUND.times) / 500))
    return range(stride, len(GROUND.times), stride)


STORED, IN_LOOPS = steps_every(0.05), steps_every(0.03)


@sensiscope.model(
    inputs={name: stats.norm(mean, mean / 10) for name, mean in MEANS.items()},
    vectorized=True,
    units={
        "w": "kip",
        "wR": "kip",
        "k": "kip/in",
        "Fy": "kip",
        "factor": "g",
        "peak_roof_displacement": "in",
        "peak_roof_acceleration": "in/s²",
        "peak_first_floor_displacement": "in",
        "peak_first_floor_acceleration": "in/s²",
        "roof_displacement": "in",
        "first_storey_drift": "in",
        "first_storey_shear": "kip",
    },
    histories={
        "roof_displacement": ("Time [s]", GROUND.times[STORED]),
        "first_storey_drift": ("Time [s]", GROUND.times[IN_LOOPS]),
        "first_storey_shear": ("Time [s]", GROUND.times[IN_LOOPS]),
    },
)
def shear_building(w, wR, k, Fy, alpha, factor):
    """A six-storey building with yielding storeys in an earthquake; its motion is relative to the ground."""
    shaking = GRAVITY * np.outer(GROUND.accelerations, factor)
    displacement, acceleration, roof, drift, shear = 0, 0, [], [], []
    for count, motion in enumerate(motions(building(w, wR, k, Fy, alpha), GROUND.step, shaking)):
        displacement = np.maximum(displacement, np.abs(motion.displacement))
        acceleration = np.maximum(acceleration, np.abs(motion.acceleration))
        if count in STORED:
            roof.append(motion.displacement[:, ROOF])
        if count in IN_LOOPS:
            drift.append(motion.displacement[:, FIRST_FLOOR])
            shear.append(motion.force[:, FIRST_FLOOR])
    return {
        "peak_roof_displacement": displacement[:, ROOF],
        "peak_roof_acceleration": acceleration[:, ROOF],
        "peak_first_floor_displacement": displacement[:, FIRST_FLOOR],
        "peak_first_floor_acceleration": acceleration[:, FIRST_FLOOR],
        "roof_displacement": np.column_stack(roof),
        "first_storey_drift": np.column_stack(drift),
        "first_storey_shear": np.column_stack(shear),
    }


if RECORD:
    shear_building = replace(shear_building, files=(Path(RECORD).resolve(),))
