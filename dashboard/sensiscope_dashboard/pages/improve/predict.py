"""The surrogates at points that were not run, and as a file to take away."""

import io
import tempfile
from pathlib import Path
from typing import Any

import dash_mantine_components as dmc
import numpy as np
import pandas as pd

from sensiscope import intake
from sensiscope.errors import NotApplicableError, SensiscopeError
from sensiscope.improvement.prediction.predictor import Predictor
from sensiscope.intake.points import points_in
from sensiscope.results import Estimate
from sensiscope.sobol.methods import with_surrogate
from sensiscope.sobol.result import Sobol
from sensiscope.study.export import to_csv
from sensiscope.wording import DASH, counted, digits_to_resolve, listed, number
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.components.upload import drop_zone
from sensiscope_dashboard.figures import improvement
from sensiscope_dashboard.view import Done, NotReadyError, Order, View, harmless

_MOST_ROWS, _MOST_INPUTS = 200, 12
_IN_THE_ADDRESS = 2_000
"""Characters of a pasted table. A longer one is kept as an upload is."""


def predictor_for(view: View) -> Predictor:
    outcomes: dict[str, Any] = {k: view.outcome("sobol", k, with_surrogate(view.method)) for k in view.nearby_responses}
    if None in outcomes.values():
        raise NotReadyError
    return Predictor(view.study, outcomes)


def points_of(view: View) -> pd.DataFrame:
    """Those that were uploaded or pasted; at first, a few of the runs."""
    if view.text("upload"):
        return points_in(
            view.workspace.drafts.open(view.text("upload")).reading(intake.ReadOptions()), view.study.inputs
        )
    return _pasted(view, view.text("points")) if view.text("points") else _example(view)


def _example(view: View) -> pd.DataFrame:
    study = view.study
    return study.table.iloc[np.flatnonzero(study.complete)[:3]][study.inputs].reset_index(drop=True)


def _pasted(view: View, text: str) -> pd.DataFrame:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "points.txt")).write_bytes(text.encode(errors="replace"))
        points = points_in(intake.read_sources([intake.Source("The pasted table", path)]), view.study.inputs)
    return points.rename(columns={label: name for name, label in view.study.labels.items() if name not in points})


def render(view: View) -> list[Any]:
    try:
        predictor = predictor_for(view)
        found = predictor.predict(points := points_of(view))
    except NotReadyError:
        return [blocks.finding("Fitting the surrogates…"), blocks.placeholder(380)]
    except NotApplicableError as error:
        return [blocks.finding(str(error))]
    except SensiscopeError as error:
        return [blocks.finding("These points cannot be read."), blocks.notice(str(error), "error"), _source(view)]
    response, outside = view.response, found[predictor.mark].to_numpy(bool)
    unsure = [k for k, own in predictor.outcomes.items() if isinstance(own, Sobol) and own.verdict == "unreliable"]
    far = f"Outside the runs, where an interval may not hold: {counted(int(outside.sum()), 'point')}."
    first = f"At point 1, {response} is {_cell(view, found, response, 0)[0]}." if found[response][:1].count() else None
    given = view.text("points") or view.text("upload")
    shown = found.iloc[:_MOST_ROWS]
    drawn = improvement.predicted(view.look, response, shown, outside[:_MOST_ROWS])
    everything = controls.download(
        "Download the predictions", view.link("predictions.csv", **_query(view)), kind="button"
    )
    return [
        blocks.finding(
            f"Predictions for {counted(len(found), 'point')}."
            if given
            else "Paste or drop points, to predict their responses.",
            first if given else "Until then, the first runs stand in for them.",
            far if outside.any() else None,
        ),
        blocks.notice(" ".join(gaps[:3]), "warning") if (gaps := predictor.gaps(points)) else None,
        blocks.notice(f"The surrogate of {listed(unsure)} is unreliable.", "warning") if unsure else None,
        blocks.columns(
            _source(view), blocks.card(f"{response}, with 95% intervals", graph(view, drawn, "Predictions"))
        ),
        blocks.card(
            "Predictions",
            _table(view, predictor, points, shown),
            beside=everything,
            about=f"The first {_MOST_ROWS} are listed." * (len(found) > _MOST_ROWS),
        ),
        blocks.card(
            "Take the surrogate away",
            beside=controls.download("Download as Python", view.link("surrogate.py"), kind="button"),
            about=f"One file that needs only NumPy, and gives these values for {listed(predictor.outcomes)}.",
        ),
        blocks.how_to_read(
            "An interval is for the result of one new run, so it includes any noise. It comes from how far the "
            "surrogate missed the runs that it had not seen, and is wider where it missed the nearby ones by more. It "
            "holds 95% of new points that are drawn as the runs were; in a single place it can hold fewer.",
            "A point is outside if an input is beyond its range in the runs or between its levels, if it breaks the "
            "inputs' dependence, or if no run is near. Its interval is widened, but no run vouches for it.",
        ),
    ]


def _query(view: View) -> dict[str, str]:
    return {name: view.text(name) for name in ("points", "upload") if view.text(name)}


def _source(view: View) -> Any:
    example = to_csv(_example(view).map(lambda cell: cell if isinstance(cell, str) else float(f"{cell:.6g}")))
    text = view.text("points") or example.decode("utf-8-sig").replace("\r", "") * (not view.text("upload"))
    box = dmc.Textarea(
        id={"field": "points"},
        label="A row for each point",
        value=text,
        autosize=True,
        minRows=5,
        maxRows=5,
        className="grows pasted",
    )
    hint = "Any table with a column for each input."
    return blocks.card(
        "Points",
        controls.row(box, controls.button("Predict", paste_points)),
        None if view.is_fixed else drop_zone("Or drop a file here", hint, route=view.link("points")),
    )


def _cell(view: View, found: pd.DataFrame, response: str, row: int) -> tuple[str, Estimate | None]:
    estimate = Estimate(*(float(found[response + suffix].iloc[row]) for suffix in ("", " low", " high")))
    if np.isnan(estimate.value):
        return DASH, None
    digits = min(digits_to_resolve(estimate.value, estimate.reach / 2), 6)
    return "{} ({} to {})".format(*(number(own, digits) for own in vars(estimate).values())), estimate


def _table(view: View, predictor: Predictor, points: pd.DataFrame, found: pd.DataFrame) -> Any:
    inputs = [name for name in view.study.inputs if name in points][:_MOST_INPUTS]
    responses = list(dict.fromkeys([view.response, *predictor.outcomes]))
    rows: list[list[Cell]] = [
        [
            (str(row + 1), row + 1),
            "outside" if found[predictor.mark].iloc[row] else "inside",
            *(_cell(view, found, name, row) for name in responses),
            *(cell if isinstance(cell, str) else (number(cell, 4), cell) for cell in points[inputs].iloc[row]),
        ]
        for row in range(len(found))
    ]
    drawn = table("Predictions", ["Point", "The runs", *map(view.look.naming.with_unit, [*responses, *inputs])], rows)
    drawn.has_download = False
    return drawn


@harmless
def paste_points(order: Order) -> Done:
    view, text = order.view, str(order.fields.get("points") or "").strip("\r\n")
    if not text.strip():
        raise SensiscopeError("Paste a table first, with a column for each input.")
    if len(text) <= _IN_THE_ADDRESS:
        return Done(go_to=view.link(points=text, upload=None))
    if view.is_fixed:
        raise SensiscopeError(
            f"A read-only server takes up to {_IN_THE_ADDRESS:,} characters. Download the surrogate instead."
        )
    draft = view.workspace.drafts.create([("points.txt", io.BytesIO(text.encode(errors="replace")))])
    return Done(go_to=view.link(points=None, upload=draft))
