from scipy import stats

import sensiscope


@sensiscope.model(
    inputs={
        "load": stats.norm(65, 0.5),
        "poisson_ratio": stats.norm(0.225, 0.03),
        "width": sensiscope.lognormal(0.2, 0.02),
        "depth": sensiscope.lognormal(0.3, 0.02),
        "length": sensiscope.lognormal(1.5, 0.05),
        "modulus": sensiscope.mixture([stats.norm(200, 1), stats.norm(190, 0.95)], [0.4, 0.6]),
    },
    vectorized=True,
    units={"load": "kN", "width": "m", "depth": "m", "length": "m", "modulus": "GPa", "deflection": "mm"},
)
def cantilever(load, poisson_ratio, width, depth, length, modulus):
    """The deflection of a deep cantilever under a load at its tip, from bending and shear."""
    bending, shear = 2 * length**3, (4 + 5 * poisson_ratio) * depth**2 * length / 4
    micrometres = 2 * load * (bending + shear) / (modulus * width * depth**3)
    return {"deflection": micrometres / 1000}
