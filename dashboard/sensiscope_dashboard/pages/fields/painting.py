"""What can be painted on the structure."""

from typing import Any

import numpy as np

from sensiscope.arrays import Matrix
from sensiscope.estimators.fields import Field
from sensiscope.estimators.screening import Screening, is_screening_design
from sensiscope.results import Estimates
from sensiscope.sobol.result import Sobol
from sensiscope.structure import Geometry, Place
from sensiscope.study.families import ColumnFamily
from sensiscope.wording import digits_to_resolve, listed
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.figures.fringes import Paint, fringes
from sensiscope_dashboard.figures.style import GREY
from sensiscope_dashboard.view import View

_STATISTICS = {
    "mean": "Mean",
    "std": "Standard deviation",
    "failure": "Failure probability",
    "first": "First-order index",
    "total": "Total index",
    "leader": "Leading input",
}
_SIDES = {"above": "Above", "below": "Below", "beyond": "Beyond ±"}
_NAMED = 8


def of_field(view: View, shape: Geometry, family: ColumnFamily, values: Matrix, result: Field | None) -> Any:
    places = shape.places(len(family.columns))
    place: Place = places[list(map(str, places)).index(view.choice("on", places))]
    statistic = view.choice("paint", _STATISTICS, "std")
    pickers = [controls.select(view, "paint", "Paint", _STATISTICS, 200)]
    pickers += [controls.select(view, "on", "Values are on", places, 130)] if places[1:] else []
    known, painted, kinds = (
        np.isfinite(values).any(axis=0),
        np.full(len(family.columns), np.nan),
        list[tuple[str, str]](),
    )
    title, about = f"{statistic.capitalize()} of {view.study.label(family.name)}", ""
    if statistic in ("mean", "std"):
        painted[known] = (np.mean if statistic == "mean" else np.std)(values[:, known], axis=0)
        about = f"A mean is known to within {2 / len(values) ** 0.5:.0%} of the standard deviation, at 95%."
    elif statistic == "failure":
        side, limit = _threshold(view, family, values[:, known])
        signed = {"above": values - limit, "below": limit - values, "beyond": np.abs(values) - abs(limit)}[side]
        painted[known], title = np.mean(signed[:, known] > 0, axis=0), "Share of the runs that fail"
        pickers += [controls.select(view, "side", "Fails", _SIDES, 120), controls.decimal(view, "limit", "Threshold")]
        about = f"Where no run fails, the probability is below {1 - 0.05 ** (1 / len(values)):.2%}, not 0."
    elif result is None:
        return blocks.card("On the structure", controls.row(*pickers), blocks.placeholder() if view.jobs else None)
    elif statistic == "leader":
        (painted, kinds), title = _leaders(view, result), "Leading input"
    else:
        name = view.choice("input", result.ranked)
        painted = (result.firsts if statistic == "first" else result.totals).value[:, list(result.first).index(name)]
        pickers.append(controls.select(view, "input", "Of", result.ranked, 200))
        title, about = f"{_STATISTICS[statistic]} of {name}", "Grey where the response does not vary."
    paint = Paint(title, place, painted, family.columns, kinds, statistic in ("failure", "first", "total"))
    return blocks.card(
        "On the structure", controls.row(*pickers), graph(view, fringes(shape, paint), title), about=about
    )


def _threshold(view: View, family: ColumnFamily, values: Matrix) -> tuple[str, float]:
    """Until the user says, one that the worst place passes in a tenth of the runs."""
    low, high = np.quantile(values, [0.1, 0.9], axis=0)
    usual = "below" if "margin" in family.name.lower() else "beyond" if low.min() < 0 < high.max() else "above"
    side = view.choice("side", _SIDES, usual)
    limit = {"above": high.max(), "below": 0, "beyond": max(high.max(), -low.min())}[side]
    rounded = float(f"{limit:.{digits_to_resolve(limit, float(values.std()))}g}")
    return side, view.number("limit", rounded, -np.inf, np.inf)


def _leaders(view: View, result: Field) -> tuple[Matrix, list[tuple[str, str]]]:
    shares = (result.firsts if result.dependent else result.totals).value
    known, inputs = np.isfinite(result.left), list(result.first)
    leaders = np.nan_to_num(shares).argmax(axis=1)
    counts = np.bincount(leaders[known], minlength=len(inputs))
    named = [int(k) for k in np.argsort(-counts, kind="stable")[:_NAMED] if counts[k]]
    kinds = [(inputs[k], view.look.colours[inputs[k]]) for k in named]
    codes = np.array([named.index(k) if k in named else len(named) for k in leaders])
    return np.where(known, codes, np.nan), kinds + [("Others", GREY)] * bool((codes[known] == len(named)).any())


def member_measures(view: View) -> dict[str, tuple[str, Estimates]]:
    found: dict[str, tuple[str, Estimates]] = {}
    if is_screening_design(view.study.layout) and isinstance(bounds := view.outcome("screening"), Screening):
        found["bound"] = "Bound on the total index", bounds.bound
    if isinstance(indices := view.outcome("sobol"), Sobol):
        found |= {"first": ("First-order index", indices.first), "total": ("Total index", indices.total)}
    return {key: pair for key, pair in found.items() if any(pair[1].values())}


def of_members(view: View, shape: Geometry, title: str, measure: Estimates, picker: Any) -> Any:
    values, owners = np.full(shape.cells, np.nan), [list[str]() for _ in range(shape.cells)]
    for name, cells in shape.members.items():
        for cell in cells if (estimate := measure.get(name)) else ():
            values[cell] = np.nan_to_num(values[cell]) + getattr(estimate, "value", 0)
            owners[cell].append(name)
    paint = Paint(title, "cells", values, [listed(names, 4) or "No input" for names in owners], is_share=True)
    summed = ", summed where it has several" if any(names[1:] for names in owners) else ""
    about = f"Each member is coloured by the index of its input for {view.response}{summed}."
    return blocks.card(
        "The members that matter", graph(view, fringes(shape, paint), "Members"), beside=picker, about=about
    )
