"""Sobol' functions, what-if questions and the reduced model."""

import runpy

import numpy as np
import pytest
from pytest import approx

from sensiscope.estimators.effects import effects
from sensiscope.estimators.exploration import Explorer
from sensiscope.estimators.reduction import formula, python_source, reduce_model
from sensiscope.probability.marginals import quantile
from sensiscope.sobol.methods import sobol
from sensiscope.sobol.surrogates.projection import Tabulated
from tests.problems import PROBLEMS
from tests.tables import covers, noise, study_of, uniform


def fitted(table, method="auto", **settings):
    study = study_of(table, **settings).with_roles({name: "response" if name == "y" else "input" for name in table})
    sample = study.sample("y")
    return sample, sobol(sample, method=method)


def test_sobol_functions_of_ishigami():
    declared = {name: {"family": "uniform", "low": -np.pi, "high": np.pi} for name in ("x1", "x2", "x3")}
    found = effects(*fitted(PROBLEMS["ishigami"].table(300, 0), distributions=declared))
    first, second, (pair,) = found.curves["x1"], found.curves["x2"], found.maps
    assert first.value == approx(np.sin(first.x) * (1 + 0.1 * np.pi**4 / 5), abs=0.02)
    assert second.value == approx(7 * np.sin(second.x) ** 2 - 3.5, abs=0.02)
    assert pair.value == approx(np.outer(0.1 * (pair.y**4 - np.pi**4 / 5), np.sin(pair.x)), abs=0.05)
    assert found.first_order_sum == approx(0.7563, abs=0.005)


def test_the_band_holds_the_true_function_under_noise():
    curve = effects(*fitted(uniform(2).assign(y=lambda t: np.sin(2 * np.pi * t.x1) + 0.5 * noise()))).curves["x1"]
    truth = np.sin(2 * np.pi * curve.x)
    assert np.mean((curve.low <= truth) & (truth <= curve.high)) > 0.9
    assert np.median(curve.high - curve.low) < 0.5


def test_the_function_of_a_dependent_input_includes_its_partner():
    table = uniform(1, 1000).assign(x2=lambda t: t.x1 + 0.1 * noise(1000), y=lambda t: t.x2)
    curve = effects(*fitted(table)).curves["x1"]
    assert curve.value == approx(curve.x - 0.5, abs=0.06)


@pytest.mark.parametrize("method", ["pce", "gp", "trees", "auto"])
def test_exact_means_of_a_surrogate_agree_with_brute_force(method):
    _, found = fitted(PROBLEMS["jump"].table(200, 0), method)
    model = Tabulated(found.surrogate.parts, list(found.marginals.values()))
    points = uniform(5, 40_000, 5).apply(lambda column: quantile(found.marginals[column.name], column.to_numpy()))
    held, free = (found.surrogate.predict(table.to_numpy()).mean() for table in (points.assign(x3=0.8), points))
    brute = (held - free) / found.surrogate.spread
    assert model.main_effect(2)[model.nearest(2, np.array([0.8]))] == approx(brute, abs=0.02)


def test_halving_an_inputs_scatter():
    explorer = Explorer(*fitted(uniform(2).assign(y=lambda t: 2 * t.x1 + t.x2)))
    halved = explorer.what_if("x1", 0.5)
    assert halved.std.value == approx((2 / 12) ** 0.5, rel=0.01)
    assert covers(halved.mean, 1.5)
    assert halved.outside == 0
    assert explorer.what_if("x1", 2).outside == approx(0.48, abs=0.02)


def test_predictions_take_levels_under_the_studys_codes():
    kind = np.random.default_rng(0).integers(0, 3, 300)
    table = uniform(1).assign(kind=np.array(["c", "a", "b"])[kind], y=lambda t: t.x1 + 10 * kind)
    assert Explorer(*fitted(table)).predict({"kind": np.arange(3.0), "x1": np.zeros(3)}) == approx(
        [10, 20, 0], abs=0.01
    )


def test_the_reduced_model_finds_a_knee_and_runs_as_python(tmp_path):
    name = "lambda\"''' [MPa]"
    table = (
        uniform(3, 500).assign(y=lambda t: 3 * np.minimum(t.x1, 0.6) + t.x2 + 0.05 * t.x3).rename(columns={"x1": name})
    )
    sample, found = fitted(table)
    functions = effects(sample, found)
    stages = reduce_model(sample, found, functions, "bilinear")
    ((piece,),) = stages[0].products
    assert (piece.powers[1], piece.knee, piece.bend) == approx((3, 0.6, -3), abs=0.12)
    assert stages[1].nsd < 0.05 < stages[0].nsd
    assert stages[0].nsd == approx(stages[0].truncation ** 0.5, abs=0.04)
    assert reduce_model(sample, found, functions, "linear")[1].nsd > 0.2
    assert name in formula("y", stages[:2], sample.spread)[1]
    (tmp_path / "reduced.py").write_text(python_source("y", stages[:2]))
    predicted = runpy.run_path(tmp_path / "reduced.py")["reduced_model"](table[name], table.x2)
    assert np.std(predicted - table.y) / np.std(table.y) == approx(stages[1].nsd)
    assert np.mean(predicted - table.y) == approx(0, abs=1e-9)


def test_the_reduced_model_has_a_pair_with_levels_and_one_that_is_no_single_product(tmp_path):
    table = uniform(3, 400).assign(kind=list("ba") * 200)
    a, b = table.x1 - 0.5, table.x2 - 0.5
    table["y"] = (
        12 * a * b + 150 * (a**2 - 1 / 12) * (b**2 - 1 / 12) + 3 * (table.x3 - 0.5) * np.where(table.kind == "a", 1, -1)
    )
    sample, found = fitted(table)
    functions = effects(sample, found)
    stages = reduce_model(sample, found, functions, "polynomial")[:2]
    assert [(set(stage.inputs), len(stage.products)) for stage in stages] == [({"x1", "x2"}, 2), ({"x3", "kind"}, 3)]
    (tmp_path / "reduced.py").write_text(python_source("y", stages))
    predicted = runpy.run_path(tmp_path / "reduced.py")["reduced_model"](**table.drop(columns="y"))
    assert np.std(predicted - table.y) / np.std(table.y) == approx(stages[1].nsd) and stages[1].nsd < 0.12
    assert reduce_model(sample, found, functions, "polynomial", pairs=False)[-1].nsd > 0.98


@pytest.mark.parametrize("shape", ["linear", "bilinear", "polynomial"])
def test_the_reduced_model_gives_dependent_inputs_their_own_factors(shape):
    table = uniform().assign(x2=lambda t: t.x1 + 0.3 * t.x2).assign(y=lambda t: t.x1 + 2 * t.x2 + t.x3)
    sample, found = fitted(table)
    last = reduce_model(sample, found, effects(sample, found), shape)[-1]
    assert {piece.name: piece.powers[1] for (piece,) in last.products} == approx({"x1": 1, "x2": 2, "x3": 1})
    assert last.nsd < 1e-6 and last.truncation is None
