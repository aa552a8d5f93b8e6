from scipy import stats

import sensiscope


@sensiscope.model(inputs=dict.fromkeys(["x1", "x2", "x3"], stats.uniform(-4, 8)), vectorized=True)
def polynomial(x1, x2, x3):
    """A polynomial in which two inputs together cause more than half of the variance."""
    return {"y": x1**2 + x2**4 + x1 * x2 + x2 * x3**4}
