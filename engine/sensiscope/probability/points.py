"""Points that fill the unit cube evenly."""

from scipy import stats

from sensiscope.arrays import Matrix


def even_points(count: int, dimensions: int, seed: int) -> Matrix:
    """The start of a scrambled Sobol' sequence, strictly inside the cube. A power of two is the most even count."""
    points = stats.qmc.Sobol(dimensions, rng=seed).random_base2(max(int(count) - 1, 0).bit_length())
    return points[:count] + 2.0**-31
