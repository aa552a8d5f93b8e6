import numpy as np
import pytest

from sensiscope.models.plugin import load
from sensiscope_dashboard.samples import open_workspace

NOTHING_BUILT = {f"pipe_{number}": 0 for number in range(1, 22)}
KNOWN_DESIGN = NOTHING_BUILT | {
    "pipe_7": 144,
    "pipe_16": 96,
    "pipe_17": 96,
    "pipe_18": 84,
    "pipe_19": 72,
    "pipe_21": 72,
}
LENGTHS = 100 * np.array(
    [116, 198, 73, 83, 86, 191, 96, 125, 96, 112, 145, 122, 241, 211, 155, 264, 312, 240, 144, 384, 264]
)


@pytest.fixture
def tunnels(tmp_path):
    return load(open_workspace(tmp_path).models.find("new-york-tunnels")).model


def test_the_old_tunnels_leave_five_nodes_short_of_head(tunnels):
    responses = tunnels(**NOTHING_BUILT)
    margins = responses["head_margin"][0]
    heads = margins[15:] + np.array([260, 272.8, 255, 255, 255])
    assert heads == pytest.approx([211.55, 265.44, 158.68, 98.82, 210.18], abs=0.01)
    assert (margins[:15] > 0).all()
    assert responses["least_margin"] == pytest.approx(98.82 - 255, abs=0.01)
    assert responses["cost"] == 0


def test_the_known_design_is_just_feasible(tunnels):
    responses = tunnels(**KNOWN_DESIGN)
    assert responses["cost"] == pytest.approx(38.64, abs=0.005)
    assert responses["least_margin"] == pytest.approx(0.054, abs=0.0005)


def test_twin_pipes_at_a_dead_end_each_carry_half_of_the_demand(tunnels):
    margins = tunnels(**NOTHING_BUILT | {"pipe_18": 60})["head_margin"][0]
    assert margins[17] - margins[18] == pytest.approx(4.727 * 24000 * (117.1 / 2 / 100) ** 1.852 / 5**4.871)


def test_runs_together_equal_runs_alone(tunnels):
    designs = [NOTHING_BUILT, KNOWN_DESIGN, dict.fromkeys(NOTHING_BUILT, 204)]
    together = tunnels(**{name: np.array([design[name] for design in designs]) for name in NOTHING_BUILT})
    alone = np.vstack([tunnels(**design)["head_margin"] for design in designs])
    assert together["head_margin"] == pytest.approx(alone, abs=1e-7)


def test_each_pipe_is_drawn_between_its_nodes(tunnels):
    drawing = tunnels.geometry
    assert (len(drawing["points"]), drawing["cells"]) == (20, 21)
    for name, nodes in {"pipe_1": [1, 2], "pipe_17": [12, 18], "pipe_21": [9, 16]}.items():
        (cell,) = drawing["members"][name]
        assert [point + 1 for point in drawing["shapes"][cell]] == nodes


def test_the_cost_is_shared_by_the_squares_of_the_lengths(shipped):
    first = shipped("new-york-tunnels").result("sobol", "cost").first
    assert [first[name].value for name in NOTHING_BUILT] == pytest.approx(LENGTHS**2 / (LENGTHS**2).sum(), abs=0.002)


def test_two_pipes_decide_the_least_margin(shipped):
    first = shipped("new-york-tunnels").result("sobol", "least_margin").first
    expected = NOTHING_BUILT | {"pipe_17": 0.81, "pipe_18": 0.16}
    assert {name: index.value for name, index in first.items()} == pytest.approx(expected, abs=0.02)
