"""The slides show the right numbers, keep users' text as text, and say when runs are left out."""

import io
import zipfile
from dataclasses import replace

import numpy as np
import pytest
from pptx import Presentation
from pytest import approx

from sensiscope.study.scope import with_excluded
from sensiscope_dashboard.report.slides import as_slides
from sensiscope_dashboard.samples import open_workspace
from sensiscope_dashboard.view import View
from tests.tables import study_of, uniform


@pytest.fixture(scope="module")
def workspace(tmp_path_factory):
    found = open_workspace(tmp_path_factory.mktemp("home"))
    yield found
    found.jobs.close()


def slides_of(workspace, study, comments=None, run_comments=None, method="pce"):
    study_id = workspace.studies.create("Bracket", study)
    workspace.studies.update(study_id, lambda stored: replace(stored, run_comments=run_comments or {}))
    view = View(workspace, f"/study/{study_id}", f"method={method}")
    view.computes = True
    return list(Presentation(io.BytesIO(as_slides(view, study.responses[:1], comments or {}, {"Seed": "0"}))).slides)


def rows(*slides):
    tables = (shape.table for slide in slides for shape in slide.shapes if shape.has_table)
    return [[cell.text for cell in row.cells] for table in tables for row in table.rows]


def charts(*slides):
    return [shape.chart for slide in slides for shape in slide.shapes if shape.has_chart]


def plane(scale=1.0):
    """On a full grid both inputs have the same variance, so the shares are 4/5 and 1/5."""
    x1, x2 = (values.ravel() for values in np.meshgrid(*[np.linspace(0, 1, 11)] * 2))
    return uniform(2, 121).assign(x1=x1, x2=x2, y=scale * (2 * x1 - x2))


@pytest.mark.parametrize("scale", [1, 1e-13])
def test_the_matrix_opens_and_the_charts_hold_the_numbers(workspace, scale):
    slides = slides_of(workspace, study_of(plane(scale)))
    assert slides[0].shapes.title.text.startswith("x1 drives 80%")
    assert [row[:3] for row in rows(slides[0])] == [["Response", "x1", "x2"], ["y", "↑ 80", "↓ 20"]]
    *curves, bars = charts(*slides)
    assert [series.values for series in bars.series] == [approx((0.8, 0.2), abs=0.005)] * 2
    for chart, reach in zip(curves, (1, -0.5), strict=True):
        (effect,) = (np.array(series.values) / scale for series in chart.series if series.name == "Effect")
        assert effect[[0, -1]] == approx([-reach, reach], abs=0.01)
        assert 1 <= chart.value_axis.maximum_scale / scale + 1e-9 < 2


def test_the_scorecard_comes_second(workspace):
    slide = slides_of(workspace, study_of(plane(), constraints=["y < 1.95", "y > -5"]))[1]
    assert "1 of 121 runs breaks it" in slide.shapes.title.text
    _, worst, safe, together = rows(slide)
    assert (worst[:2], safe[:2], together[0]) == (["y < 1.95", "at risk"], ["y > -5", "met"], "All together")
    assert float(safe[3].split()[0]) == approx(5.5 / 0.5**0.5, abs=0.1)


def test_every_slide_says_that_runs_are_left_out(workspace):
    study = with_excluded(study_of(plane(), where=["x1 > 0.05"]), [1], "Bad mesh")
    slides = slides_of(workspace, study)
    footer = "Analysing 109 of 121 runs: only the runs with x1 > 0.05; without run 2."
    assert all(footer in [shape.text for shape in slide.placeholders] for slide in slides)
    assert ["Run 2", "Bad mesh"] in rows(*slides)


def test_users_text_stays_text(workspace):
    levels = ["=1+1", "{=A1}", "ftp://a", "<r>&</r>"]
    table = uniform(1, 80).assign(kind=levels * 20).assign(y=lambda t: t.x1 + (t.kind == "=1+1"))
    study = with_excluded(study_of(table, labels={"x1": "=<b>%s {0}"}), [0], "<a href='x'>&amp;\x07mesh")
    essay = "Many words. " * 500
    slides = slides_of(workspace, study, {"": essay}, {4: "=2+2\nSee /usr/share/x1"})
    found = rows(*slides)
    assert "=<b>%s {0}" in found[0]
    assert ["Run 1", "<a href='x'>&amp; mesh"] in found
    assert ["Run 5", "=2+2\nSee /usr/share/x1"] in found
    assert " ".join(row[1] for row in found if "words." in row[1]) == essay.strip()
    assert all(shape.top + shape.height <= 540 * 12_700 for slide in slides for shape in slide.shapes)
    assert set(charts(*slides)[0].plots[0].categories) == set(levels)
    for chart in charts(*slides):
        book = zipfile.ZipFile(io.BytesIO(chart.part.chart_workbook.xlsx_part.blob))
        sheet = book.read("xl/worksheets/sheet1.xml")
        assert b"<f" not in sheet
        assert b"hyperlink" not in sheet
        assert b"<r>&<" not in book.read("xl/sharedStrings.xml")


@pytest.mark.parametrize("value", [5.0, np.nan])
def test_a_response_without_indices_says_so(workspace, value):
    slides = slides_of(workspace, study_of(uniform().assign(y=value)).with_roles({"y": "response"}))
    assert rows(slides[0])[1][-1] == "no result"
    assert "There are no indices for y." in [slide.shapes.title.text for slide in slides]
