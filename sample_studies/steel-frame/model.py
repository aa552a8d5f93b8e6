from _mechanics.steel_frame import GEOMETRY, UNITS, YIELD_STRESSES, collapse_factor
from scipy import stats

import sensiscope


@sensiscope.model(inputs=dict.fromkeys(YIELD_STRESSES, stats.uniform(205, 291 - 205)), units=UNITS, geometry=GEOMETRY)
def steel_frame(**yield_stresses):
    """The load factor at which a steel frame collapses, with a uniform yield stress in each of ten members."""
    return {"collapse_factor": collapse_factor(yield_stresses)}
