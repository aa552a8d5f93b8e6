"""The structural samples, against mathematics, publications and models that were written independently."""

import numpy as np
import pytest
from scipy import stats


def means(model):
    space = model.plan("sample", "").space
    return dict(zip(space.names, space.centre_and_spread[0], strict=True))


def test_an_inclined_cantilever_has_the_textbook_stiffness_and_frequency(mechanics):
    from _mechanics.plane_frame import ROTATION, Frame, X, Y, freedom

    length, along, across = 5, np.array([0.6, 0.8]), np.array([-0.8, 0.6])
    frame = Frame(np.array([(0, 0), length * along]), np.array([(0, 1)])).divided(8)
    free = frame.free(freedom(0, [X, Y, ROTATION]))
    stiffness, mass = frame.stiffness(7000, 2)[np.ix_(free, free)], frame.mass(3)[np.ix_(free, free)]
    tip = np.linalg.inv(stiffness)[:2, :2]
    assert along @ tip @ along == pytest.approx(length / 7000)
    assert across @ tip @ across == pytest.approx(length**3 / (3 * 2))
    lowest = np.sqrt(np.linalg.eigvals(np.linalg.solve(mass, stiffness)).real.min())
    assert lowest == pytest.approx(1.875104**2 * np.sqrt(2 / (3 * length**4)), rel=1e-4)


def test_a_slender_cantilever_follows_beam_theory(model):
    found = model("cantilever")(load=2, poisson_ratio=0.3, width=0.2, depth=0.1, length=10, modulus=200)
    assert found["deflection"] == pytest.approx(1000 * 2e3 * 10**3 / (3 * 200e9 * 0.2 * 0.1**3 / 12), rel=1e-4)


def test_the_cantilevers_moments_and_indices(shipped):
    study = (sample := shipped("cantilever")).study
    assert study.table["deflection"].agg(["mean", "std"]).tolist() == pytest.approx([0.894, 0.220], abs=0.005)
    indices = sample.first_order(["load", "poisson_ratio", "width", "depth", "length", "modulus"])
    assert indices == pytest.approx([0.001, 0, 0.165, 0.649, 0.160, 0.011], abs=0.003)


def test_the_slopes_gradient_and_indices_rank_its_inputs_oppositely(shipped):
    sample = shipped("slope")
    gradient = sample.result("screening").gradient
    assert [gradient["x1"].value, gradient["x2"].value] == pytest.approx([2, 1], rel=1e-3)
    assert sample.first_order(["x1", "x2"]) == pytest.approx([1 / 26, 25 / 26], abs=0.001)


def test_the_trusss_stresses_at_the_mean_loads(model):
    truss = model("truss")
    found = truss(**means(truss))
    assert found["stress"][[0, 1, 2, 6, 7, 8]] == pytest.approx([133.3, 162.2, 197.7, -182.9, -201.6, -225.7], abs=0.06)
    assert found["margin"] == pytest.approx(276 - 225.7, abs=0.06)


def test_the_trusss_margin_and_probability_of_failure(model):
    truss = model("truss")
    space = truss.plan("truss", "").space
    inputs = space.arguments(space.from_normal(stats.norm.ppf(stats.qmc.Sobol(27, rng=0).random(2**15))))
    assert np.corrcoef(np.log([inputs["left_load"], inputs["right_load"]]))[0, 1] == pytest.approx(0.6, abs=4e-4)
    margin = truss(**inputs)["margin"]
    assert [margin.mean(), margin.std()] == pytest.approx([41.7, 22.5], abs=0.1)
    assert np.mean(margin <= 0) == pytest.approx(0.039, abs=0.002)


def test_the_trusss_indices(shipped):
    indices = shipped("truss").first_order(["left_load", "right_load", "strength_9", "strength_10"])
    assert indices == pytest.approx([0.63, 0.63, 0.087, 0.087], abs=0.015)


def test_the_bridge_fits_at_its_nominal_values_and_slows_with_mass(model):
    bridge = model("arch-bridge")
    nominal = means(bridge)
    assert len(nominal) == 15
    misfit, *frequencies = bridge(**nominal).values()
    assert misfit == pytest.approx(0, abs=1e-4)
    assert frequencies == sorted(frequencies)
    # By Rayleigh's quotient, 21% more of a part of the mass lowers each frequency, by less than a factor of 1.1.
    misfit, *heavier = bridge(
        **nominal | {name: 1.21 * nominal[name] for name in nominal if "density" in name}
    ).values()
    ratios = np.divide(heavier, frequencies)
    assert ((ratios > 1 / 1.1) & (ratios < 1)).all()
    assert misfit == pytest.approx(100 * np.sqrt(np.mean((ratios - 1) ** 2)))


def test_the_beams_moments_and_leading_bounds(shipped):
    study = (sample := shipped("continuous-beam")).study
    assert len(study.inputs) == 123
    amplitudes = study.drawn("amplitude")
    assert [np.nanmean(amplitudes), np.nanstd(amplitudes)] == pytest.approx([4.19, 0.73], abs=0.1)
    screening = sample.result("screening", "amplitude")
    assert screening.ranked[:3] == ["depth_4", "depth_5", "depth_6"]
    bounds = [screening.bound[name].value for name in ("depth_4", "depth_5", "depth_6", "spring_4")]
    assert bounds == pytest.approx([0.19, 0.14, 0.09, 0.07], abs=0.03)
