"""The structural samples, against mathematics, publications and models that were written independently."""

import numpy as np
import pytest
from scipy import stats

from sensiscope.models.plugin import load
from sensiscope_dashboard.samples import open_sample, open_workspace, samples
from tests.models import outcome

LEADING_MEMBERS = ["fy_2", "fy_6", "fy_8", "fy_10"]
MEAN_YIELD_STRESSES = {f"fy_{number}": 248.0 for number in range(1, 11)}


@pytest.fixture
def model(home):
    return lambda name: load(open_workspace(home).models.find(name)).model


@pytest.fixture
def stored(home):
    workspace = open_workspace(home)
    return lambda name: workspace.open(open_sample(workspace, name)).study


@pytest.fixture
def mechanics(monkeypatch):
    monkeypatch.syspath_prepend(samples()["truss"].folder.parent)


def first_order(study, response, names):
    indices = outcome(study, "sobol", response=response).first
    return [indices[name].value for name in names]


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


def test_fibres_reach_the_plastic_moment_and_unload_elastically(mechanics):
    from _mechanics.fibres import Sections, WideFlange

    heights, areas = WideFlange(depth=20, width=10, web=0.5, flange=1).fibres()[:, None]
    sections = Sections(heights, areas, np.array([36.0]), 29_000, 1e-9)
    bent = sections.resist(np.array([[[0, 0.1]]]), 0)
    assert bent.forces[0, 0] == pytest.approx([0, 36 * (10 * 19 + 0.5 * 18**2 / 4)], rel=1e-5, abs=1e-9)
    eased = sections.resist(np.array([[[0, 0.1 - 1e-5]]]), bent.plastic_strains)
    inertia = (10 * 20**3 - 9.5 * 18**3) / 12
    assert (bent.forces - eased.forces)[0, 0, 1] == pytest.approx(29_000 * inertia * 1e-5, rel=0.002)


def test_an_elastic_portal_collapses_at_the_euler_load_of_its_columns(mechanics):
    from _mechanics.collapse import LoadedFrame
    from _mechanics.fibres import Sections
    from _mechanics.plane_frame import Frame, X, Y, freedom

    height, span, parts = 100.0, 100.0, [8, 8, 1]
    frame = Frame(np.array([(0, 0), (span, 0), (0, height), (span, height)]), np.array([(0, 2), (1, 3), (2, 3)]))
    frame = frame.divided(parts)
    # Two fibres of unit area give the columns I = 0.02, and make the beam all but rigid.
    heights = np.outer(np.repeat([0.1, 0.1, 10], parts), [-1, 1])
    sections = Sections(heights, np.ones_like(heights), np.full(len(heights), 1e9), 29_000, 0.001)
    euler = np.pi**2 * 29_000 * 0.02 / (2 * height) ** 2
    loads = np.repeat([0, 0, 2 * euler / span], parts)
    free = frame.free(freedom([0, 1], X), freedom([0, 1], Y))
    assert LoadedFrame(frame, free, sections, loads).collapse_factor() == pytest.approx(1, rel=0.005)


@pytest.mark.parametrize("name", ["steel-frame", "steel-frame-gaussian"])
def test_the_frame_collapses_where_a_fibre_model_in_opensees_does(model, name):
    assert model(name)(**MEAN_YIELD_STRESSES)["collapse_factor"] == pytest.approx(1.485, abs=0.003)


def test_the_frames_indices_are_those_of_a_fibre_model_in_opensees(stored):
    study = stored("steel-frame")
    assert study.table["collapse_factor"].mean() == pytest.approx(1.443, abs=0.005)
    indices = first_order(study, "collapse_factor", LEADING_MEMBERS)
    assert indices == pytest.approx([0.154, 0.068, 0.440, 0.174], abs=0.025)


@pytest.mark.parametrize(
    ("name", "mean", "indices"),
    [
        ("steel-frame", 1.419, [0.203, 0.069, 0.463, 0.104]),
        ("steel-frame-gaussian", 1.417, [0.162, 0.058, 0.423, 0.154]),
    ],
)
def test_the_frame_is_close_to_the_paper(stored, name, mean, indices):
    study = stored(name)
    assert study.table["collapse_factor"].count() == 400
    assert study.table["collapse_factor"].mean() == pytest.approx(mean, rel=0.03)
    assert first_order(study, "collapse_factor", LEADING_MEMBERS) == pytest.approx(indices, abs=0.09)


def test_the_frames_gradient_is_smooth_and_misses_the_roof_beam_as_in_the_paper(model):
    frame, step = model("steel-frame"), 0.25

    def moved(name, by):
        return frame(**MEAN_YIELD_STRESSES | {name: 248 + by})["collapse_factor"]

    centre = moved("fy_1", 0)
    below, above = (np.array([moved(name, by) - centre for name in MEAN_YIELD_STRESSES]) / by for by in (-step, step))
    assert below == pytest.approx(above, abs=0.03 * above.max())
    published = np.array([0.30, 11.93, 0, 0, 0.19, 7.01, 2.57, 14.19, 0.31, 1.30])
    assert (below + above) / np.sum(below + above) == pytest.approx(published / published.sum(), abs=0.05)


def test_a_slender_cantilever_follows_beam_theory(model):
    found = model("cantilever")(load=2, poisson_ratio=0.3, width=0.2, depth=0.1, length=10, modulus=200)
    assert found["deflection"] == pytest.approx(1000 * 2e3 * 10**3 / (3 * 200e9 * 0.2 * 0.1**3 / 12), rel=1e-4)


def test_the_cantilevers_moments_and_indices(stored):
    study = stored("cantilever")
    assert study.table["deflection"].agg(["mean", "std"]).tolist() == pytest.approx([0.894, 0.220], abs=0.005)
    indices = first_order(study, "deflection", ["load", "poisson_ratio", "width", "depth", "length", "modulus"])
    assert indices == pytest.approx([0.001, 0, 0.165, 0.649, 0.160, 0.011], abs=0.003)


def test_the_slopes_gradient_and_indices_rank_its_inputs_oppositely(stored):
    study = stored("slope")
    gradient = outcome(study, "screening").gradient
    assert [gradient["x1"].value, gradient["x2"].value] == pytest.approx([2, 1], rel=1e-3)
    assert first_order(study, "y", ["x1", "x2"]) == pytest.approx([1 / 26, 25 / 26], abs=0.001)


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


def test_the_trusss_indices(stored):
    indices = first_order(stored("truss"), "margin", ["left_load", "right_load", "strength_9", "strength_10"])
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


def test_the_beams_moments_and_leading_bounds(stored):
    study = stored("continuous-beam")
    assert len(study.inputs) == 123
    amplitudes = study.drawn("amplitude")
    assert [np.nanmean(amplitudes), np.nanstd(amplitudes)] == pytest.approx([4.19, 0.73], abs=0.1)
    screening = outcome(study, "screening", response="amplitude")
    assert screening.ranked[:3] == ["depth_4", "depth_5", "depth_6"]
    bounds = [screening.bound[name].value for name in ("depth_4", "depth_5", "depth_6", "spring_4")]
    assert bounds == pytest.approx([0.19, 0.14, 0.09, 0.07], abs=0.03)
