from scipy import stats

import sensiscope


@sensiscope.model(inputs={"x1": stats.norm(0, 0.5), "x2": stats.norm(0, 5)}, vectorized=True)
def slope(x1, x2):
    """A plane whose steeper input matters less, because it hardly varies."""
    return {"y": 2 * x1 + x2}
