"""A response's histogram, split by the states of its leading inputs or by the kept groups."""

from typing import Any

import numpy as np

from sensiscope.arrays import varies
from sensiscope.estimators.scenarios import TAIL, scenarios, states_of, states_of_groups
from sensiscope.findings import share_text
from sensiscope.probability.weighting import resampled
from sensiscope.results import Estimate
from sensiscope.sobol.result import Sobol
from sensiscope.study.input_ranking import ranked_inputs
from sensiscope.wording import percent
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.components.table import Cell, table
from sensiscope_dashboard.figures import comparison
from sensiscope_dashboard.view import View

_TAILS = {"upper": "Highest 10%", "lower": "Lowest 10%"}
_FEWEST_RUNS, _MOST_INPUTS = 20, 3


def scenarios_card(view: View, response: str) -> Any:
    study = view.study
    rows = np.flatnonzero(study.complete & np.isfinite(study.drawn(response)))
    if study.weights is not None and study.weights[rows].any():
        rows = rows[resampled(study.weights[rows])]
    y = study.values(response)[rows]
    if len(rows) < _FEWEST_RUNS or not (study.inputs and varies(y)):
        return None
    ways = {"inputs": "Inputs", **({"groups": "Kept groups"} if view.stored.run_groups else {})}
    tail, by_groups = view.choice("tail", _TAILS), view.choice("split", ways) == "groups"
    if by_groups:
        groups = view.stored.run_groups
        names, picker = ["Group"], None
        splits = [states_of_groups({name: np.isin(rows, runs) for name, runs in groups.items()})]
    else:
        found = view.outcome("sobol", response)
        leading = (
            [k for k in found.drivers if k == found.together(k)[0]] if isinstance(found, Sobol) else []
        ) or ranked_inputs(study, [response])
        names = view.choices("by", study.inputs, leading[:2])[:_MOST_INPUTS] or leading[:1]
        picker = controls.multi_select(view, "by", "Split by", study.inputs, _MOST_INPUTS)
        counts = [3, 2 if names[2:] or len(rows) < 200 else 3, 2]
        splits = [states_of(k, study.filled(k)[rows], n, study.levels(k)) for k, n in zip(names, counts, strict=False)]
    cases = scenarios(y, splits, tail == "upper")
    worst = max(cases, key=lambda case: getattr(case.of_tail, "value", 0))
    cells: list[list[Cell]] = [
        [
            *(state.span for state in case.states),
            (percent(len(case.values) / len(y)), len(case.values) / len(y)),
            (
                case.summary.text("mean"),
                Estimate(case.summary.mean, *case.summary.intervals.get("mean", (np.nan, np.nan))),
            ),
            *((case.summary.text(key), getattr(case.summary, key)) for key in ("min", "max")),
            (share_text(case.of_tail) if case.of_tail else "", case.of_tail),
        ]
        for case in cases
    ]
    side = "highest" if tail == "upper" else "lowest"
    return blocks.card(
        "Which combinations make the tail",
        controls.row(
            controls.select(view, "split", "Scenarios from", ways, 160) if len(ways) > 1 else None,
            picker,
            controls.select(view, "tail", "Tail", _TAILS, 150),
        ),
        graph(view, comparison.split(view.look, response, cases), "Histogram by scenario"),
        table("Scenarios", [*names, "Runs", "Mean", "Min", "Max", "Share of the tail"], cells),
        about=f"“{worst.name}” has {percent(len(worst.values) / len(y))} of the runs, and "
        f"{share_text(worst.of_tail) if worst.of_tail else 'none'} of the {side} {TAIL:.0%} of {response}.",
    )
