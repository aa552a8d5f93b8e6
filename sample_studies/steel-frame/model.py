from _mechanics.steel_frame import GEOMETRY, PROGRESS, UNITS, YIELD_STRESSES, collapse
from scipy import stats

import sensiscope


@sensiscope.model(
    inputs=dict.fromkeys(YIELD_STRESSES, stats.uniform(205, 291 - 205)),
    units=UNITS | {"hinge_margin": "%", "sway": "mm"},
    histories=dict.fromkeys(["sway", "load_factor"], ("Progress to collapse", PROGRESS)),
    geometry=GEOMETRY,
)
def steel_frame(**yield_stresses):
    """How a steel frame collapses, and at what load factor, with a uniform yield stress in each of ten members."""
    return collapse(yield_stresses)._asdict()
