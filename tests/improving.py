"""Problems of tolerancing with answers in closed form, or from the true model. None of this uses the engine."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from tests.random_studies import RandomStudy


def cheapest_scatter(effects, weights, room, target):
    """For a sum of normal inputs: Σ w (1/k − 1) is least, under Σ (k e)² = (room / z)², where k³ goes as w / e²."""
    effects, weights = np.abs(effects), np.asarray(weights, dtype=float)
    free = np.isfinite(weights)

    def scatter(level):
        return np.where(free, np.minimum(np.exp(level) * (np.where(free, weights, 1) / effects**2) ** (1 / 3), 1), 1)

    return scatter(
        optimize.brentq(lambda t: np.linalg.norm(scatter(t) * effects) - room / special.ndtri(target), -60, 60)
    )


@dataclass(frozen=True)
class LinearProblem:
    """One limit on a sum of 2 to 10 normal inputs in odd units. Some inputs cannot be tightened, and some can move."""

    seed: int

    @cached_property
    def drawn(self):
        g = np.random.default_rng([self.seed, 77])
        count = g.choice([2, 3, 4, 6, 10])
        spreads = 10 ** g.uniform(-3, 3, count)
        effects = g.choice([-1, 1], count) * g.uniform(0.2, 1, count)
        weights = 10 ** g.uniform(-0.7, 0.7, count)
        weights[np.abs(effects).argmin()] = np.inf if count > 2 and g.random() < 0.5 else 1
        reach = g.uniform(0.2, 0.8) * (g.random() < 0.5)
        room = max(g.uniform(0.9, 1.4) * np.linalg.norm(effects), 3.6 * np.linalg.norm(effects[np.isinf(weights)]))
        return spreads * g.uniform(4, 30, count), spreads, effects, weights, reach, room, g.choice([0.99, 0.99, 0.999])

    @property
    def names(self):
        return [f"x{k}" for k in range(1, len(self.drawn[0]) + 1)]

    @property
    def distributions(self):
        return {name: stats.norm(*pair) for name, *pair in zip(self.names, *self.drawn[:2], strict=True)}

    def table(self, runs=200):
        means, spreads, effects = self.drawn[:3]
        z = np.random.default_rng([self.seed, 78]).standard_normal((runs, len(means)))
        return pd.DataFrame(means + spreads * z, columns=self.names).assign(y=40 + z @ effects)

    @property
    def question(self):
        means, spreads, _, weights, reach, room, target = self.drawn
        return {
            "requirements": [f"y <= {40 + room}"],
            "move": {"x1": (means[0] - reach * spreads[0], means[0] + reach * spreads[0])} if reach else {},
            "tighten": {name: weight for name, weight in zip(self.names, weights, strict=True) if weight < np.inf},
            "target": target,
        }

    @property
    def exact(self):
        *_, effects, weights, reach, room, target = self.drawn
        return dict(
            zip(self.names, cheapest_scatter(effects, weights, room + reach * abs(effects[0]), target), strict=True)
        )


@dataclass(frozen=True)
class _Response(RandomStudy):
    """A random formula on the inputs of another study."""

    of: RandomStudy = None
    shape: str = "smooth"

    @cached_property
    def kinds(self):
        return self.of.kinds | {"shape": self.shape, "dependence": "independent"}

    @cached_property
    def inputs(self):
        return self.of.inputs


@dataclass(frozen=True)
class NonlinearProblem:
    """One to three limits on random formulas of 2 to 10 inputs of any family: smooth, rough, or with noise."""

    seed: int
    responses: int = 0
    count: int = 0

    def _generator(self, purpose):
        return np.random.default_rng([self.seed, 500 + purpose])

    @cached_property
    def kinds(self):
        g = self._generator(0)
        return {
            "shape": ("smooth", "rough", "noisy")[self.seed % 3],
            "runs": int(g.choice([150, 300, 500])),
            "knowledge": str(g.choice(["declared", "table alone"])),
            "target": float(g.choice([0.95, 0.99, 0.99])),
        }

    @cached_property
    def _base(self):
        studies = (RandomStudy(1000 * self.seed + k) for k in range(1000))
        return next(
            own for own in studies if len(own.inputs) == self.count or (not self.count and len(own.inputs) <= 10)
        )

    @property
    def names(self):
        return self._base.names

    @cached_property
    def _formulas(self):
        g, shape = self._generator(1), "rough" if self.kinds["shape"] == "rough" else "smooth"
        return [_Response(int(g.integers(2**31)), self._base, shape) for _ in range(self.responses or g.integers(1, 4))]

    @property
    def distributions(self):
        return dict(zip(self.names, self._base.inputs, strict=True)) if self.kinds["knowledge"] == "declared" else None

    @cached_property
    def _noise(self):
        return self._generator(2).uniform(0.08, 0.25) * (self.kinds["shape"] == "noisy")

    def _results(self, x, luck):
        return np.array([formula._response(x) for formula in self._formulas]) + self._noise * luck

    def _sample(self, uniforms):
        count = len(self.names)
        return self._base._x(uniforms[:count]), special.ndtri(uniforms[count:])

    def _even(self, power):
        return self._sample(
            stats.qmc.Sobol(len(self.names) + len(self._formulas), rng=1).random_base2(power).T + 2.0**-31
        )

    def run(self, points, seed=0):
        x = points[self.names].to_numpy().T
        luck = self._generator(100 + seed).standard_normal((len(self._formulas), x.shape[1]))
        return points.assign(**{f"y{k}": y for k, y in enumerate(self._results(x, luck), 1)})

    def table(self, runs=0, seed=0):
        x = self._base._x(self._generator(200 + seed).random((len(self.names), runs or self.kinds["runs"])))
        return self.run(pd.DataFrame(x.T, columns=self.names), seed)

    @cached_property
    def _reference(self):
        return self._even(18)

    @cached_property
    def _moments(self):
        return self._reference[0].mean(axis=1), self._reference[0].std(axis=1)

    @cached_property
    def _limits(self):
        """A lower and an upper one for each response, which 10 to 25% of today's runs break in all."""
        g, found = self._generator(3), []
        for y in self._results(*self._reference):
            failing, side = g.uniform(0.1, 0.25) / len(self._formulas), g.choice([0, 0.5, 1], p=[0.4, 0.2, 0.4])
            low, high = np.quantile(y, [side * failing, 1 - (1 - side) * failing])
            found.append((low if side else -np.inf, high if side < 1 else np.inf))
        return np.array(found)

    @cached_property
    def question(self):
        g, (means, spreads) = self._generator(4), self._moments
        moved = g.choice(len(self.names), g.integers(0, 3), replace=False)
        ranges = {k: means[k] + spreads[k] * g.uniform(0.3, 1.2, 2) * [-1, 1] for k in moved}
        texts = [
            " and ".join(
                f"y{k} {sign} {limit}" for sign, limit in zip((">=", "<="), pair, strict=True) if np.isfinite(limit)
            )
            for k, pair in enumerate(self._limits, 1)
        ]
        return {
            "requirements": texts,
            "move": {self.names[k]: tuple(ends) for k, ends in ranges.items()},
            "tighten": {name: 10 ** g.uniform(-0.5, 0.5) for name in self.names},
            "target": self.kinds["target"],
        }

    def _margins(self, sample, means, scatter):
        x = means[:, None] + scatter[:, None] * (sample[0] - self._moments[0][:, None])
        y = self._results(x, sample[1])
        return np.minimum(y - self._limits[:, :1], self._limits[:, 1:] - y).min(axis=0)

    def true_share(self, mean, scatter):
        means = np.array([mean.get(name, today) for name, today in zip(self.names, self._moments[0], strict=True)])
        return float(
            np.mean(self._margins(self._reference, means, np.array([scatter.get(k, 1) for k in self.names])) >= 0)
        )

    def least_cost(self):
        """By differential evolution on the true model, polished on more points. NaN if the target is out of reach."""
        asked, count = self.question, len(self.names)
        moved, weights = [self.names.index(k) for k in asked["move"]], np.array(list(asked["tighten"].values()))
        bounds = np.array([*[(0.02, 1)] * count, *[(0, 1)] * len(moved)])

        def reserve(design, sample):
            means, design = self._moments[0].copy(), np.clip(design, *bounds.T)
            for column, place, (low, high) in zip(moved, design[count:], asked["move"].values(), strict=True):
                means[column] = low + place * (high - low)
            margins = self._margins(sample, means, design[:count])
            return float(np.quantile(margins, (1 - asked["target"]) * np.linspace(0.85, 1.15, 7)).mean())

        def cost(design):
            return float(weights @ (1 / np.clip(design[:count], 0.02, 1) - 1))

        few, more = self._even(12), self._even(15)
        rough = optimize.differential_evolution(
            lambda design: np.log(cost(design) + 0.1) + 30 * max(-reserve(design, few), 0),
            bounds, popsize=6, maxiter=70, tol=1e-3, rng=0, polish=False,
        )  # fmt: skip
        found = []
        for start in (rough.x, np.append(np.full(count, 0.7), rough.x[count:])):
            within = {"type": "ineq", "fun": lambda design: reserve(design, more)}
            options = {"eps": 3e-3, "maxiter": 40, "ftol": 1e-5}
            end = optimize.minimize(cost, start, method="SLSQP", bounds=bounds, constraints=within, options=options).x
            for design in (end, start):

                def scaled(power, design=design):
                    return np.append(np.clip(design[:count], 0.02, 1) ** power, design[count:])

                def at(power, scaled=scaled):
                    return reserve(scaled(power), self._reference)

                if at(0) >= 0:
                    return 0.0
                if upper := next((power for power in (1, 1.2, 2, 4) if at(power) >= 0), None):
                    found.append(cost(scaled(optimize.brentq(at, 0, upper, xtol=1e-3))))
        return min(found, default=np.nan)


@dataclass(frozen=True)
class PlantedBox:
    """In 1 to 3 of 4 to 20 inputs, with 10 to 25% of the runs. Up to 20% of those, and 5% of others, go astray."""

    seed: int

    @property
    def runs(self):
        return (200, 500, 1000)[self.seed % 3]

    def drawn(self, runs, purpose):
        """The inputs, the cases, and the runs in the box."""
        g, own = np.random.default_rng([self.seed, 31]), np.random.default_rng([self.seed, 32 + purpose])
        count, sides = g.choice([4, 8, 20]), g.integers(1, 4)
        u, width = own.random((runs, count)), g.uniform(0.1, 0.25) ** (1 / sides)
        starts = (1 - width) * g.choice([0, 1, g.uniform(0.3, 0.7)], sides, p=[0.4, 0.4, 0.2])
        within = u[:, g.choice(count, sides, replace=False)] - starts
        inside, astray = ((within > 0) & (within < width)).all(axis=1), g.random()
        cases = own.random(runs) < np.where(inside, 1 - 0.2 * astray, 0.05 * astray)
        x = np.where(g.random(count) < 0.5, u, np.exp(special.ndtri(u) / 3)) * 10 ** g.uniform(-3, 4, count)
        return pd.DataFrame(x, columns=[f"x{k}" for k in range(1, count + 1)]), cases, inside
