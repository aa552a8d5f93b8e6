"""Tables on which sensitivity tools go wrong, each with its right answer."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import sensiscope
from sensiscope import findings
from sensiscope.results import index_text
from sensiscope.sobol.input_model import InputModel
from tests.problems import PROBLEMS
from tests.tables import analyzed, covers, indices, noise, study_of, uniform, values


def test_a_constant_response_is_named_and_the_others_are_analysed():
    analysis = sensiscope.analyze(uniform(2).assign(y1=lambda t: t.x1, y2=5.0))
    assert any("y2 does not vary" in note for note in analysis.notes)
    assert analysis.results["y2"].sobol is None
    assert analysis.results["y1"].sobol.first["x1"].value == approx(1)
    json.dumps(analysis.to_dict(), allow_nan=False)


def test_round_off_is_not_variation_but_a_tiny_response_is():
    table = uniform(2).assign(y1=lambda t: (t.x1 + 1) - t.x1, y2=lambda t: 1e-13 * t.x1)
    analysis = sensiscope.analyze(table, ["y1", "y2"], only="sobol")
    assert analysis.results["y1"].sobol is None
    assert any("y1 does not vary beyond round-off" in note for note in analysis.notes)
    assert analysis.results["y2"].sobol.first["x1"].value == approx(1)


@pytest.mark.parametrize("method", ["auto", "gp", "trees", "gmm", "bins"])
def test_shift_and_scale_change_nothing(method):
    plain = uniform(2).assign(y=lambda t: t.x1 + 0.5 * t.x2)
    moved = plain.assign(x1=plain.x1 + 1e8, x2=plain.x2 * 1e-9, y=plain.y + 1e6)
    assert values(indices(moved, method=method).first) == approx(values(indices(plain, method=method).first), abs=1e-3)
    assert values(indices(moved, method=method).first) == approx(
        [0.8, 0.2], abs=0.08 if method in ("gmm", "bins") else 0.01
    )


def test_a_latin_hypercube_of_448_runs_is_an_ordinary_sample():
    table = pd.DataFrame(stats.qmc.LatinHypercube(6, rng=1).random(448), columns=uniform(6).columns)
    table["y"] = table.x1 + 2 * table.x2
    assert len(InputModel.of(study_of(table).sample("y")).draws) == 448
    assert values(indices(table).first) == approx([0.2, 0.8, 0, 0, 0, 0], abs=0.002)


def test_the_order_of_the_rows_changes_neither_indices_nor_convergence():
    table = PROBLEMS["jump"].table(150, 0)
    for other in (table.sample(frac=1, random_state=0), table.sort_values("y")):
        assert indices(other).to_dict() == indices(table).to_dict()
    settled = analyzed(table.sort_values("y"), "convergence", method="bins")
    assert settled.to_dict() == analyzed(table, "convergence", method="bins").to_dict()
    early = next(step for step in settled.moments if step.runs >= 20)
    assert early.std.value > 0.6 * table.y.std()  # the 20 lowest runs would show a fifth of it


@pytest.mark.parametrize("method", ["auto", "pce", "gp", "trees", "gmm"])
def test_indices_are_ordered_and_an_idle_input_is_never_negative(method):
    found = indices(uniform().assign(y=lambda t: np.sin(3 * t.x1) * (1 + t.x2)), method=method)
    for name, first in found.first.items():
        assert 0 <= first.low <= first.value <= found.total[name].value <= found.total[name].high <= 1
    if method == "auto":
        assert index_text(found.first["x3"]) == index_text(found.total["x3"]) == "below 0.01"


def test_a_term_that_the_fit_dropped_has_an_interval():
    table = uniform(2, 40).assign(y=lambda t: t.x1 + t.x2 + 0.05 * t.x1 * t.x2 + 0.1 * noise(40))
    for method in ("auto", "pce"):
        (pair,) = indices(table, method=method).second
        assert pair.high - pair.low > 0.002
        assert covers(pair, 0.05**2 / 144 / (2 * 1.025**2 / 12 + 0.01))


def test_noise_is_shown_as_unexplained():
    found = indices(uniform(2).assign(y=lambda t: t.x1 + noise() / 12**0.5))
    assert covers(found.first["x1"], 0.5)
    assert covers(found.unexplained, 0.5)
    assert found.first["x2"].high < 0.04
    assert found.total["x2"].value < 0.02
    assert found.verdict == "indicative"


def test_repeated_runs_tell_noise_from_misfit_and_share_a_fold():
    table = pd.concat([uniform(2, 100)] * 4).assign(y=lambda t: t.x1 + noise(400) / 12**0.5)
    found = indices(table)
    assert found.noise == approx(0.5, abs=0.1)
    assert found.total["x2"].high < 0.1
    memorable = pd.concat([uniform(3, 80).assign(y=noise(80))] * 4)
    assert indices(memorable).unexplained.value > 0.85


@pytest.mark.parametrize("method", ["auto", "gp", "trees", "gmm", "bins"])
@pytest.mark.parametrize(("inputs", "runs"), [(3, 300), (10, 60), (80, 100)])
def test_pure_noise_has_no_driver(method, inputs, runs):
    found = indices(uniform(inputs, runs).assign(y=noise(runs)), method=method)
    assert found.drivers == []
    assert found.verdict != "reliable"
    assert findings.drivers("y", found) == "No input stands out as a driver of y."


def test_renaming_levels_changes_nothing():
    material = np.random.default_rng(2).permutation(np.arange(300) % 3)
    table = uniform(1).assign(y=lambda t: np.array([0, 1, 0.5])[material] + t.x1)
    first = indices(table.assign(material=np.array(["steel", "oak", "None"])[material]))
    second = indices(table.assign(material=np.array(["a", "z", "m"])[material]))
    assert values(first.first) == approx(values(second.first), abs=1e-9)
    assert values(first.first) == approx([1 / 3, 2 / 3], abs=0.002)


@pytest.mark.parametrize("method", ["auto", "bins"])
def test_ties_stay_together(method):
    generator = np.random.default_rng(3)
    table = pd.DataFrame({"x1": generator.integers(1, 6, 300), "x2": generator.random(300)})
    sorted_by_y = table.assign(y=table.x2).sort_values("y")
    assert indices(sorted_by_y, method=method).first["x1"].value < 0.02
    switched = uniform(2).assign(switch=generator.integers(0, 2, 300))
    found = indices(
        switched.assign(y=switched.switch * np.maximum(0, switched.x1 - 0.5)).sort_values("y"), method=method
    )
    assert found.drivers[:2] == ["x1", "switch"]
    between = switched.assign(y=switched.switch * np.maximum(0, switched.x1 - 0.5)).groupby("switch").y
    in_sample = between.transform("mean").var() / between.obj.var()
    assert found.first["switch"].value == approx(3 / 13 if method == "auto" else in_sample, abs=0.015)


@pytest.mark.parametrize("seed", range(8))
def test_heavy_tails_bring_a_warning_and_wide_intervals(seed):
    table = pd.DataFrame(np.random.default_rng(seed).lognormal(size=(300, 2)), columns=["x1", "x2"])
    found = indices(table.assign(y=table.x1 * table.x2))
    assert any("heavy tail" in reason for reason in found.reasons)
    assert found.verdict != "reliable"
    assert found.first["x1"].high - found.first["x1"].low > 0.1
    assert covers(found.first["x1"], 1 / (np.e + 1))


def test_a_group_gets_one_index():
    found = indices(uniform().assign(y=lambda t: t.x1 + t.x2 * t.x3), groups={"both": ["x2", "x3"]})
    assert found.groups["both"].first.value == approx(7 / 19, abs=0.005)
    assert found.groups["both"].total.value == approx(7 / 19, abs=0.005)


def test_a_group_from_a_process_agrees():
    table = uniform().assign(y=lambda t: t.x1 * t.x2 * t.x3)
    group = indices(table, method="gp", groups={"both": ["x1", "x2"]}).groups["both"]
    assert (group.first.value, group.total.value) == approx((21 / 37, 28 / 37), abs=0.005)


def test_a_full_factorial_is_analysed_on_its_levels():
    grid = pd.MultiIndex.from_product(
        [[1, 2, 3, 4], [0, 1], [10, 20, 30], ["a", "b", "c"]], names=["a", "b", "c", "kind"]
    )
    table = grid.to_frame(index=False).assign(y=lambda t: t.a**2 + 6 * t.b * (t.kind == "b"))
    found = indices(table)
    for name in ("a", "b", "c", "kind"):
        assert found.first[name].value == approx(
            table.groupby(name).y.mean().var(ddof=0) / table.y.var(ddof=0), abs=1e-3
        )
    assert not found.dependent


def test_a_few_of_hundreds_of_inputs_are_found_even_if_they_only_interact():
    table = uniform(200) - 0.5
    found = indices(table.assign(y=table.x7 + 12**0.5 * table.x50 * table.x120))
    assert set(found.drivers) == {"x7", "x50", "x120"}
    assert [found.total[name].value for name in ("x7", "x50", "x120")] == approx([0.5] * 3, abs=0.01)
    assert not found.dependent


def test_too_few_runs_say_how_many_are_needed():
    few = sensiscope.analyze(uniform(3, 8).assign(y=lambda t: t.x1 + t.x2), "y")
    assert few.results["y"].sobol is None
    assert few.results["y"].correlation.pearson["x1"] is not None
    assert any("at least 12 runs" in note for note in few.notes)
    wide = sensiscope.analyze(uniform(144, 100).assign(y=lambda t: t.x1 + t.x2), "y", only=["correlation", "sobol"])
    assert wide.results["y"].correlation.pcc["x1"] is None
    assert any("at least 147 runs" in note for note in wide.notes)
    assert set(wide.results["y"].sobol.drivers) == {"x1", "x2"}
