"""Short labels for columns."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sensiscope.errors import SensiscopeError
from sensiscope.expressions import renamed
from sensiscope.study.labels import labels_of
from tests.tables import linear, study_of


def short(names, units=None, stated=None):
    found = labels_of([names], units or {}, stated or {})
    return [found.get(name, name) for name in names]


@pytest.mark.parametrize(
    ("names", "labels"),
    [
        (["P1 - width", "P12 - depth"], ["width", "depth"]),
        (["in:Depth [m]", "in:Angle"], ["Depth", "Angle"]),
        (["model.frame.beam.width", "model.frame.post.width"], ["beam.width", "post.width"]),
        (["response_fn_1", "response_fn_12"], ["fn_1", "fn_12"]),
        (["Node_2_Disp_2", "Node_3_Disp_2"], ["Node_2_Disp_2", "Node_3_Disp_2"]),
        (["max_displacement", "max_stress"], ["max_displacement", "max_stress"]),
        (["P1 - width", "P2 - width"], ["P1 - width", "P2 - width"]),
        (["P1 - width", "width"], ["P1 - width", "width"]),
        (["Outlet temperature of the second heat exchanger"], ["Outlet temp. of the second heat exch."]),
    ],
)
def test_labels_are_guessed(names, labels):
    assert short(names, {"in:Depth [m]": "m"}) == labels


NAMES = st.lists(
    st.sampled_from(["P1 - ", "in:", "bracket_", "temperature ", "a", "1", " [m]"]), min_size=1, max_size=6
)


@given(st.lists(NAMES.map("".join), min_size=1, max_size=6, unique=True))
@settings(max_examples=200, derandomize=True, deadline=None)
def test_no_label_is_empty_or_stands_for_two_columns(names):
    labels = short(names, dict.fromkeys(names, "m"))
    assert all(labels) and len(set(labels)) == len(names)
    assert all(label == name or label not in names for label, name in zip(labels, names, strict=True))


def test_a_stated_label_wins_unless_it_is_taken():
    assert short(["P1 - width", "b"], stated={"b": "width"}) == ["P1 - width", "width"]
    with pytest.raises(SensiscopeError, match="already stands for the column x2"):
        study_of(linear(), labels={"x1": "x2"})


def test_a_condition_may_use_labels():
    names = {"Tip load": "P1 - load", "w": "width"}
    assert (
        renamed("Tip load/w > 2*width and wood == 'w'", names, ["width"])
        == "`P1 - load`/width > 2*width and wood == 'w'"
    )
