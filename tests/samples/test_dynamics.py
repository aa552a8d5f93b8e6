from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from scipy import constants, integrate, stats

from sensiscope import SensiscopeError
from sensiscope.models.plugin import load
from sensiscope_dashboard.samples import open_workspace, samples
from tests.tables import ROOT, indices, real_file, written

MEANS = {"w": 100, "wR": 50, "k": 326.32, "Fy": 50, "alpha": 0.2, "factor": 0.1}
RECORD = "SHEAR_BUILDING_RECORD"
TITLES = "PEER NGA STRONG MOTION DATABASE RECORD\nMade up\nACCELERATION TIME SERIES IN UNITS OF G\n"
SMALL_RECORD = TITLES + "NPTS=      6, DT=   .0500 SEC,\n  .1000E-01  -.2000E+00-.4000E+00  .3E0  0.1\n  .0000E+00\n\n"
SPEED = 15.64
CORNERS_AND_MIDDLE = np.array([1, 1, 5, 5, 3]), np.array([1, 5, 1, 5, 3])


@pytest.fixture
def mechanics(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "sample_studies")
    return lambda name: import_module(f"_mechanics.{name}")


@pytest.fixture
def loaded(tmp_path, monkeypatch):
    monkeypatch.delenv(RECORD, raising=False)
    return lambda name: load(open_workspace(tmp_path).models.find(name))


@pytest.fixture
def building_under(loaded, monkeypatch):
    def under(record):
        monkeypatch.setenv(RECORD, str(record))
        return loaded("shear-building")

    return under


def one(value):
    return np.full((1, 1), float(value))


def history(mechanics, chain, step, ground, speed=0):
    """Displacements, velocities, accelerations and forces, each by step, run and mass."""
    return np.stack(list(mechanics("newmark").motions(chain, step, ground[:, None], speed)), axis=1)


def oscillator(mechanics, springs, mass=1, damping=0):
    return mechanics("newmark").Chain(one(mass), springs, one(damping)[None])


def test_a_damped_oscillator_follows_its_closed_form_at_second_order(mechanics):
    frequency, ratio = 2 * np.pi, 0.05
    elastic = mechanics("steel_springs").SteelSprings.at_rest(one(frequency**2), one(1e6), one(0))
    chain, damped = oscillator(mechanics, elastic, damping=2 * ratio * frequency), frequency * np.sqrt(1 - ratio**2)

    def error(step):
        times = np.arange(0, 2, step)
        swing = np.cos(damped * times) + ratio * frequency / damped * np.sin(damped * times)
        over_static = -history(mechanics, chain, step, np.ones(len(times)))[0].ravel() * frequency**2
        return np.abs(over_static - 1 + np.exp(-ratio * frequency * times) * swing).max()

    assert error(0.01) < 0.003
    assert error(0.02) / error(0.01) == pytest.approx(4, rel=0.02)


def test_forces_that_cannot_balance_are_reported(mechanics):
    springs = mechanics("steel_springs").SteelSprings.at_rest(one(1), one(np.nan), one(0))
    with pytest.raises(SensiscopeError, match=r"did not balance at 0\.01 s"):
        history(mechanics, oscillator(mechanics, springs), 0.01, np.ones(3))


def test_a_steel_spring_rounds_its_corners_more_after_yielding(mechanics):
    spring = mechanics("steel_springs").SteelSprings.at_rest(one(100), one(50), one(0.2))
    assert spring.deformed(one(0.5)).force == pytest.approx(50 * (0.2 + 0.8 / 2 ** (1 / 15)))
    stretched = spring.deformed(one(2.5))
    assert stretched.force == pytest.approx(50 + 20 * 2)
    # The corner is two yield deformations back, at 1.5, and so four of them from the first yield at -0.5.
    sharpness = 15 * (1 - 0.925 * 4 / 4.15)
    assert stretched.deformed(one(1.5)).force == pytest.approx(90 - 100 * (0.2 + 0.8 / 2 ** (1 / sharpness)))


def test_the_building_has_its_periods_and_five_percent_damping_in_modes_one_and_three(mechanics):
    module = mechanics("shear_building")
    chain = module.building(100, 50, 326.32, 50, 0.2)
    frequencies = module.circular_frequencies(chain.masses, chain.springs.stiffness)[0]
    assert 2 * np.pi / frequencies == pytest.approx([0.678, 0.231, 0.145, 0.112, 0.096, 0.089], abs=0.0006)
    decays = np.sort(np.linalg.eigvals(chain.damping[0] / chain.masses.T).real)
    # The rate of decay grows with the mode's number here.
    assert (decays / (2 * frequencies))[[0, 2]] == pytest.approx(0.05)


def test_the_peaks_under_the_rinaldi_record_are_those_of_opensees(building_under):
    peaks = building_under(real_file("Rinaldi228.AT2")).model(**MEANS)
    assert peaks["peak_first_floor_displacement"] == pytest.approx(0.597, abs=0.0005)
    assert peaks["peak_roof_displacement"] == pytest.approx(1.328, abs=0.0005)
    assert peaks["peak_first_floor_acceleration"] == pytest.approx(53.435, rel=0.0005)
    assert peaks["peak_roof_acceleration"] == pytest.approx(77.355, rel=0.0005)


def test_the_indices_under_the_rinaldi_record(building_under):
    model = building_under(real_file("Rinaldi228.AT2")).model
    scores = stats.norm.ppf(stats.qmc.Sobol(6, rng=0).random(128))
    table = pd.DataFrame(1 + 0.1 * scores, columns=list(MEANS)) * pd.Series(MEANS)
    peaks = model(**{name: table[name].to_numpy() for name in MEANS})
    first = indices(table.assign(y=peaks["peak_roof_displacement"])).first
    expected = {"w": 0.24, "wR": 0, "k": 0.12, "Fy": 0.06, "alpha": 0, "factor": 0.54}
    assert {name: index.value for name, index in first.items()} == pytest.approx(expected, abs=0.05)


def test_the_synthetic_pulse_leaves_the_ground_at_rest(mechanics):
    pulse = mechanics("ground_motion").near_fault_pulse()
    velocity = integrate.cumulative_trapezoid(pulse.accelerations, dx=pulse.step)
    assert np.abs(pulse.accelerations).max() == 1
    assert [velocity[-1], velocity.sum() * pulse.step] == pytest.approx([0, 0], abs=1e-3 * velocity.max())


@pytest.mark.parametrize(
    "text",
    [
        SMALL_RECORD,
        SMALL_RECORD.replace("\n", "\r\n"),
        SMALL_RECORD.replace("NPTS=      6, DT=   .0500 SEC,", "   6   0.05000   NPTS, DT"),
    ],
    ids=["current", "windows", "older"],
)
def test_a_record_is_read(mechanics, tmp_path, text):
    record = mechanics("ground_motion").read_at2(written(tmp_path, text, "small.AT2"))
    assert record.step == 0.05
    assert record.accelerations.tolist() == [0.01, -0.2, -0.4, 0.3, 0.1, 0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a PEER .AT2 record"),
        (bytes(range(256)), "not a PEER .AT2 record"),
        (SMALL_RECORD.replace(".0500", ".0000"), "not a PEER .AT2 record"),
        (SMALL_RECORD.replace("ACCELERATION", "VELOCITY"), "holds the ground's velocity"),
        (SMALL_RECORD.replace("   6,", "2000,"), "announces 2,000 values but has 6"),
        (SMALL_RECORD.replace(".3E0", "****"), "Line 5 of bad.AT2 must hold only finite numbers"),
        (SMALL_RECORD.replace(".0000E+00", "NaN"), "Line 6 of bad.AT2 must hold only finite numbers"),
        (TITLES + "NPTS= 3, DT= .5\n0 0 0\n", "holds no shaking"),
        (TITLES + "NPTS= 1, DT= .5\n1\n", "holds no shaking"),
    ],
    ids=["empty", "binary", "no step", "velocities", "cut off", "text", "nan", "zeros", "one value"],
)
def test_a_malformed_record_is_refused(building_under, tmp_path, text, message):
    with pytest.raises(SensiscopeError, match=message):
        building_under(written(tmp_path, text, "bad.AT2"))


def test_a_missing_record_is_not_replaced_by_the_pulse(building_under, tmp_path):
    with pytest.raises(SensiscopeError, match=r"absent\.AT2 cannot be read"):
        building_under(tmp_path / "absent.AT2")


def test_a_record_is_scaled_to_the_factor_and_integrated_in_short_steps(building_under, tmp_path):
    model = building_under(written(tmp_path, TITLES + "NPTS= 2, DT= .5\n-3 -3\n", "steady.AT2")).model
    times = np.array(model.histories["roof_displacement"]["at"])
    assert times == pytest.approx(0.05 * np.arange(1, 11))
    # With next to no stiffness, the floors stay behind as the ground moves away.
    free = model(**MEANS | {"k": 1e-9})
    assert free["roof_displacement"][0] == pytest.approx(0.1 * 386.1 * times**2 / 2, rel=1e-4)


def test_a_change_of_record_changes_the_fingerprint(building_under, tmp_path):
    building_under(record := written(tmp_path, SMALL_RECORD, "small.AT2"))
    before = building_under(record).fingerprint
    assert building_under(record).fingerprint == before
    record.write_text(SMALL_RECORD.replace(".3E0", ".2E0"))
    assert building_under(record).fingerprint != before


@pytest.mark.parametrize(("duration", "window"), [(0.01, 0.01), (0.05, 0.015)])
def test_hic_of_a_square_pulse(mechanics, duration, window):
    pulse = np.pad(np.full(round(duration / 1e-4) + 1, 60.0), 200)
    found = mechanics("head_injury").head_injury_criterion(pulse[None], 1e-4)
    assert found == pytest.approx(window * 60**2.5)


def test_hic_of_a_triangular_pulse_takes_four_sevenths_of_it(mechanics):
    pulse = np.interp(np.arange(300), [50, 120, 190], [0, 100, 0])
    found = mechanics("head_injury").head_injury_criterion(pulse[None], 1e-4)
    assert found == pytest.approx(4 / 7 * 0.014 * (5 / 7 * 100) ** 2.5)


def test_a_mass_crushes_a_zone_by_its_energy_and_springs_back(mechanics):
    module, mass, stiffness, strength, depth = mechanics("crush_springs"), 400, 1e7, 1e5, 0.5
    zones = module.CrushZones(one(stiffness), one(strength), one(strength / depth), np.array([depth]), 1e6)
    chain = oscillator(mechanics, module.CrushSprings.at_rest(zones), mass)
    displacement, velocity, *_ = history(mechanics, chain, 1e-4, np.zeros(700), 10)
    first_fold = strength / (stiffness - strength / depth)
    at_first_fold, peak_force = stiffness * first_fold, strength * (1 + displacement.max() / depth)
    work = at_first_fold * first_fold / 2 + (at_first_fold + peak_force) / 2 * (displacement.max() - first_fold)
    assert work == pytest.approx(mass * 10**2 / 2, rel=1e-4)
    assert velocity[-1] == pytest.approx(-peak_force / np.sqrt(stiffness * mass), rel=1e-3)


def test_the_bumper_bends_beside_the_folding_hood_with_the_forces_of_plastic_theory(mechanics):
    bumper, hood = CORNERS_AND_MIDDLE
    springs = mechanics("crash_car").car(bumper, hood).springs
    flattening, pushing_back = springs.deformed(np.tile([0.04, 0.35], (5, 1))).force.T

    def half_folded(thickness, side):
        """In N and mm, from a square box's 52.22 M0 (side / thickness)^(1/3)."""
        return 1.5 * (20e3 + 52.22 * 250 * thickness**2 / 4 * (side / thickness) ** (1 / 3) / 2)

    flanges, webs = 2 * 120 * bumper * 40, 4 * 40 * bumper * 20
    bending = 250 * (flanges + webs) * 1000 / (1000 / 3 * 2000 / 3)
    assert flattening == pytest.approx(half_folded(bumper, 100), rel=1e-3)
    assert pushing_back == pytest.approx(half_folded(hood, 500) + bending, rel=1e-3)


def test_the_cars_energy_is_accounted_for_and_it_turns_back_in_the_simulated_time(mechanics):
    car = mechanics("crash_car").car(*CORNERS_AND_MIDDLE)
    displacement, velocity, _, force = history(mechanics, car, 1e-4, np.zeros(1201), SPEED)
    kinetic = (car.masses * velocity**2).sum(axis=2) / 2
    crushing = np.trapezoid(force, np.diff(displacement, prepend=0), axis=0).sum(axis=1)
    damping = np.trapezoid(np.vecdot(velocity, np.matvec(car.damping, velocity)), dx=1e-4, axis=0)
    assert kinetic[-1] + crushing + damping == pytest.approx(kinetic[0], rel=1e-4)
    assert (velocity[-1, :, 1] < 0).all()


def test_the_cars_responses_agree_with_its_deceleration(loaded):
    model = loaded("pole-crash").model
    responses, times = model(*CORNERS_AND_MIDDLE), np.array([0, *model.histories["deceleration"]["at"]]) / 1000
    deceleration = np.pad(responses["deceleration"], ((0, 0), (1, 0)))
    lost = integrate.cumulative_trapezoid(deceleration, times, initial=0)
    travel = integrate.cumulative_trapezoid(SPEED - constants.g * lost, times)
    assert responses["Intru2"] == pytest.approx(1000 * travel.max(axis=1), rel=0.005)
    width = 19
    best_mean = (lost[:, width:] - lost[:, :-width]).max(axis=1) / times[width]
    assert responses["HIC"] == pytest.approx(0.015 * best_mean**2.5, rel=0.02)
    assert responses["Intrusion"] == pytest.approx(responses["Intru2"] - responses["Intru1"])
    assert responses["mass"][-1] == pytest.approx(410)


def test_the_cars_inputs_rank_as_in_the_paper(loaded):
    levels = 1 + 4 * (np.arange(10) + 0.5) / 10
    responses = loaded("pole-crash").model(np.repeat(levels, 10), np.tile(levels, 10))

    def share_of_bumper(response):
        grid = responses[response].reshape(10, 10)
        bumper, hood = grid.var(axis=0).mean(), grid.var(axis=1).mean()
        return bumper / (bumper + hood)

    # The car is not calibrated, and reaches only about a third of the paper's share.
    assert share_of_bumper("HIC") == pytest.approx(0.2, abs=0.15)
    assert share_of_bumper("Intru1") == pytest.approx(0.5, abs=0.1)
    assert share_of_bumper("Intru2") < 0.4
    assert share_of_bumper("Intrusion") < 0.4


def test_the_hood_leads_hic_as_in_the_paper_and_some_runs_are_infeasible(shipped):
    first = shipped("pole-crash").result("sobol", "HIC").first
    assert first["thood"].low > first["tbumper"].high
    sample = samples()["pole-crash"]
    (constraint,) = sample.plan.constraints
    assert 0.7 <= sample.table.eval(constraint).mean() <= 0.9
