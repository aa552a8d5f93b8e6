"""Random studies with known indices. A seed gives the inputs, the response, the design and the number of runs.

The indices are those of the formula, by pick-freeze on Sobol' points with exact conditional draws. None of this uses
the engine.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special, stats

from tests.problems import in_units

SIZES = (50, 100, 300, 700, 2000)
DESIGNS = ("random", "Latin hypercube", "random", "pick-freeze", "random", "Latin hypercube", "Sobol' sequence")
_SCORES = np.linspace(-6.5, 6.5, 2601)
_CELLS = 512
_REFERENCE_POINTS = 2**17

_FAMILIES = (
    lambda g: stats.uniform(g.uniform(-1, 4), 1),
    lambda g: stats.uniform(g.uniform(0.2, 2), 1),
    lambda g: stats.norm(g.uniform(-2, 20), 1),
    lambda g: stats.norm(g.uniform(5, 12), 1),
    lambda g: stats.lognorm(g.uniform(0.05, 0.5)),
    lambda g: stats.lognorm(g.uniform(0.2, 0.6), loc=g.uniform(-1, 8)),
    lambda g: stats.gumbel_r(g.uniform(3, 10), 1),
    lambda g: stats.weibull_min(g.uniform(1.5, 9)),
    lambda g: stats.gamma(g.uniform(2, 12)),
    lambda g: stats.beta(g.uniform(1, 5), g.uniform(1, 5), g.uniform(0, 3)),
    lambda g: stats.triang(g.uniform(0.1, 0.9), g.uniform(0, 3)),
    lambda g: stats.loguniform(1, g.uniform(3, 30)),
    # The engine has no family for these.
    lambda g: stats.truncnorm(-g.uniform(1, 3), g.uniform(1, 3), g.uniform(4, 9)),
    lambda g: stats.skewnorm(g.uniform(-5, 5), g.uniform(4, 9)),
    lambda g: stats.logistic(g.uniform(8, 30)),
)


def _ridge(g, z):
    weights = g.choice([-1, 1], len(z)) * g.uniform(0.4, 1, len(z))
    return np.tensordot(weights / np.linalg.norm(weights), z, 1)


def _wave(g, z):
    return np.sin(g.uniform(0.6, 2.2) * z + g.uniform(0, 6))


_SMOOTH = (
    (1, lambda g, z: z[0]),
    (1, lambda g, z: z[0]),
    (1, lambda g, z: (z[0] - g.uniform(-2, 2)) ** 2),
    (1, lambda g, z: np.exp(g.uniform(-0.6, 0.6) * np.minimum(z[0], 4))),
    (1, lambda g, z: _wave(g, z[0])),
    (1, lambda g, z: np.tanh(g.uniform(0.7, 2) * (z[0] - g.uniform(-1, 1)))),
    (2, lambda g, z: (z[0] + g.uniform(0, 1.5)) * (z[1] + g.uniform(0, 1.5))),
    (2, lambda g, z: _wave(g, z[0]) * (z[1] + g.uniform(0, 2))),
    (2, lambda g, z: (z[0] + g.uniform(1, 4)) / np.hypot(z[1] + g.uniform(2, 4), 1.5)),
    (3, lambda g, z: np.prod([np.hypot(v + g.uniform(4, 8), 2) ** g.choice([-2, -1, 1, 2]) for v in z], axis=0)),
    (3, lambda g, z: _wave(g, 0.8 * _ridge(g, z))),
    (2, lambda g, z: np.exp(-g.uniform(0.1, 0.5) * sum((v - g.uniform(-1, 1)) ** 2 for v in z))),
)
_ROUGH = (
    (1, lambda g, z: np.abs(z[0] - g.uniform(-0.8, 0.8))),
    (1, lambda g, z: 1.0 * (z[0] > g.uniform(-0.8, 0.8))),
    (2, lambda g, z: np.maximum(_ridge(g, z) - g.uniform(-0.5, 0.8), 0)),
    (3, lambda g, z: np.maximum(_ridge(g, z[:2]) - g.uniform(-0.5, 0.5), 0) * (z[-1] + g.uniform(2, 5))),
    (3, lambda g, z: np.min([g.uniform(0.6, 1.4) * v + g.uniform(-0.6, 0.6) for v in z], axis=0)),
    (2, lambda g, z: 1.0 * (_ridge(g, z) > g.uniform(-0.7, 0.7))),
    (2, lambda g, z: 1.0 * ((z[0] > g.uniform(-0.6, 0.4)) & (z[1] < g.uniform(-0.2, 0.8)))),
    (2, lambda g, z: 1 / np.hypot(_ridge(g, z) - g.uniform(-1, 1), g.uniform(0.25, 0.7))),
    (3, lambda g, z: np.prod([np.abs(v) + g.uniform(0.3, 2) for v in z], axis=0)),
)
_OTHER_DEPENDENCE = (
    lambda g, u, v: 1.0 * (u + g.uniform(0.6, 2) * v > g.uniform(0.7, 1.1)),
    lambda g, u, v: 1.0 * ((u < g.uniform(0.3, 0.55)) | (v < g.uniform(0.3, 0.55))),
    lambda g, u, v: np.exp(-(((v - 0.1 - 3.2 * (u - 0.5) ** 2) / g.uniform(0.1, 0.25)) ** 2)),
    lambda g, u, v: 1.0 * (np.abs(v - 0.5) < 0.05 + 0.45 * u ** g.uniform(1, 2)),
    lambda g, u, v: (u * v) ** -((t := g.uniform(1, 3)) + 1) * (u**-t + v**-t - 1) ** (-2 - 1 / t),
)


def _inputs(g, style, count):
    if style == "mixed families":
        return [in_units(_FAMILIES[g.integers(len(_FAMILIES))](g), 10 ** g.uniform(-4, 5)) for _ in range(count)]
    if style == "nearly alike":
        family, unit, shared = _FAMILIES[g.integers(5)], 10 ** g.uniform(-3, 3), g.integers(2**32)
        return [in_units(family(np.random.default_rng(shared)), unit * g.uniform(0.93, 1.07)) for _ in range(count)]
    return [
        g.choice([stats.norm, stats.uniform])(
            g.choice([1, 2, 5, 10]) * g.uniform(0.995, 1.005), g.choice([0.5, 1, 2]) * g.uniform(0.94, 1.06)
        )
        for _ in range(count)
    ]


def _rising(masses, rows, uniforms):
    """The quantile of each row's distribution over equal cells of the unit interval."""
    totals = np.cumsum(masses, axis=1) / np.maximum(masses.sum(axis=1, keepdims=True), 1e-300)
    ends = np.column_stack([np.zeros(len(masses)), totals]) + 2 * np.arange(len(masses))[:, None]
    places = np.tile(np.linspace(0, 1, _CELLS + 1), len(masses))
    return np.interp(uniforms + 2 * rows, ends.ravel(), places)


@dataclass(frozen=True)
class RandomStudy:
    seed: int

    def _generator(self, purpose):
        return np.random.default_rng([self.seed, purpose])

    @cached_property
    def kinds(self):
        g, design = self._generator(0), DESIGNS[self.seed % len(DESIGNS)]
        dependence = g.choice(["independent", "Gaussian copula", "other dependence"], p=[0.68, 0.12, 0.2])
        dependence = "independent" if design == "pick-freeze" else str(dependence)
        return {
            "size": SIZES[self.seed % len(SIZES)],
            "design": design,
            "shape": str(g.choice(["smooth", "rough"])),
            "inputs": str(g.choice(["mixed families", "nearly alike", "nearly round"], p=[0.6, 0.2, 0.2])),
            "noise": str(g.choice(["no noise", "noise"], p=[0.72, 0.28])),
            "dependence": dependence,
            "knowledge": "declared" if dependence == "independent" and g.random() < 0.2 else "table alone",
        }

    @cached_property
    def inputs(self):
        g = self._generator(1)
        few = self.kinds["design"] == "pick-freeze" and self.kinds["size"] < 300
        return _inputs(g, self.kinds["inputs"], g.choice([2, 3, 4] if few else [2, 3, 4, 5, 6, 6, 8, 10, 15]))

    @property
    def names(self):
        return [f"x{k}" for k in range(1, len(self.inputs) + 1)]

    @property
    def distributions(self):
        return dict(zip(self.names, self.inputs, strict=True)) if self.kinds["knowledge"] == "declared" else {}

    @cached_property
    def _quantiles(self):
        return [distribution.ppf(special.ndtr(_SCORES)) for distribution in self.inputs]

    def _values(self, column, probabilities):
        return np.interp(special.ndtri(probabilities), _SCORES, self._quantiles[column])

    @cached_property
    def _correlation(self):
        g = self._generator(2)
        return g.choice([-1, 1]) * g.uniform(0.4, 0.9)

    @cached_property
    def _masses(self):
        """Of the first two inputs, on a grid of their probabilities."""
        g, middles = self._generator(2), (np.arange(_CELLS) + 0.5) / _CELLS
        return _OTHER_DEPENDENCE[g.integers(len(_OTHER_DEPENDENCE))](g, middles[:, None], middles)

    def _partner(self, column, probabilities, uniforms):
        """The other one of the first two inputs, given this one."""
        if self.kinds["dependence"] == "Gaussian copula":
            rho = self._correlation
            return special.ndtr(rho * special.ndtri(probabilities) + np.sqrt(1 - rho**2) * special.ndtri(uniforms))
        rows = np.minimum(probabilities * _CELLS, _CELLS - 1).astype(int)
        return _rising(self._masses.T if column else self._masses, rows, uniforms)

    def _tied(self, uniforms):
        """Probabilities with the study's dependence, a row per input."""
        tied = uniforms.copy()
        if self.kinds["dependence"] == "other dependence":
            tied[0] = _rising(self._masses.sum(axis=1)[None], 0, uniforms[0])
        if self.kinds["dependence"] != "independent":
            tied[1] = self._partner(0, tied[0], uniforms[1])
        return tied

    def _x(self, probabilities):
        return np.array([self._values(column, row) for column, row in enumerate(probabilities)])

    @cached_property
    def _terms(self):
        g, count = self._generator(3), len(self.inputs)
        acting = min(count, g.integers(2, 8))
        order = g.permutation(max(acting, 2))[:acting] if count > acting else g.permutation(count)
        rough = g.integers(1, 3) if self.kinds["shape"] == "rough" else 0
        terms = []
        for place in range(max(acting - g.integers(2), 2)):
            shapes = [pair for pair in (_ROUGH if place < rough else _SMOOTH) if pair[0] <= acting]
            size, shape = shapes[g.integers(len(shapes))]
            columns = [order[place], *g.permutation(np.delete(order, place))[: size - 1]]
            terms.append((shape, columns, g.integers(2**32), g.choice([-1, 1]) * g.uniform(0.5, 1) * 0.8**place))
        return terms

    def _parts(self, x):
        z = (x - self._moments[0]) / self._moments[1]
        return np.array([shape(np.random.default_rng(seed), z[columns]) for shape, columns, seed, _ in self._terms])

    @cached_property
    def _pilot(self):
        return self._x(self._tied(self._generator(4).random((len(self.inputs), 20_000))))

    @cached_property
    def _moments(self):
        return self._pilot.mean(axis=1, keepdims=True), self._pilot.std(axis=1, keepdims=True)

    @cached_property
    def _weights(self):
        parts = self._parts(self._pilot)
        weights = np.array([term[-1] for term in self._terms]) / parts.std(axis=1)
        return weights / (weights @ parts).std()

    def _response(self, x):
        return self._weights @ self._parts(x)

    @cached_property
    def _noise(self):
        """Its variance, where that of the formula is about 1."""
        return np.exp(self._generator(5).uniform(np.log(0.02), np.log(0.6))) * (self.kinds["noise"] == "noise")

    def _uniforms(self, g):
        count, runs, design = len(self.inputs), self.kinds["size"], self.kinds["design"]
        if design == "random":
            return g.random((runs, count))
        if design == "Latin hypercube":
            return stats.qmc.LatinHypercube(count, rng=g).random(runs)
        if design == "Sobol' sequence":
            return stats.qmc.Sobol(count, rng=g).random_base2(11)[:runs]
        blocks = 2 ** round(np.log2(runs / (count + 2)))
        both = stats.qmc.Sobol(2 * count, rng=g).random(blocks) if g.random() < 0.6 else g.random((blocks, 2 * count))
        from_b = np.vstack([np.zeros(count), np.eye(count), np.ones(count)]).astype(bool)
        return np.where(from_b, both[:, None, count:], both[:, None, :count]).reshape(-1, count)

    def table(self):
        g = self._generator(6)
        x = self._x(self._tied(np.clip(self._uniforms(g), 1e-10, 1 - 1e-10).T))
        y = self._response(x) + np.sqrt(self._noise) * g.standard_normal(x.shape[1])
        return pd.DataFrame(
            {**dict(zip(self.names, x, strict=True)), "y": 10 ** g.uniform(-3, 4) * (y + g.normal(0, 5))}
        )

    @cached_property
    def exact(self):
        """First-order and total indices. Noise counts in the variance, and belongs to no input."""
        count, dependent = len(self.inputs), self.kinds["dependence"] != "independent"
        points = stats.qmc.Sobol(2 * count, rng=self.seed).random(_REFERENCE_POINTS).T + 2.0**-31
        own, fresh = self._tied(points[0::2]), points[1::2]
        a, b = self._x(own), self._x(self._tied(fresh))
        at_a, at_b = self._response(a), self._response(b)
        mean, first, total = (at_a.mean() + at_b.mean()) / 2, np.zeros(count), np.zeros(count)
        for column in {0, 1}.union(*(columns for _, columns, *_ in self._terms)):
            kept, moved = b.copy(), a.copy()
            kept[column], moved[column] = a[column], b[column]
            if dependent and column < 2:
                other = 1 - column
                kept[other] = self._values(other, self._partner(column, own[column], fresh[other]))
                moved[column] = self._values(column, self._partner(other, own[other], fresh[column]))
            first[column] = np.mean((at_a - mean) * (self._response(kept) - at_b))
            total[column] = np.mean((at_a - self._response(moved)) ** 2) / 2
        variance = (at_a.var() + at_b.var()) / 2 + self._noise
        return np.maximum(first, 0) / variance, total / variance
