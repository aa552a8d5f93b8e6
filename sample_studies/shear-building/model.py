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

# The history is kept every 0.05 s, or more sparsely where that would make over 1,000 steps.
STRIDE = max(round(0.05 / GROUND.step), math.ceil(len(GROUND.times) / 1000))
STORED = range(STRIDE, len(GROUND.times), STRIDE)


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
    },
    histories={"roof_displacement": ("Time [s]", GROUND.times[STORED])},
)
def shear_building(w, wR, k, Fy, alpha, factor):
    """A six-storey building with yielding storeys in an earthquake; its motion is relative to the ground."""
    shaking = GRAVITY * np.outer(GROUND.accelerations, factor)
    displacement, acceleration, roof = 0, 0, []
    for count, motion in enumerate(motions(building(w, wR, k, Fy, alpha), GROUND.step, shaking)):
        displacement = np.maximum(displacement, np.abs(motion.displacement))
        acceleration = np.maximum(acceleration, np.abs(motion.acceleration))
        if count in STORED:
            roof.append(motion.displacement[:, ROOF])
    return {
        "peak_roof_displacement": displacement[:, ROOF],
        "peak_roof_acceleration": acceleration[:, ROOF],
        "peak_first_floor_displacement": displacement[:, FIRST_FLOOR],
        "peak_first_floor_acceleration": acceleration[:, FIRST_FLOOR],
        "roof_displacement": np.column_stack(roof),
    }


if RECORD:
    shear_building = replace(shear_building, files=(Path(RECORD).resolve(),))
