"""How often the roles are right in made-up studies whose names say nothing, and how often a doubt is admitted."""

import itertools
from collections import Counter

import numpy as np
import pandas as pd
from scipy import stats
from scipy.stats import qmc

from tests.benchmarks.measuring import print_table, workers
from tests.tables import study_of

SEEDS = range(10_000, 11_000)
"""The weights of the votes were set on others."""
OUTCOMES = (
    "Right",
    "Right, with a question",
    "Wrong, and asked about",
    "Wrong, with another question",
    "Silently wrong",
)


def grid(generator, runs, count):
    axes = [np.linspace(0.05, 0.95, levels + 4 * (count < 3)) for levels in generator.integers(2, 7, min(count, 4))]
    points = np.repeat(list(itertools.product(*axes)), generator.choice([1, 1, 3]), axis=0)
    return points[generator.random(len(points)) > generator.choice([0, 0, 0.2])]


def correlated(generator, runs, count):
    scores = generator.standard_normal((runs, count))
    scores[:, 1:] = 0.7 * scores[:, 1:] + 0.7 * scores[:, :1] * (generator.random(count - 1) < 0.6)
    return stats.norm.cdf(scores)


def optimiser(generator, runs, count):
    best, scales = generator.random(count), np.minimum(np.exp(5 / 6 - 5 * np.arange(runs) / runs), 1)
    return best + (generator.random((runs, count)) - best) * scales[:, None]


def one_at_a_time(generator, runs, count):
    return 0.5 + np.kron(np.eye(count), np.linspace(-0.45, 0.45, 7)[:, None])


DESIGNS = {
    "Random": lambda generator, runs, count: generator.random((runs, count)),
    "Latin hypercube": lambda generator, runs, count: qmc.LatinHypercube(count, rng=generator).random(runs),
    "Grid": grid,
    "One at a time": one_at_a_time,
    "Correlated inputs": correlated,
    "An optimiser's history": optimiser,
}
FAMILIES = (stats.uniform(1, 2), stats.norm(1, 0.1), stats.lognorm(0.4), stats.triang(0.3, 1), stats.loguniform(1, 100))
SHAPES = (
    lambda z: z + 10,
    lambda z: np.exp(0.6 * z),
    lambda z: np.maximum(z + 0.3, 0),
    lambda z: np.round(30 * np.exp(z / 2)),
)


def outcome(seed):
    generator, design = np.random.default_rng(seed), list(DESIGNS)[seed % len(DESIGNS)]
    count = int(generator.choice([1, 2, 2, 3, 3, 4, 5, 6, 8, 12, 20]))
    unit = DESIGNS[design](generator, max(generator.choice([20, 40, 100, 300, 1000]), 3 * count), count)
    is_on_levels, is_mixed = design in ("Grid", "One at a time"), generator.random() < 0.4
    inputs = [
        FAMILIES[generator.integers(len(FAMILIES)) * (is_mixed and not is_on_levels)]
        .ppf(column)
        .round(3 if is_on_levels else 9)
        * 10.0 ** generator.integers(-1, 3)
        for column in unit.T
    ]
    noise, centred, responses = generator.choice([0, 0, 0, 0.1, 0.5, 1]), unit - 0.5, []
    for _ in range(generator.choice([1, 1, 2, 3, 5])):
        slopes = generator.standard_normal(len(inputs)) * generator.random(len(inputs)) ** 2
        one, other = centred.T[generator.integers(len(inputs), size=2)]
        z = 3.5 * centred @ slopes / np.linalg.norm(slopes) + generator.choice([0, 1, 4]) * one * other
        z += generator.choice([0, 0, 0.7]) * np.sin(9 * other) + noise * generator.standard_normal(len(unit))
        responses.append(SHAPES[generator.integers(len(SHAPES))](z))
    columns = [*((own, "input") for own in inputs), *((own, "response") for own in responses)]
    columns = columns[::-1] if generator.random() < 0.15 else columns
    names = ["".join(generator.choice([*"bcdfghjlmnqrsvz"], 7)) for _ in columns]
    study = study_of(pd.DataFrame({name: own for name, (own, _) in zip(names, columns, strict=True)}))
    wrong = {
        k for k, (own, role) in zip(names, columns, strict=True) if np.ptp(own) and study.settings.roles[k] != role
    }
    asked = {name for question in study.questions for name in question.columns}
    return design, OUTCOMES[bool(asked) if not wrong else 2 if wrong <= asked else 3 if asked else 4]


def main():
    with workers(2) as pool:
        counts = Counter(pool.map(outcome, SEEDS))
    rows = {design: np.array([counts[design, name] for name in OUTCOMES]) for design in DESIGNS}
    rows["All"] = sum(rows.values())
    shares = [[design, *(f"{share:.0%}" for share in own / own.sum())] for design, own in rows.items()]
    print_table(f"Roles in {len(SEEDS):,} made-up studies", ["Design", *OUTCOMES], shares)


if __name__ == "__main__":
    main()
