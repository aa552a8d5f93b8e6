import numpy as np
import openturns as ot
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

import sensiscope
from sensiscope import expressions, findings
from sensiscope.reliability.limit_state import LimitState
from sensiscope.reliability.result import Reliability
from sensiscope.reliability.subset import subset_simulation
from tests.limit_states import RESISTANCE, N, asked, cases, margin, plane, two_regions
from tests.models import command, plugin
from tests.tables import covers, values

PUBLISHED = {
    "plane": (plane(3).model, 3, 0.0013499, [0.64, 0.36], [0.12554, 0.02501], [0.97499, 0.87446]),
    "lognormal": (
        margin(np.subtract, RESISTANCE),
        2.70453,
        0.00342,
        [0.14099, 0.85901],
        [0.00729, 0.40657],
        [0.59343, 0.99271],
    ),
    "median fails": (
        margin(np.subtract, {"R": stats.norm(1, 1), "L": stats.norm(2, 1)}),
        -0.70711,
        0.76025,
        [0.5, 0.5],
        None,
        None,
    ),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_form_gives_the_exact_values(name):
    model, beta, pf, squares, first, total = PUBLISHED[name]
    found = asked(model, "form")
    assert (found.beta, found.pf.value) == approx((beta, pf), rel=1e-4)
    assert np.square(list(found.alpha.values())) == approx(squares, abs=1e-4)
    assert model(**found.design_point)["g"] == approx(0, abs=1e-2)
    assert not found.warnings
    if first:
        assert (values(found.first), values(found.total)) == (approx(first, abs=1e-4), approx(total, abs=1e-4))


@pytest.mark.parametrize("method", ["mc", "importance", "subset"])
@pytest.mark.parametrize("name", PUBLISHED)
def test_sampling_is_within_its_intervals(name, method):
    model, _, pf, _, first, total = PUBLISHED[name]
    found = asked(model, method, 40_000)
    assert covers(found.pf, pf) and found.runs <= 40_000
    if first:
        assert (values(found.first), values(found.total)) == (approx(first, abs=0.02), approx(total, abs=0.02))
        assert all(map(covers, found.first_by["failures"].values(), first))
    assert Reliability.from_stored(found.to_stored()) == found


@pytest.mark.parametrize(
    ("formula", "function", "correlation"),
    [
        ("a^3 + b^3 - c * 20", lambda a, b, c: a**3 + b**3 - c * 20, 0),
        ("a * b^2 / 8 - c - exp(c / 9)", lambda a, b, c: a * b**2 / 8 - c - np.exp(c / 9), 0),
        ("a * b - c^2 / 4", lambda a, b, c: a * b - c**2 / 4, 0.5),
    ],
)
def test_form_agrees_with_openturns(formula, function, correlation):
    inputs = {"a": stats.norm(10, 1.5), "b": stats.lognorm(0.2, scale=8), "c": stats.gumbel_r(8, 1.5)}
    pearson = correlation * 0.2 / np.sqrt(np.expm1(0.04))
    found = asked(margin(function, inputs, correlation={("a", "b"): pearson}), "form")
    matrix = ot.CorrelationMatrix(3)
    matrix[0, 1] = correlation
    marginals = [ot.Normal(10, 1.5), ot.LogNormal(np.log(8), 0.2), ot.Gumbel(1.5, 8)]
    joint = ot.JointDistribution(marginals, ot.NormalCopula(matrix))
    g = ot.CompositeRandomVector(ot.SymbolicFunction(list(inputs), [formula]), ot.RandomVector(joint))
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(joint.getMean())
    theirs = ot.FORM(solver, ot.ThresholdEvent(g, ot.Less(), 0))
    theirs.run()
    assert found.beta == approx(theirs.getResult().getHasoferReliabilityIndex(), abs=1e-3)
    assert list(found.design_point.values()) == approx(list(theirs.getResult().getPhysicalSpaceDesignPoint()), rel=2e-3)


def test_correlated_inputs_have_the_indices_of_the_margin_they_explain():
    """x + y, with a correlation of 0.8: each explains 0.9 of the margin's variance, and leaves 0.1 to itself."""
    model = margin(lambda x, y: 2.5 * np.sqrt(3.6) - x - y, 2, correlation={("z1", "z2"): 0.8})
    alone = plane(2.5, np.sqrt(0.9)).first[0]
    for method, tolerance in (("form", 1e-4), ("subset", 0.02)):
        found = asked(model, method)
        assert values(found.first) == approx([alone] * 2, abs=tolerance)
        assert values(found.total) == approx([1 - alone] * 2, abs=tolerance)


def test_unused_inputs_and_a_constant_change_nothing():
    more = RESISTANCE | {f"idle{k}": stats.uniform() for k in range(6)} | {"gravity": 9.81}
    found = asked(margin(lambda r, load, *_: r - load, more), "form")
    assert found.beta == approx(2.70453, abs=1e-4)
    assert list(found.alpha.values())[2:] == values(found.total)[2:] == [0] * 7


def test_of_two_regions_subset_finds_both_and_form_warns():
    case = two_regions(3.5, 3.6)
    by_form, by_subset = asked(case.model, "form"), asked(case.model, "subset", 20_000)
    assert by_form.beta == approx(3.5, abs=1e-4) and "second design point at β = 3.60" in by_form.warnings[0]
    assert by_form.pf.high >= case.pf and "several regions" in findings.failure(by_form)
    assert covers(by_subset.pf, case.pf) and covers(asked(case.model, "importance").pf, case.pf)
    assert by_subset.regions == approx([N.sf(3.5) / case.pf, N.sf(3.6) / case.pf], abs=0.12)
    assert all(map(covers, by_subset.first.values(), case.first))


def test_subset_simulation_keeps_the_shares_of_rare_regions():
    case = two_regions(4.4, 4.6)
    samples = [subset_simulation(lambda z: case.model(z1=z[:, 0], z2=z[:, 1])["g"], 2, 40_000, k) for k in range(8)]
    shares = np.array([sample.weights[sample.scores[:, 0] >= 4.4].sum() / sample.pf.value for sample in samples])
    assert np.abs(shares - N.sf(4.4) / case.pf).mean() < 0.03


def test_modes_in_very_different_units_are_both_found():
    model = sensiscope.model({"a": N, "b": N}, vectorized=True)(lambda a, b: {"stress": 1e8 * a, "drift": 1e-4 * b})
    fails = "stress > 3.6e8 or drift > 4e-4"
    assert covers(asked(model, "subset", 20_000, fails=fails).pf, N.sf(3.6) + N.sf(4))
    assert asked(model, "form", fails=fails).beta == approx(3.6, abs=1e-4)


@pytest.mark.parametrize(
    ("function", "runs"),
    [
        (lambda x, y: 1 + x * x + y * y, None),
        (lambda x, y: 1.0 * (x < 2), None),
        (lambda x, y: 9 - np.exp(x) - y**3, 12),
    ],
)
def test_form_says_when_it_has_not_converged(function, runs):
    found = asked(margin(function, 2), "form", runs)
    assert (found.pf, found.beta) == (None, None) and "has not converged" in found.notes[0]
    assert found.runs <= (runs or 1000)


def test_form_warns_of_curvature_and_its_interval_reaches_the_truth():
    case = cases(1e-5)["parabola"]
    found = asked(case.model, "form")
    assert found.warnings and covers(found.pf, case.pf)


@pytest.mark.parametrize("method", ["mc", "importance", "subset"])
def test_a_crashed_run_is_never_safe(method):
    found = asked(margin(lambda x, y: np.where(y > 2, np.nan, 2.5 - x), 2), method, 5_000)
    assert covers(found.pf, N.sf(2.5) + N.sf(2) * N.cdf(2.5)) and found.pf.value > 0.02
    assert found.pf.low < N.sf(2.5) and "crashed" in " ".join(found.warnings)


def test_with_no_failure_there_is_an_upper_limit():
    found = asked(plane(5).model, "mc", 1_000)
    assert (found.pf.value, found.pf.high) == (None, approx(0.002991, abs=1e-6))
    assert "below 0.3%" in findings.failure(found)
    never = asked(margin(lambda x, y: 1 + x * x, 2), "subset", 2_000)
    independent_runs = 400
    assert never.pf.value is None and 0 < never.pf.high <= 1 - 0.05 ** (1 / independent_runs)
    far = asked(plane(12).model, "subset", 10_000)
    assert far.pf.value is None and N.sf(12) < far.pf.high < 1e-3


def test_levels_and_conditional_inputs_are_sampled():
    inputs = {"grade": sensiscope.choice(["a", "b"], [0.9, 0.1]), "x": N, "y": lambda x: stats.norm(x, 1)}
    model = margin(lambda grade, x, y: np.where(grade == "a", 6, 3) - y, inputs)
    pf = 0.9 * N.sf(6 / 2**0.5) + 0.1 * N.sf(3 / 2**0.5)
    assert covers(asked(model, "subset").pf, pf)
    with pytest.raises(sensiscope.SensiscopeError, match="grade have only levels"):
        asked(model, "form")


CONDITIONS = st.recursive(
    st.builds(
        "{} {} {}".format,
        st.sampled_from(["a", "b", "a - 2*b", "max(a, b)"]),
        st.sampled_from(["<", "<=", ">", ">=", "==", "!="]),
        st.sampled_from(["0", "1", "b"]),
    ),
    lambda inner: (
        st.builds("not ({})".format, inner)
        | st.builds("({}) {} ({})".format, inner, st.sampled_from(["and", "or"]), inner)
    ),
    max_leaves=5,
)


@settings(max_examples=100)
@given(CONDITIONS)
def test_the_margin_is_at_most_zero_just_where_the_condition_holds(text):
    columns = dict(zip("ab", np.mgrid[-2:3, -2:3].reshape(2, -1).astype(float), strict=True))
    limit = LimitState.parse(text, columns)
    margins = limit.combined(limit.of_modes(columns.get, 25), np.full(len(limit.modes), 1e30))
    assert list(margins <= 0) == list(expressions.parse(text, columns).evaluate(columns.get, 25) == 1)


def of_table(runs, beta, change=lambda table: table):
    table = pd.DataFrame(np.random.default_rng(1).standard_normal((runs, 3)), columns=["x1", "x2", "x3"])
    table = change(table.assign(y=0.8 * table.x1 + 0.6 * table.x2))
    analysis = sensiscope.analyze(table, "y", only="reliability", fails=f"y >= {beta}")
    return table, analysis.results["y"].reliability


def test_a_table_is_counted_and_gives_the_indices():
    (table, found), case = of_table(4_000, 1.5), plane(1.5)
    exact = stats.binomtest(int((table.y >= 1.5).sum()), 4_000).proportion_ci()
    assert (found.pf.low, found.pf.high) == approx(exact) and found.beta == approx(N.isf(found.pf.value))
    for measure, truth in ((found.total, case.total), *((route, case.first) for route in found.first_by.values())):
        assert values(measure) == approx([*truth, 0], abs=0.04)
        assert all(map(covers, measure.values(), [*truth, 0]))
    assert len(found.first_by) == 4 and findings.failure(found).endswith("; x1 drives it.")
    assert all(covers(other.pf, case.pf) and not other.extrapolated for other in found.alternatives.values())
    curve = found.given["x1"]
    assert np.interp([0, 1, 2], curve.x, curve.value) == approx(N.cdf((0.8 * np.arange(3) - 1.5) / 0.6), abs=0.08)


def test_before_any_failure_a_table_gives_a_limit_and_marked_extrapolations():
    found, case = of_table(1_000, 3.8)[1], plane(3.8)
    assert found.pf.value is None and "below 0.3%" in findings.failure(found)
    assert [other.extrapolated and covers(other.pf, case.pf) for other in found.alternatives.values()] == [True, True]
    assert covers(found.first_by["mixture"]["x1"], case.first[0]) and "rare event" in found.warnings[0]


@pytest.mark.parametrize(("runs", "pf"), [(40, 1e-3), (120, 1e-3), (500, 1e-6)])
def test_a_table_too_short_to_extrapolate_from_gives_no_indices_of_failure(runs, pf):
    table = pd.DataFrame(np.random.default_rng(runs).normal(size=(runs, 2)), columns=["z1", "z2"])
    table = table.assign(**cases(pf)["two regions"].model(**table))
    found = sensiscope.analyze(table, "g", only="reliability", fails="g <= 0").results["g"].reliability
    assert not any(found.first.values()) and not any(found.total.values()) and not found.first_by
    assert f"{runs} runs cannot say what drives" in found.warnings[-1] and found.pf.high > pf


def test_a_tables_runs_without_a_result_may_have_failed():
    table, found = of_table(500, 2, lambda table: table.assign(y=table.y.where(table.y < 1.7)))
    assert found.crashed == table.y.isna().sum() and found.pf.high > found.crashed / 500


def test_an_equality_that_no_run_meets_is_questioned():
    table = of_table(100, 1)[0]
    found = sensiscope.analyze(table, "y", only="reliability", fails="y == 0").results["y"].reliability
    assert "exact equality" in found.warnings[0]


def test_a_mistyped_constraint_is_named_beside_the_probability(tmp_path):
    source = "@sensiscope.model({'a': U}, constraints=['g > 0', 'aa < 0.5'])\ndef m(a): return {'g': a + 1}"
    study = command("run", plugin(tmp_path, source), "--runs", 40, "--only", "summary", "--json")["study"]
    assert "constraint was left out" in command("reliability", study, "--json")["warnings"][0]


def test_the_command(tmp_path):
    source = """
    @sensiscope.model({"R": sensiscope.lognormal(200, 20), "L": sensiscope.lognormal(100, 25)}, constraints=["g > 0"])
    def bar(R, L):
        if L > 260:
            os._exit(1)
        return {"g": R - L}
    """
    file = plugin(tmp_path, source)
    found = command("reliability", file, "--method", "form", "--json")
    assert found["beta"] == approx(2.70453, abs=1e-4) and found["alpha"]["L"] > 0 > found["alpha"]["R"]
    assert {"runs", "notes", "pf", "first", "total"} <= set(found)
    one, two = (
        command("reliability", file, "--fails", "L > R", "--runs", 600, "--workers", k, "--json") for k in (1, 2)
    )
    assert one == two and one["runs"] <= 600 and one["pf"]["low"] < 0.00342 < one["pf"]["high"]
    assert "Did you mean g?" in command("reliability", file, "--fails", "G < 0", status=2).stderr


def test_the_indices_of_two_regions_allow_for_their_unsure_shares():
    case = cases(1e-5)["two regions"]
    found = asked(case.model, "subset", 40_000, 2)
    assert all(map(covers, [*found.first.values(), *found.total.values()], [*case.first, *case.total]))
