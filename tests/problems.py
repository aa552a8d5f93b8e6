"""Problems with known Sobol' indices, for tests and benchmarks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats


@dataclass(frozen=True)
class Problem:
    function: Callable
    """Takes one array per input."""
    inputs: list
    smooth: bool
    published: tuple | None = None

    @property
    def names(self):
        return [f"x{k}" for k in range(1, len(self.inputs) + 1)]

    def table(self, runs, seed):
        generator = np.random.default_rng([seed, runs, len(self.inputs)])
        x = [marginal.ppf(generator.random(runs)) for marginal in self.inputs]
        return pd.DataFrame({**dict(zip(self.names, x, strict=True)), "y": self.function(*x)})

    def in_units(self, factors):
        """The same problem, with each input and then the response multiplied by its factor."""
        return Problem(
            lambda *x: factors[-1] * self.function(*(v / k for v, k in zip(x, factors, strict=False))),
            [in_units(marginal, factor) for marginal, factor in zip(self.inputs, factors, strict=False)],
            self.smooth,
            self.published,
        )

    @cached_property
    def exact(self):
        """First-order and total indices: published, or by Jansen's pick-freeze from 2^20 Sobol' points."""
        if self.published:
            return tuple(np.array(indices, dtype=float) for indices in self.published)
        return by_pick_freeze(self.function, self.inputs, 16)


def by_pick_freeze(function, inputs, batches):
    """First-order and total indices by Jansen's formulas, from batches of 2^16 Sobol' points."""
    count, sums = len(inputs), []
    sequence = stats.qmc.Sobol(2 * count, rng=0)
    for _ in range(batches):
        points = np.clip(sequence.random(2**16), 1e-12, 1 - 1e-12).T
        a, b = ([m.ppf(u) for m, u in zip(inputs, half, strict=True)] for half in (points[:count], points[count:]))
        at_a, at_b = function(*a), function(*b)
        mixed = np.array([function(*a[:k], b[k], *a[k + 1 :]) for k in range(count)])
        whole, others, own = (np.mean(gap**2, axis=-1) for gap in (at_a - at_b, at_b - mixed, at_a - mixed))
        sums.append([whole - others, own, np.full(count, whole)])
    first, total, whole = np.sum(sums, axis=0)
    return np.maximum(first / whole, 0), total / whole


@dataclass(frozen=True)
class Truncated:
    whole: Any
    low: float
    high: float

    def ppf(self, probabilities):
        below, within = self.whole.cdf(self.low), np.ptp(self.whole.cdf([self.low, self.high]))
        return self.whole.ppf(below + within * probabilities)


def parameters_of(distribution):
    """The shapes, location and scale of a frozen SciPy distribution."""
    return distribution.dist._parse_args(*distribution.args, **distribution.kwds)


def in_units(distribution, factor):
    """The distribution of the same quantity times ``factor``."""
    if isinstance(distribution, Truncated):
        return Truncated(in_units(distribution.whole, factor), distribution.low * factor, distribution.high * factor)
    shapes, location, scale = parameters_of(distribution)
    return distribution.dist(*shapes, loc=location * factor, scale=scale * factor)


def between(low, high):
    return stats.uniform(low, high - low)


def g_function(*a):
    return lambda *x: np.prod([(np.abs(4 * v - 2) + k) / (1 + k) for v, k in zip(x, a, strict=True)], axis=0)


def borehole(rw, r, tu, hu, tl, hl, length, kw):
    log = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (log * (1 + 2 * length * tu / (log * rw**2 * kw) + tu / tl))


def polynomial(x1, x2, x3):
    return x1**2 + x2**4 + x1 * x2 + x2 * x3**4


def piston(mass, area, volume, spring, pressure, ambient, gas):
    force = pressure * area + 19.62 * mass - spring * volume / area
    stored = pressure * volume * ambient / gas
    swept = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * stored) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * stored / swept**2))


def oscillator(mass, stiffness, damping, frequency):
    return 1 / np.sqrt((stiffness - mass * frequency**2) ** 2 + (damping * frequency) ** 2)


UNIT = between(0, 1)
_BOREHOLE = [
    (0.05, 0.15),
    (100, 50000),
    (63070, 115600),
    (990, 1110),
    (63.1, 116),
    (700, 820),
    (1120, 1680),
    (9855, 12045),
]
_PISTON = [(30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000), (90000, 110000), (290, 296), (340, 360)]

PUBLISHED = {
    "ishigami": Problem(
        lambda a, b, c: np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2,
        [between(-np.pi, np.pi)] * 3,
        True,
        ([0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]),
    ),
    "g8": Problem(
        g_function(0, 1, 4.5, 9, 99, 99, 99, 99),
        [UNIT] * 8,
        False,
        ([0.7162, 0.1790, 0.0237, 0.0072, *[0.0001] * 4], [0.7871, 0.2422, 0.0343, 0.0105, *[0.0001] * 4]),
    ),
    "polynomial": Problem(
        polynomial, [between(-4, 4)] * 3, True, ([0.000523, 0.428068, 0], [0.001176, 0.999477, 0.570757])
    ),
    "borehole": Problem(
        borehole,
        [between(*bounds) for bounds in _BOREHOLE],
        True,
        ([0.8289, 0, 0, 0.0414, 0, 0.0414, 0.0393, 0.0095], [0.8668, 0, 0, 0.0541, 0, 0.0541, 0.0521, 0.0127]),
    ),
    "weakest link": Problem(
        lambda a, b, c, d, e, _: np.min([a, 1.1 * b, 1.25 * c, 0.55 * (d + e)], axis=0),
        [stats.norm(1, 0.1)] * 6,
        False,
        ([0.7051, 0.1327, 0.0106, 0.0127, 0.0127, 0], [0.8157, 0.2152, 0.0227, 0.0483, 0.0483, 0]),
    ),
    "jump": Problem(
        lambda a, b, c, d, _: a + 0.5 * b + 1.5 * ((c > 0.6) & (d > 0.3)),
        [UNIT] * 5,
        False,
        ([0.1494, 0.0374, 0.4744, 0.1355, 0], [0.1494, 0.0374, 0.6777, 0.3389, 0]),
    ),
}

ENGINEERING = {
    "piston": Problem(piston, [between(*bounds) for bounds in _PISTON], True),
    "oscillator, odd bounds": Problem(
        oscillator, [between(0.83, 1.217), between(0.771, 1.338), between(0.263, 0.541), between(0.574, 1.129)], True
    ),
    "contact, odd normals": Problem(
        lambda load, gap, k, c, _: np.maximum(load / k - gap, 0) * c + 0.3 * load,
        [stats.norm(*p) for p in ((10.37, 1.83), (2.14, 0.437), (4.62, 0.361), (3.27, 0.59), (7.7, 1.37))],
        False,
    ),
    "mode switch": Problem(lambda a, b, c, d, *_: np.where(a + 0.6 * b > 0.9, 2 + c, d**2), [UNIT] * 6, False),
    "skewed beam": Problem(
        lambda load, length, modulus, inertia, creep: load * length**3 / (modulus * inertia) * (1 + creep),
        [
            stats.gumbel_r(47, 9),
            stats.lognorm(0.04, scale=3),
            stats.lognorm(0.18, scale=31),
            stats.weibull_min(7, scale=1.3),
            stats.gamma(4, scale=0.11),
        ],
        True,
    ),
    "wide, 60 inputs": Problem(
        lambda *x: (
            10 * np.sin(np.pi * x[3] * x[17]) + 20 * (x[29] - 0.5) ** 2 + 10 * x[40] + 5 * x[55] + 0.2 * sum(x[5:15])
        ),
        [UNIT] * 60,
        True,
    ),
    "ten inputs": Problem(
        lambda *x: np.exp(sum(v / k for k, v in enumerate(x, 1))) + np.abs(x[1] - x[2]), [UNIT] * 10, False
    ),
}
PROBLEMS = PUBLISHED | ENGINEERING
