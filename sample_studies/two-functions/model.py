from scipy import stats

import sensiscope


@sensiscope.model(inputs=dict.fromkeys(["x1", "x2"], stats.uniform(-5, 10)), vectorized=True)
def two_functions(x1, x2):
    """Two responses of two inputs; correlation misses the main driver of one."""
    return {"non_monotone": 2 * x1 - x2**2, "monotone": 10 * x1 + 0.5 * x2**3}
