"""Expressions, constraints, derived responses, selections and exports."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from sensiscope import SensiscopeError, expressions
from sensiscope.study.export import to_csv, to_excel
from sensiscope.study.selection import drawn_rows, selected
from tests.tables import linear, study_of

COLUMNS = {"a": np.array([2.0]), "b": np.array([-3.0]), "Rp0.2": np.array([5.0]), "E [GPa]": np.array([7.0])}


def evaluated(text):
    return expressions.parse(text, COLUMNS).evaluate(COLUMNS.__getitem__, 1)[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("abs(b - a)", 5),
        ("-a^2", -4),
        ("2^3^2", 512),
        ("a**-1", 0.5),
        ("1 - 2 - 3 * 4 / 8", -2.5),
        ("max(a, b, 1.5e0) + min(a, b)", -1),
        ("Rp0.2 * `E [GPa]`", 35),
        ("a > 1 and not b >= 0", 1),
        ("b < 0 < a", 1),
        ("where(a < b, 1, 9)", 9),
    ],
)
def test_expressions(text, value):
    assert evaluated(text) == approx(value)


@pytest.mark.parametrize("text", ["log(b)", "1 / (a - 2)", "9^9^9^9", "log(b) < 1"])
def test_what_is_undefined_is_missing(text):
    assert np.isnan(evaluated(text))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("__import__('os')", "__import__|'"),
        ("a.real", "a.real|\\."),
        ("c + 1", "c"),
        ("(a", r"\(|bracket|parenthes"),
        ("(" * 60 + "a" + ")" * 60, "50"),
        ("a+" * 1000 + "a", "2,000"),
    ],
)
def test_bad_expressions_name_their_cause(text, words):
    with pytest.raises(SensiscopeError, match=words):
        evaluated(text)


TOKENS = st.lists(st.sampled_from([*"ab+-*/^(),<>=`. 019e", "abs", "max", "and", "not", "where", "1e999"]), max_size=25)


@settings(max_examples=800)
@given(st.text(max_size=40) | TOKENS.map("".join))
def test_arbitrary_expressions_give_a_number_or_a_message(text):
    try:
        value = evaluated(text)
    except SensiscopeError as error:
        assert str(error)
    else:
        assert not np.isinf(value)


def test_constraints_on_derived_responses():
    table = linear().assign(y=lambda t: t.y.where(t.index > 9))
    study = study_of(table, derived={"gap": "abs(y - x3)"}, constraints=["gap <= 1", "x1 > 0.1"])
    gap = (table.y - table.x3).abs()
    assert study.responses == ["y", "gap"]
    assert study.values("gap") == approx(gap.to_numpy(), nan_ok=True)
    assert (study.feasibility == 1).sum() == ((gap <= 1) & (table.x1 > 0.1)).sum()
    assert np.isnan(study.feasibility).sum() == (table.x1[:10] > 0.1).sum()
    with pytest.raises(SensiscopeError, match="not a condition"):
        study.changed(constraints=["y + 1"])


def test_boxes_and_lassos_are_united():
    table = linear()
    shapes = [{"box": {"x3": [0.9, 1], "y": [0, 2]}}, {"lasso": ["x1", "x2", [0, 1, 0], [0, 0, 1]]}]
    assert list(selected(study_of(table), shapes)) == list(
        (table.x3 >= 0.9) & (table.y <= 2) | (table.x1 + table.x2 < 1)
    )


def test_the_runs_drawn_keep_extremes_and_infeasible_runs():
    table = linear(50_000)
    rows = drawn_rows(study_of(table, constraints=["y < 2.8"]), ["x3", "y"])
    assert len(rows) == 20_000
    assert {table.x3.idxmin(), table.x3.idxmax(), table.y.idxmin(), *table.index[table.y >= 2.8]} <= set(rows)


def test_text_that_starts_like_a_formula_stays_text_in_csv():
    table = pd.DataFrame({"=cmd()": ["=1+1", "@SUM(A1)", "-x", "plain"], "value": [-1.5, 2, 3, 4]})
    back = pd.read_csv(io.BytesIO(to_csv(table)))
    assert list(back) == ["'=cmd()", "value"]
    assert list(back.iloc[:, 0]) == ["'=1+1", "'@SUM(A1)", "'-x", "plain"]
    assert back.value[0] == -1.5


def test_text_that_starts_like_a_formula_stays_text_in_excel():
    table = pd.DataFrame({"=cmd()": ["=1+1", "{=A1}", None], "value": [-1.5, np.nan, np.inf]})
    sheet = openpyxl.load_workbook(io.BytesIO(to_excel({"Runs": table}))).active
    assert [(cell.value, cell.data_type) for cell in sheet["A"][:3]] == [("=cmd()", "s"), ("=1+1", "s"), ("{=A1}", "s")]
    assert [cell.value for cell in sheet["B"][:3]] == ["value", -1.5, None]
