import numpy as np
from scipy import stats

import sensiscope

ANGLE = stats.uniform(-np.pi, 2 * np.pi)


@sensiscope.model(inputs={"x1": ANGLE, "x2": ANGLE, "x3": ANGLE}, vectorized=True, constraints=["y <= 9"])
def ishigami(x1, x2, x3):
    """The Ishigami function: x3 acts only together with x1."""
    return {"y": np.sin(x1) * (1 + 0.1 * x3**4) + 7 * np.sin(x2) ** 2}
