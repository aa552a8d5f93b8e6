"""Müllerschön, Liebscher, Roux, Stander and Reuter: the two functions, and the car."""

import numpy as np
import pytest
from pytest import approx

from sensiscope_dashboard.figures import shares
from sensiscope_dashboard.figures.style import look_of
from tests.tables import covers, indices, study_of, uniform, values


@pytest.mark.parametrize(
    ("position", "moments", "pearson", "anova", "total"),
    [
        (0, [0, (2500 / 3 + 15_625 / 28) ** 0.5], [0.77, 0.58], [100, 75], [0.60, 0.40]),
        (1, [-25 / 3, (800 / 9) ** 0.5], [0.60, 0], [20, 0], [0.37, 0.63]),
    ],
)
def test_the_two_functions(shipped, position, moments, pearson, anova, total):
    """The paper's linear ANOVA depends on a design that it does not give, so these are the exact slopes × ranges."""
    sample = shipped("two-functions")
    response = sorted(sample.study.responses)[position]
    summary, correlation = sample.result("summary", response), sample.result("correlation", response)
    for statistic, exact in zip(("mean", "std"), moments, strict=True):
        assert summary.intervals[statistic][0] <= exact <= summary.intervals[statistic][1]
    assert values(correlation.pearson) == approx(pearson, abs=0.05)
    assert all(map(covers, correlation.anova.values(), anova))
    assert values(sample.result("sobol", response).total) == approx(total, abs=0.006)


def test_totals_are_scaled_to_add_up():
    table = uniform(2).assign(y=lambda t: (t.x1 - 0.5) * t.x2)  # Its totals are 1 and 1/4.
    bars = shares.stacked(look_of(study_of(table)), {"y": indices(table)}, "total")["data"]
    assert [bar["x"][0] for bar in bars[:2]] == approx([0.8, 0.2], abs=0.02)


def test_correlation_and_linear_anova_put_the_hood_first_but_for_one_response(shipped):
    car = shipped("pole-crash")
    for response in ("HIC", "Intru1", "Intru2", "Intrusion"):
        found = car.result("correlation", response)
        for measure in (found.pearson, found.anova):
            hood, bumper = (np.abs([measure[name].low, measure[name].high]) for name in ("thood", "tbumper"))
            assert hood == approx(bumper[::-1], rel=0.15) if response == "Intru1" else hood.min() > bumper.max()
