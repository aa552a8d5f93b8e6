from scipy import stats

import sensiscope


@sensiscope.model(inputs=dict.fromkeys(["x1", "x2", "x3"], stats.norm()), vectorized=True)
def polynomial_gaussian(x1, x2, x3):
    """A polynomial of three standard normal inputs, of which two together cause nearly half of the variance."""
    return {"y": x1**2 + x2**4 + x1 * x2 + x2 * x3**4}
