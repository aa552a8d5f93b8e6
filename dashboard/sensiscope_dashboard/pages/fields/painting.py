"""What can be painted on the structure."""

from typing import Any

import numpy as np

from sensiscope.arrays import Matrix
from sensiscope.estimators.fields import Field
from sensiscope.estimators.screening import Screening, is_screening_design
from sensiscope.fields.statistics import OFTEN
from sensiscope.results import Estimates
from sensiscope.sobol.result import Sobol
from sensiscope.structure import Geometry
from sensiscope.wording import listed
from sensiscope_dashboard.components import blocks, controls
from sensiscope_dashboard.components.graph import graph
from sensiscope_dashboard.figures.fringes import Paint, fringes
from sensiscope_dashboard.figures.style import GREY
from sensiscope_dashboard.pages.fields.shown import STATISTICS, Shown
from sensiscope_dashboard.view import View

_SIDES = {"above": "Above", "below": "Below", "beyond": "Beyond ±"}
_NAMED = 8


def of_field(view: View, shown: Shown, result: Field | None, *, is_narrow: bool = False) -> Any:
    family, statistics, shape = shown.family, shown.statistics, shown.shape
    assert shape
    statistic = shown.statistic
    pickers = [controls.select(view, "paint", "Paint", STATISTICS, 170)]
    place, kinds, ranks = shown.place, list[tuple[str, str]](), None
    pickers += [controls.select(view, "on", "Values are on", shown.places, 130)] if shown.places[1:] else []
    title = f"{statistic.capitalize()} of {view.study.label(family.name, as_a_whole=True)}"
    if statistic in ("mean", "std"):
        painted = getattr(statistics, statistic)
        about = f"A mean is known to within {2 / statistics.runs**0.5:.0%} of the standard deviation, at 95%."
    elif statistic in ("failure", "order"):
        painted, title = statistics.failure(*shown.threshold), "Share of the runs that fail"
        pickers += [controls.select(view, "side", "Fails", _SIDES, 110), controls.decimal(view, "limit", "Threshold")]
        about = f"Where no run fails, the probability is below {1 - 0.05 ** (1 / statistics.runs):.2%}, not 0."
        if statistic == "order":
            ranks = statistics.order_of_failure(*shown.threshold)
            about = f"Places that fail in at least {OFTEN:.0%} of the runs, from the worst mean on."
    elif result is None:
        waiting = blocks.placeholder(500) if view.jobs else None
        return blocks.card("On the structure", controls.row(*pickers, _steps(view, shown)), waiting)
    elif statistic == "leader":
        (painted, kinds), title, about = _leaders(view, result), "Leading input", ""
    else:
        name = view.choice("input", result.ranked)
        shares = result.firsts if statistic == "first" else result.totals
        own = shares[:, list(result.first).index(name)]
        painted, reach = own.value, float(np.nanmedian(own.reaches))
        pickers.append(controls.select(view, "input", "Of", result.ranked, 200))
        title = f"{STATISTICS[statistic]} of {view.look.short(name)}"
        about = f"At most places it is known to within {max(reach, 0.001):.1g}. Grey where the response does not vary."
    paint = Paint(
        title, place, painted, family.labels, kinds, statistic in ("failure", "order", "first", "total"), ranks
    )
    link = view.link("field.vtu", **{key: view.shown.get(key, view.text(key) or None) for key in Shown.PARAMETERS})
    download = (
        None if view.is_printed else controls.download("Download .vtu", link, kind="small" if is_narrow else "button")
    )
    drawn = graph(view, fringes(shape, paint, is_narrow=is_narrow), title)
    if is_narrow:
        return blocks.card(
            STATISTICS[statistic], drawn, controls.row(*pickers, _steps(view, shown), download), about=about
        )
    return blocks.card(
        "On the structure", controls.row(*pickers, _steps(view, shown)), drawn, about=about, beside=download
    )


def failing_members(shown: Shown, leading: list[str]) -> str:
    """How the members that matter agree with those in which the field passes its threshold."""
    assert shown.shape
    fails = np.isfinite(shown.statistics.order_of_failure(*shown.threshold))
    failing = [name for name, cells in shown.shape.members.items() if fails[cells].any()]
    both, others = ([name for name in failing if (name in leading) == kept] for kept in (True, False))
    which = "each of them" if len(both) == len(leading) else listed(both) or "none of them"
    also = f", and in {listed(others)}" if others else ""
    return f"{shown.family.name} passes its threshold in {which}{also}."


def _steps(view: View, shown: Shown) -> Any:
    if len(steps := shown.family.steps) < 2:
        return None
    label = f"{shown.family.axis} {steps[shown.step]:.4g} ({steps[0]:.4g} to {steps[-1]:.4g})"
    return controls.slider(view, "step", label, 1, len(steps), 1)


def _leaders(view: View, result: Field) -> tuple[Matrix, list[tuple[str, str]]]:
    shares = (result.firsts if result.dependent else result.totals).value
    known, inputs = np.isfinite(result.left), list(result.first)
    leaders = np.nan_to_num(shares).argmax(axis=1)
    counts = np.bincount(leaders[known], minlength=len(inputs))
    named = [int(k) for k in np.argsort(-counts, kind="stable")[:_NAMED] if counts[k]]
    kinds = [(view.look.short(inputs[k]), view.look.colours[inputs[k]]) for k in named]
    codes = np.array([named.index(k) if k in named else len(named) for k in leaders])
    return np.where(known, codes, np.nan), kinds + [("Others", GREY)] * bool((codes[known] == len(named)).any())


def member_measures(view: View) -> dict[str, tuple[str, Estimates]]:
    found: dict[str, tuple[str, Estimates]] = {}
    if is_screening_design(view.study.layout) and isinstance(bounds := view.outcome("screening"), Screening):
        found["bound"] = "Bound on the total index", bounds.bound
    if isinstance(indices := view.outcome("sobol"), Sobol):
        found |= {"first": ("First-order index", indices.first), "total": ("Total index", indices.total)}
    return {key: pair for key, pair in found.items() if any(pair[1].values())}


def of_members(view: View, shape: Geometry, title: str, measure: Estimates, picker: Any, is_narrow: bool) -> Any:
    values, owners = np.full(shape.cells, np.nan), [list[str]() for _ in range(shape.cells)]
    for name, cells in shape.members.items():
        for cell in cells if (estimate := measure.get(name)) else ():
            values[cell] = np.nan_to_num(values[cell]) + getattr(estimate, "value", 0)
            owners[cell].append(name)
    labels = [listed(names, 4) or "No input" for names in owners]
    paint = Paint(title, "cells", values, labels, is_share=True, is_named=not any(names[1:] for names in owners))
    summed = ", summed where it has several" if any(names[1:] for names in owners) else ""
    about = f"Each has the index of its input for {view.response}{summed}."
    drawn = graph(view, fringes(shape, paint, is_narrow=is_narrow), "Members")
    below, beside = (controls.row(picker), None) if is_narrow else (None, picker)
    return blocks.card("The members that matter", drawn, below, beside=beside, about=about)
