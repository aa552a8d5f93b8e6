"""Arwade, Moradi and Louhghalam (2010): the polynomial, and what is read off the frame's Sobol' functions."""

import runpy

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from sensiscope.estimators.reduction import formula, python_source, reduce_model
from sensiscope.estimators.settling import settle
from sensiscope.fields.statistics import FieldStatistics
from sensiscope.study.along import values_of
from tests.tables import study_of, values

LEADING = ["fy_2", "fy_6", "fy_8", "fy_10"]


def reduced(sample, shape, **options):
    runs = sample.study.sample(sample.study.scalars[0])
    return reduce_model(runs, sample.result("sobol"), sample.result("effects"), shape, **options)


@pytest.mark.parametrize(
    ("name", "first", "pairs"),
    [
        ("polynomial", [0.0005, 0.4281, 0], [0.5708, 0.0007, 0]),
        ("polynomial-gaussian", [0.0098, 0.5147, 0], [0.4706, 0.0049, 0]),
    ],
)
def test_the_polynomials_indices(shipped, name, first, pairs):
    found = shipped(name).result("sobol")
    assert [pair.inputs for pair in found.second[:2]] == [("x2", "x3"), ("x1", "x2")]
    parts = [*values(found.first), *(own.value for own in (*found.second, *found.third))]
    assert parts == approx([*first, *pairs, 0], abs=1e-4)


@pytest.mark.parametrize(
    ("name", "fourth_moment", "left_out"), [("polynomial", 51.2, 0.0012), ("polynomial-gaussian", 3, 0.0147)]
)
def test_the_polynomials_functions(shipped, tmp_path, name, fourth_moment, left_out):
    stages = reduced(shipped(name), "polynomial")[:2]
    (alone,), (one, other) = sorted(stages[1].products, key=len)
    assert alone.powers == approx({1: fourth_moment, 4: 1}, rel=0.01)
    assert (one.powers, other.powers) == (approx({1: 1}), approx({4: 1, 0: -fourth_moment}, rel=0.02))
    assert stages[1].truncation == approx(left_out, abs=1e-4)
    assert any(line.startswith("+ x2 × [x3⁴ − ") for line in formula("y", stages, 1))
    (tmp_path / "reduced.py").write_text(python_source("y", stages))
    model = runpy.run_path(tmp_path / "reduced.py")["reduced_model"]
    assert model(x2=2, x3=2) - model(x2=0, x3=2) == approx(48, rel=0.02)


def test_the_leading_members_are_among_those_that_hinge(shipped):
    study = (frame := shipped("steel-frame")).study
    order = FieldStatistics(values_of(study, study.families["hinge_margin"])).order_of_failure("below", 0)
    hinging = {name for name, cells in study.geometry.members.items() if np.isfinite(order[cells]).any()}
    assert set(frame.result("sobol").ranked[:4]) == set(LEADING) <= hinging
    assert order[study.geometry.members["fy_10"][1]] >= np.nanmax(order) - 2


def test_the_function_of_member_10_flattens_and_that_of_member_6_is_straight(shipped):
    curves = shipped("steel-frame").result("effects").curves
    low, middle, high = np.interp([205, 248, 291], curves["fy_10"].x, curves["fy_10"].value)
    assert len(curves) == 10 and high - middle < 0.15 * (middle - low)
    assert np.corrcoef(curves["fy_6"].x, curves["fy_6"].value)[0, 1] > 0.98


def test_a_function_settles_last_in_the_tails_of_a_normal_input():
    x, noise = np.random.default_rng(0).standard_normal((2, 3_000))
    found = settle(study_of(pd.DataFrame({"x1": x, "y": 2 * x + noise})).sample("y"), "x1")
    masses = stats.norm.cdf(found.highs) - stats.norm.cdf(found.lows)
    exact = 2 * (stats.norm.pdf(found.lows) - stats.norm.pdf(found.highs)) / masses
    fewest, *_, last = found.steps
    assert [step.counts.sum() for step in found.steps] == [375, 750, 1_500, 3_000]
    assert last.counts.tolist() == np.histogram(x, 14)[0].tolist()
    assert fewest.counts.min() == 0 and np.isnan(fewest.means[fewest.counts == 0]).all()
    held = [np.abs(step.means - exact)[step.counts > 1] <= step.reaches[step.counts > 1] + 0.1 for step in found.steps]
    assert np.concatenate(held).mean() >= 0.9
    assert np.nanmedian(last.reaches / fewest.reaches) == approx(8**-0.5, rel=0.35)


@pytest.mark.parametrize(
    ("name", "unit", "slopes", "explained", "left_out"),
    [
        ("steel-frame", 86, {"fy_2": 0.125, "fy_6": 0.060, "fy_10": 0.228}, 0.874, 0.161),
        ("steel-frame-gaussian", 24.8, {"fy_2": 0.043, "fy_6": 0.016, "fy_10": 0.123}, 0.837, 0.203),
    ],
)
def test_four_bilinear_functions_describe_the_frame(shipped, name, unit, slopes, explained, left_out):
    """The paper's slopes are per range of a uniform input, and are taken as per deviation of a normal one."""
    stages = reduced(shipped(name), "bilinear", pairs=False)
    pieces = {piece.name: piece for (piece,) in stages[3].products}
    assert set(pieces) == set(LEADING)
    assert {k: unit * pieces[k].powers[1] for k in slopes} == approx(slopes, rel=0.3)
    assert (
        not pieces["fy_6"].bend and pieces["fy_10"].powers[1] + pieces["fy_10"].bend < 0.1 * pieces["fy_10"].powers[1]
    )
    assert shipped(name).result("effects").first_order_sum == approx(explained, abs=0.06)
    assert stages[3].truncation == approx(left_out, abs=0.07)
    assert stages[3].nsd == approx(stages[3].truncation ** 0.5, abs=0.05) and stages[5].nsd > 0.9 * stages[3].nsd
