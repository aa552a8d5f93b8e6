"""The steel frame, against mathematics, its paper, and the OpenSees figures that `bench_frame` prints."""

import numpy as np
import pytest

from sensiscope_dashboard.samples import samples

LEADING_MEMBERS = ["fy_2", "fy_6", "fy_8", "fy_10"]
MEAN_YIELD_STRESSES = {f"fy_{number}": 248.0 for number in range(1, 11)}
CELLS = [(member, part) for member in range(1, 11) for part in ("start", "span", "end")]


@pytest.fixture
def collapse(model):
    frame = model("steel-frame")
    return lambda **changes: frame(**MEAN_YIELD_STRESSES | changes)


def margins(found):
    return dict(zip(CELLS, found["hinge_margin"], strict=True))


def hinges_in_order(found):
    by_cell = margins(found)
    return sorted((cell for cell in CELLS if by_cell[cell] <= 0), key=by_cell.get)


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


def test_the_frames_indices_are_those_of_a_fibre_model_in_opensees(shipped):
    study = (sample := shipped("steel-frame")).study
    assert study.table["collapse_factor"].mean() == pytest.approx(1.443, abs=0.005)
    indices = sample.first_order(LEADING_MEMBERS)
    assert indices == pytest.approx([0.154, 0.068, 0.440, 0.174], abs=0.025)


@pytest.mark.parametrize(
    ("name", "mean", "indices"),
    [
        ("steel-frame", 1.419, [0.203, 0.069, 0.463, 0.104]),
        ("steel-frame-gaussian", 1.417, [0.162, 0.058, 0.423, 0.154]),
    ],
)
def test_the_frame_is_close_to_the_paper(shipped, name, mean, indices):
    study = (sample := shipped(name)).study
    assert study.table["collapse_factor"].count() == 400
    assert study.table["collapse_factor"].mean() == pytest.approx(mean, rel=0.03)
    assert sample.first_order(LEADING_MEMBERS) == pytest.approx(indices, abs=0.09)


def test_the_frames_gradient_is_smooth_and_misses_the_roof_beam_as_in_the_paper(model):
    frame, step = model("steel-frame"), 0.25

    def moved(name, by):
        return frame(**MEAN_YIELD_STRESSES | {name: 248 + by})["collapse_factor"]

    centre = moved("fy_1", 0)
    below, above = (np.array([moved(name, by) - centre for name in MEAN_YIELD_STRESSES]) / by for by in (-step, step))
    assert below == pytest.approx(above, abs=0.03 * above.max())
    published = np.array([0.30, 11.93, 0, 0, 0.19, 7.01, 2.57, 14.19, 0.31, 1.30])
    assert (below + above) / np.sum(below + above) == pytest.approx(published / published.sum(), abs=0.05)


def test_rounding_does_not_choose_the_stiffness_of_fibres_that_have_yielded(mechanics):
    from _mechanics.fibres import Sections, WideFlange

    heights, areas = WideFlange(depth=20, width=10, web=0.5, flange=1).fibres()[:, None]
    sections = Sections(heights, areas, np.array([36.0]), 29_000, 0.001)
    bent = np.linspace([0, 0.001], [0, 0.01], 50)[None]
    again = sections.resist(bent, sections.resist(bent, 0).plastic_strains)
    inertia = (10 * 20**3 - 9.5 * 18**3) / 12
    assert again.flexibility[..., 1, 1] == pytest.approx(1 / (29_000 * inertia), rel=0.002)


@pytest.mark.parametrize("share", [1, 0.95])
def test_a_section_is_fully_used_on_its_plastic_interaction_curve(mechanics, share):
    from _mechanics.fibres import Sections, WideFlange

    heights, areas = WideFlange(depth=20, width=10, web=0.5, flange=1).fibres()[:, None]
    sections = Sections(heights, areas, np.array([36.0]), 29_000, 0.001)
    # A core about the centroid carries the axial force, and the rest the moment. These cores end between fibres.
    in_web, in_flanges = np.arange(0, 19, 3), np.array([19, 20])
    axial = np.append(0.5 * in_web, 0.5 * 18 + 10 * (in_flanges - 18))
    moment = np.append(10 * 19 + 0.5 * (18**2 - in_web**2) / 4, 10 * (20**2 - in_flanges**2) / 4)
    on_curve = 36 * np.column_stack([axial, share * moment])[None]
    for scales in ([1, 1], [-1, 1], [1, -1], [-0.4, -0.4]):
        assert sections.utilisation(on_curve * scales, share) == pytest.approx(abs(scales[0]))


def test_the_frames_elastic_sway_is_that_of_a_linear_solve(collapse, mechanics):
    from _mechanics.plane_frame import ROTATION, Frame, X, Y, freedom
    from _mechanics.steel_frame import ENDS, POINTS, SHAPES

    depth, width, web, flange = np.transpose(SHAPES)
    area = width * depth - (width - web) * (depth - 2 * flange)
    inertia = (width * depth**3 - (width - web) * (depth - 2 * flange) ** 3) / 12
    frame = Frame(POINTS, np.array(ENDS))
    loads = np.zeros(frame.size)
    for left, span, kip_per_foot in [(3, 20, 7.5), (4, 48, 7.5), (6, 20, 3.5), (7, 48, 3.5)]:
        loads[freedom([left, left + 1], Y)] -= kip_per_foot * span / 2
        loads[freedom([left, left + 1], ROTATION)] += np.array([-1, 1]) * kip_per_foot * span * (12 * span) / 12
    free, moved = frame.free(freedom([0, 1, 2], X), freedom([0, 1, 2], Y)), np.zeros(frame.size)
    moved[free] = np.linalg.solve(frame.stiffness(29_000 * area, 29_000 * inertia)[np.ix_(free, free)], loads[free])
    found = collapse()
    # The P-delta effect grows with the load, so the sway per load is taken back to no load.
    factors, sway = found["load_factor"][:4], found["sway"][:4]
    assert np.polyfit(factors, sway / factors, 1)[1] == pytest.approx(25.4 * moved[freedom(6, X)], rel=0.005)


def test_the_load_rises_to_the_collapse_factor_along_the_path_of_opensees(collapse):
    found = collapse()
    factors = found["load_factor"]
    assert (np.diff(factors) > 0).all() and factors[-1] == found["collapse_factor"]
    sways = np.interp(np.array([0.5, 0.8, 0.9, 0.95]) * factors[-1], factors, found["sway"])
    assert sways == pytest.approx([-9.2, -13.2, -6.5, -1.5], abs=0.2)
    # The peak is flat, so OpenSees finds its sway only to within a step, which is 2 mm.
    assert found["sway"][-1] == pytest.approx(-27.9, abs=2)


@pytest.mark.parametrize(
    ("fy_10", "order", "in_opensees"),
    [
        (
            248,
            [(7, "end"), (9, "end"), (6, "start"), (6, "end"), (2, "end"), (8, "span")],
            [-30.43, -24.37, -22.85, -18.84, -0.96, -0.41],
        ),
        (
            205,
            [(7, "end"), (10, "start"), (6, "start"), (6, "end"), (5, "start"), (10, "span")],
            [-23.80, -21.79, -12.23, -9.72, -8.98, -2.32],
        ),
    ],
)
def test_hinges_form_in_the_order_and_at_the_loads_of_opensees(collapse, fy_10, order, in_opensees):
    found = collapse(fy_10=fy_10)
    assert hinges_in_order(found) == order
    assert [margins(found)[cell] for cell in order] == pytest.approx(in_opensees, abs=0.25)


def test_members_2_6_and_8_hinge_as_in_the_paper_but_10_falls_short_as_in_opensees(collapse):
    found = collapse()
    assert {member for member, _ in hinges_in_order(found)} & {2, 6, 8, 10} == {2, 6, 8}
    assert [margins(found)[10, part] for part in ("start", "span")] == pytest.approx([1.99, 3.31], abs=0.25)


def test_the_middle_of_a_weaker_roof_beam_is_among_the_last_to_hinge(collapse):
    assert (10, "span") in hinges_in_order(collapse(fy_10=235))[-2:]


def test_a_strong_roof_beam_leaves_the_mechanism_as_in_the_paper(collapse):
    weak, strong, stronger = (collapse(fy_10=stress) for stress in (205, 291, 400))
    assert 10 in dict(hinges_in_order(weak)) and 10 not in dict(hinges_in_order(strong))
    assert strong["collapse_factor"] == pytest.approx(stronger["collapse_factor"], abs=1e-5)


def test_most_frames_collapse_by_sway_and_the_traces_differ_in_kind_as_in_the_paper():
    table = samples()["steel-frame"].table
    sway, factors = (table.filter(regex=f"^{name}_").to_numpy() for name in ("sway", "load_factor"))
    softening = (sway[:, -1] - sway[:, -2]) / (factors[:, -1] - factors[:, -2]) / (sway[:, 0] / factors[:, 0])
    assert np.mean(abs(softening) > 10) > 0.5
    assert sway[:, -1].min() < 0 < sway[:, -1].max()
    turns_back = (np.diff(sway) > 0).any(axis=1)
    assert turns_back.any() and not turns_back.all()
