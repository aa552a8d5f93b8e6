"""Whether a review can be trusted: indices under a filter, directions, suspect runs, and the scorecard's margin.

The seeds are not those on which the thresholds were tried.
"""

import numpy as np
import pandas as pd
from scipy import stats

import sensiscope
from sensiscope.review.scorecard import scorecard
from sensiscope.sobol.verdict import PROMISE
from tests.benchmarks.measuring import print_table, workers
from tests.random_studies import RandomStudy
from tests.reviews import review_of
from tests.tables import study_of

FILTER_SEEDS, STUDY_SEEDS = range(1_000, 1_060), range(30_000, 30_120)
FILTERS = ("One input", "Two inputs", "The response")
NAMES = ["x1", "x2", "x3"]
_CELLS = 120
_SHAPES = (lambda z: z, lambda z: z**2 / 2, lambda z: np.sin(1.5 * z), lambda z: np.exp(z / 2), np.abs)


def filtered(kind, seed):
    """Three inputs, so that the indices of the kept runs can be summed on a grid."""
    g = np.random.default_rng(seed)
    inputs = [(stats.norm, stats.uniform)[g.integers(2)](g.uniform(1, 9), g.uniform(0.5, 2)) for _ in NAMES]
    shapes, weights, runs = g.choice(_SHAPES, 3), g.normal(size=4), (150, 400, 1000)[seed % 3]

    def table_at(x):
        z = [(values - own.mean()) / own.std() for own, values in zip(inputs, x, strict=True)]
        terms = (w * shape(own) for w, shape, own in zip(weights, shapes, z, strict=False))
        return pd.DataFrame(dict(zip(NAMES, x, strict=True)) | {"y": sum(terms) + weights[3] * z[0] * z[1] / 2})

    def drawn(count):
        return table_at([own.ppf(g.random(count)) for own in inputs])

    # Cells of equal width, since those of equal probability would lose the variance in the tails.
    edges = [np.linspace(*own.ppf([1e-7, 1 - 1e-7]), _CELLS + 1) for own in inputs]
    middles = [(own[1:] + own[:-1]) / 2 for own in edges]
    grid = table_at(np.reshape(np.meshgrid(*middles, indexing="ij"), (3, -1)))
    side = dict(zip(FILTERS, ("x1", f"x1 + {g.uniform(-1.5, 1.5):.2f} * x2", "y"), strict=True))[kind]
    limit = drawn(1_000).eval(side).quantile(g.uniform(0.15, 0.6))
    where = f"{side} > {edges[0][np.searchsorted(edges[0], limit)] if side == 'x1' else limit:.6f}"
    mass = np.einsum("i,j,k", *(own.pdf(at) for own, at in zip(inputs, middles, strict=True)))
    y, mass = grid.y.to_numpy().reshape(mass.shape), mass * grid.eval(where).to_numpy().reshape(mass.shape)

    def left(*axes):
        """The variance that is left by the inputs along these axes."""
        mean = (mass * y).sum(axes, keepdims=True) / mass.sum(axes, keepdims=True).clip(1e-300)
        return np.sum(mass * (y - mean) ** 2)

    first = [1 - left(*{0, 1, 2} - {k}) / left(0, 1, 2) for k in range(3)]
    truth = np.array([*first, *(left(k) / left(0, 1, 2) for k in range(3))])
    declared = dict(zip(NAMES, inputs, strict=True))
    analysis = sensiscope.analyze(drawn(runs), "y", NAMES, only="sobol", where=where, distributions=declared)
    found = analysis.results["y"].sobol
    value, low, high = np.array([(e.value, e.low, e.high) for e in (*found.first.values(), *found.total.values())]).T
    # The grid itself is good to about 0.001.
    covered, error = (low - 0.001 <= truth) & (truth <= high + 0.001), np.abs(value - truth)
    return covered[truth > 0.02], error[truth > 0.02], found.verdict == "reliable", error.max() <= PROMISE


def rising_share(study, column):
    """Of all that the true response moves as this input rises, with the others held at random values."""
    x = np.repeat(study._pilot[:, :400], 19, axis=1)
    x[column] = np.tile(np.quantile(study._pilot[column], np.linspace(0.05, 0.95, 19)), 400)
    steps = np.diff(study._response(x).reshape(400, 19))
    return steps[steps > 0].sum() / np.abs(steps).sum() if steps.any() else np.nan


def reviewed(seed):
    study = RandomStudy(seed)
    table, roles = study.table(), dict.fromkeys(study.names, "input") | {"y": "response"}
    review = review_of(study_of(table).with_roles(roles))
    row = review.rows["y"]
    arrows = [(e.direction, rising_share(study, study.names.index(k[0]))) for k, e in row.effects.items()]
    spoilt = int(np.random.default_rng(seed).integers(len(table)))
    table = table.assign(y=table.y + 2 * table.y.std() * (table.index == spoilt))
    found = [own[0].row for own in review_of(study_of(table).with_roles(roles)).suspects]
    return arrows, len(review.suspects) / len(table), spoilt in found, row.explained_share or 0


def margin_is_covered(family, runs, seed):
    values = family.rvs(runs, random_state=seed)
    study = study_of(pd.DataFrame({"x": np.arange(runs) % 7.5, "y": values})).with_roles({"y": "response"})
    (score,) = scorecard(study.changed(constraints=[f"y <= {family.mean() + 3 * family.std()}"]), lambda _: None)
    return score.margin.low <= 3 <= score.margin.high


def report(filter_seeds, study_seeds):
    with workers(2) as pool:
        rows = []
        for kind in FILTERS:
            covered, error, reliable, kept = zip(
                *pool.starmap(filtered, [(kind, k) for k in filter_seeds], 1), strict=True
            )
            means = f"{np.concatenate(covered).mean():.1%}", f"{np.concatenate(error).mean():.4f}"
            rows.append([kind, len(kept), *means, f"{np.sum(np.array(reliable) & kept)} of {sum(reliable)}"])
        print_table("Under a filter", ["Filter on", "Studies", "Coverage", "Mean error", "Promises kept"], rows)
        arrows, flagged, caught, explained = zip(*pool.map(reviewed, study_seeds, 1), strict=True)
        rows = []
        for way in ("up", "down", "both", "unknown"):
            rising = np.array([share for own in arrows for said, share in own if said == way])
            rows.append(
                [
                    way,
                    len(rising),
                    *(int(np.sum(k)) for k in (rising >= 0.85, abs(rising - 0.5) < 0.35, rising <= 0.15)),
                ]
            )
        print_table("Directions", ["Shown", "Cells", "Rises", "Both", "Falls"], rows)
        is_close, flagged, caught = np.array(explained) > 0.95, np.array(flagged), np.array(caught)
        rows = [
            [
                title,
                own.sum(),
                f"{flagged[own].mean():.2%}",
                f"{np.mean(flagged[own] > 0):.0%}",
                f"{caught[own].mean():.0%}",
            ]
            for title, own in (("Over 95%", is_close), ("Less", ~is_close))
        ]
        print_table(
            "Suspect runs", ["Explained", "Studies", "Sound runs listed", "Studies with any", "Fault found"], rows
        )
        families = {"Normal": stats.norm(), "Uniform": stats.uniform(), "Lognormal, σ = 0.5": stats.lognorm(0.5)}
        rows = [
            [
                title,
                *(
                    f"{np.mean(pool.starmap(margin_is_covered, [(own, n, k) for k in range(300)])):.0%}"
                    for n in (30, 100, 1000)
                ),
            ]
            for title, own in families.items()
        ]
        print_table("Coverage of the margin", ["Response", "30 runs", "100 runs", "1,000 runs"], rows)


if __name__ == "__main__":
    report(FILTER_SEEDS, STUDY_SEEDS)
