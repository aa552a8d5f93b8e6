"""The lecture “Global Sensitivity Analysis”: orders of interaction, the density of failure, and the applications."""

import json
from urllib.parse import parse_qs

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, stats

import sensiscope
from sensiscope.analysis import matching_request
from sensiscope.estimators.pareto import best_value
from sensiscope.improvement.fronts import compare_fronts
from sensiscope.study.along import values_of
from sensiscope_dashboard.pages.lessons.points import LESSONS
from sensiscope_dashboard.samples import samples
from tests.limit_states import N, asked, plane, two_planes, two_regions
from tests.models import outcome, planned
from tests.tables import covers, indices, uniform, values

SHIFTS = np.array([0.2, 0.4, 0.3])
RATIOS = 1 / 12 / (0.5 - SHIFTS) ** 2
"""Of each factor's variance to its squared mean. In a product, every interaction has the product of its ratios."""
TRIPLE = RATIOS.prod() / ((1 + RATIOS).prod() - 1)


def product(*x):
    return np.prod(np.column_stack(x) - SHIFTS, axis=1)


@pytest.mark.parametrize("coupling", [0, 4])
def test_only_a_term_that_is_no_sum_interacts(coupling):
    table = uniform(2).assign(x2=lambda t: t.x2 + 1)
    table["y"] = 3 * table.x1**3 + np.log(table.x2) + coupling * table.x1 * table.x2
    found = indices(table, distributions={"x1": stats.uniform(), "x2": stats.uniform(1)})
    assert found.second[0].value * found.variance == approx(coupling**2 / 144, rel=0.15, abs=1e-4)


@pytest.mark.parametrize("inputs", [3, 9])
def test_a_third_order_index_completes_the_parts(inputs):
    table = uniform(inputs).assign(y=lambda t: product(t.x1, t.x2, t[f"x{inputs}"]))
    found = indices(table, distributions=dict.fromkeys(table.columns[:-1], stats.uniform()))
    (triple,) = found.third
    assert triple.inputs == ("x1", "x2", f"x{inputs}") and triple.value == approx(TRIPLE, abs=0.001)
    assert sum(values(found.first)) + sum(own.value for own in found.interactions) == approx(1, abs=0.002)
    with_x1 = sum(own.value for own in found.interactions if "x1" in own.inputs)
    assert found.total["x1"].value == approx(found.first["x1"].value + with_x1, abs=0.002)


def test_pairs_that_leave_no_remainder_bring_no_triples():
    assert not indices(uniform(6).assign(y=lambda t: t.x1 * t.x2 + t.x2 * t.x3 + t.x1 * t.x3 + t.x4)).third


def test_pick_freeze_runs_give_the_triple_of_three_inputs():
    model = sensiscope.model(dict.fromkeys("abc", stats.uniform()), vectorized=True)(
        lambda a, b, c: {"y": product(a, b, c)}
    )
    (triple,) = outcome(planned(model, "saltelli", 2**15), "sobol", "design").third
    assert covers(triple, TRIPLE) and triple.value == approx(TRIPLE, abs=0.03)


def test_the_lesson_on_transformations():
    show = LESSONS["invariance"].show
    assert "stays at 80%" in show(stretch=5, bend=0)[0]
    # exp(b y) is a product of two factors, each with the ratio a coth a − 1 for its half-width a.
    one, other = (reach / np.tanh(reach) - 1 for reach in (3, 1.5))
    (_, after) = show(stretch=5, bend=3)[1]["Before and after"]["data"]
    assert after["y"][1] == approx(one / ((1 + one) * (1 + other) - 1), abs=0.01)


@pytest.mark.parametrize(("beta", "of_failure"), [(3, 0.12554), (1, plane(1).first[0])])
def test_the_lesson_on_a_linear_margin(beta, of_failure):
    drawn = LESSONS["linear"].show(weight=0.75, beta=beta)[1]
    assert [bars["y"][0] for bars in drawn["Of the margin"]["data"]] == approx([0.64] * 3, abs=0.003)
    assert drawn["Of failure"]["data"][1]["y"][0] == approx(of_failure, abs=1e-4)


def test_both_densities_of_the_failed_runs_follow_bayes_rule():
    case = two_regions(2, 2.2)
    found = asked(case.model, "mc", 30_000)
    density = found.densities["z1"]
    scores = np.array(density.scores)
    exact = N.pdf(scores) * np.where(scores > 2, 1, N.sf(2.2)) / case.pf
    for route, fitted in (("failures", density.kernel), ("cross-entropy", density.mixture)):
        assert integrate.trapezoid(np.abs(fitted - exact), scores) < 0.35
        assert all(map(covers, found.first_by[route].values(), case.first))
        assert values(found.first_by[route]) == approx(case.first, abs=0.06)


def test_the_intervals_of_two_rare_regions_hold():
    held = []
    for seed in range(50, 54):
        case = two_planes(1e-5, seed)
        found = asked(case.model, ["subset", "importance"][seed % 2], seed=seed)
        routes = [found.first, found.first_by["failures"], found.first_by["cross-entropy"]]
        held += [covers(e, exact) for route in routes for e, exact in zip(route.values(), case.first, strict=True)]
        held += map(covers, found.total.values(), case.total)
    assert np.mean(held) >= 0.9


def test_a_storeys_loops_lie_between_the_lines_of_its_hardening_and_take_up_energy(shipped):
    study = shipped("shear-building").study
    drift, shear = (values_of(study, study.families[f"first_storey_{name}"]).matrix for name in ("drift", "shear"))
    k, strength, alpha = (study.values(name)[:, None] for name in ("k", "Fy", "alpha"))
    beyond_hardening = np.abs(shear - alpha * k * drift) / ((1 - alpha) * strength)
    assert beyond_hardening.max() <= 1 + 1e-5 and np.median(beyond_hardening.max(axis=1)) > 0.98
    assert (integrate.trapezoid(shear, drift) > shear[:, -1] ** 2 / (2 * k[:, 0])).all()


@pytest.mark.early
def test_updating_the_bridges_leading_parameters_recovers_the_measurements(shipped):
    bridge = shipped("arch-bridge")
    (link,) = (step["page"] for step in samples()["arch-bridge"].look_at if "match" in step["page"])
    measured = json.loads(parse_qs(link.partition("?")[2])["measured"][0])
    found = bridge.fetch(matching_request(bridge.study, measured))
    dropped_by_the_source = {
        "rib_inertia",
        "wall_modulus",
        "wall_density",
        "deck_modulus",
        "suspender_area",
        "cable_area",
    }
    assert len(dropped_by_the_source & set(list(found.total)[-6:])) == 5
    update = found.updates[found.enough]
    assert len(update.at) <= 9 and not dropped_by_the_source & set(update.at)
    nominal, updated = (bridge.loaded.model(**found.start | at) for at in ({}, update.at))
    assert max(abs(nominal[name] / value - 1) for name, value in measured.items()) > 0.1
    assert {name: updated[name] for name in measured} == approx(measured, rel=0.002)


def test_the_optimiser_converges_sooner_with_the_important_pipes(shipped):
    tunnels = shipped("new-york-tunnels")
    space, costs = tunnels.loaded.plan.space, tunnels.study.sample("cost")
    fixed = {name: best_value(costs, name, 1) for name in tunnels.result("sobol", "least_margin").ranked[7:]}

    def evaluate(points):
        return tunnels.loaded.model(**space.arguments(points))

    found = compare_fronts(space, evaluate, {"cost": 1, "least_margin": -1}, fixed, 1_500)
    assert found["leading"].runs_to(0.75) < (found["all"].runs_to(0.75) or 1_500) / 3
    cheapest = {key: own.typical[own.typical[:, 1] >= 0, 0].min() for key, own in found.items()}
    assert 38.64 <= cheapest["leading"] < min(cheapest["all"], 1.2 * 38.64)
