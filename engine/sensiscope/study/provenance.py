"""Ways in which runs fall short of a plain sample of the inputs, told by their values and their order."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from sensiscope.arrays import Mask, Vector
from sensiscope.designs.stages import change_in, is_sorted
from sensiscope.expressions import quoted
from sensiscope.notes import Note
from sensiscope.probability.declared import Stated
from sensiscope.probability.notation import OVER_ITS_RANGE
from sensiscope.probability.rounding import roundest_between
from sensiscope.probability.weighting import effective_runs
from sensiscope.sample import Caution
from sensiscope.study.project import Project
from sensiscope.study.scope import runs_text
from sensiscope.system import for_shell
from sensiscope.wording import counted, listed, number

if TYPE_CHECKING:
    from sensiscope.study.study import Study

MOST_FAR_SAID = 3
_MOST_RUNS, _MOST_COLUMNS = 1_000, 60
_FEWEST_RUNS, _SPREAD_RUNS_PER_INPUT = 24, 5
_EXTREME = 0.2
_FAR = 3.0
"""Ranges of all other runs."""
_DECLARE = "Declare the inputs' distributions, under Setup or with --distribution."
_AS_DECLARED = "Sobol' indices refer to the declared distributions; all other figures describe the runs."
_CONFIRM = "Runs drawn from those distributions would confirm them."


@dataclass(frozen=True, eq=False)
class Stages:
    caution: Caution
    wider: Mask | None
    """The runs that cover the wider ranges, if those hold the others."""


def where_option(condition: str) -> str:
    return f"--where {for_shell(condition)}"


def cautions_of(study: "Study") -> list[Caution]:
    undeclared = [name for name in study.inputs if name not in study.settings.distributions]
    far = (far_runs(name, study.if_analysed(study.values(name))) for name in undeclared if not study.plan)
    return [
        *(() if all(map(study.is_text, undeclared)) else _of_nodes(study)),
        *([study.stages.caution] if study.stages else islice(filter(None, far), MOST_FAR_SAID)),
        *_of_early_ends(study),
    ]


def stages_of(study: "Study") -> Stages | None:
    return _of_search(study, study.project) if study.project and study.project.is_search else _of_changes(study)


def open_ranges(study: "Study") -> dict[str, Stated]:
    """Uniform distributions over the project's ranges, for the inputs that have no distribution."""
    variables = study.project.variables if study.project else {}
    undeclared = (k for k in study.inputs if k in variables and k not in study.settings.distributions)
    return {k: stated for k in undeclared if not study.is_text(k) and (stated := variables[k].over_its_range)}


def _of_search(study: "Study", project: Project) -> Stages | None:
    counted_by = study.values(project.iteration)[study.complete] if project.iteration in study.table else np.empty(0)
    iterations = np.unique(counted_by[np.isfinite(counted_by)])
    if len(iterations) == 1 or not study.complete.any():
        return None
    how = f" in {len(iterations):,} iterations" * bool(iterations.size)
    text, names = f"An optimiser chose these runs{how}, so they crowd together.", tuple(study.inputs)
    if {*names} <= {*study.filtered.distributions}:
        text += f" {_AS_DECLARED}"
        # The surrogate is judged on the runs that are spread out, since it does best where the others crowd.
        if iterations.size:
            spread = study.values(project.iteration) == iterations[0]
        else:
            spread = changes.wider if (changes := _of_changes(study)) else None
        is_grave = spread is None or spread.sum() < _SPREAD_RUNS_PER_INPUT * len(names)
        text += " Too few runs are spread over those to check the surrogate there." * bool(is_grave)
        return Stages(Caution(names, text, _CONFIRM, bool(is_grave)), spread)
    ranges = f"Take the project's ranges as uniform, with --distribution '*={OVER_ITS_RANGE}()'"
    step, condition = ranges if open_ranges(study) else _DECLARE.rstrip("."), ""
    if iterations.size:
        condition, first = f"{quoted(project.iteration)} == {iterations[0]:g}", int(np.sum(counted_by == iterations[0]))
        step += f", or analyse the {counted(first, 'run')} of the first iteration alone, with {where_option(condition)}"
    text += " The indices describe its path, not the inputs' ranges."
    return Stages(Caution(names, text, f"{step}.", remedy=condition), None)


def _of_changes(study: "Study") -> Stages | None:
    counter = next((name for name in study.ignored[:4] if _numbers_runs(study, name)), None)
    order = np.argsort(study.values(counter), kind="stable") if counter else np.arange(study.runs)
    if len(order := order[study.complete[order]]) < _FEWEST_RUNS:
        return None
    places = np.arange(len(order))[:: -(-len(order) // _MOST_RUNS) or 1]
    some = {name: study.filled(name)[order[places]] for name in study.inputs[:_MOST_COLUMNS] if not study.is_text(name)}
    results = {name: study.values(name)[order[places]] for name in study.scalars[:_MOST_COLUMNS]}
    names = [name for name, values in some.items() if len(np.unique(values)) > len(places) / 2]
    if not names or any(map(is_sorted, [*some.values(), *results.values()])):
        return None
    if not (change := change_in(np.column_stack([some[name] for name in names]))):
        return None
    at, changed = int(places[change.at]), [names[k] for k in change.columns]
    start = f"{counter} {study.values(counter)[order[at]]:.0f}" if counter else f"run {order[at] + 1:,}"
    text = f"The ranges of {listed(changed)} change at about {start}, so the runs are not one sample of the inputs."
    is_first = change.wider is not None and change.wider.start is None
    best = [name for name, y in results.items() if is_first and _is_extreme(y[change.at :], y[: change.at])]
    if best:
        text = (
            f"From about {start} on, the runs crowd towards an optimum of {listed(best, 3)}: the ranges of "
            f"{listed(changed)} narrow."
        )
    rows = order[:at] if is_first else order[at:]
    wider = None if change.wider is None else np.isin(np.arange(study.runs), rows)
    if {*changed} <= {*study.filtered.distributions}:
        text += f" {_AS_DECLARED}"
        return Stages(Caution(tuple(changed), text, _CONFIRM), wider)
    if wider is None:
        return Stages(Caution(tuple(changed), f"{text} The indices are for the runs as they fell.", _DECLARE), None)
    which = f"{'first' if is_first else 'last'} {counted(len(rows), 'run')}"
    text += f" Sobol' indices refer to the wider ranges of the {which}; all other figures describe all runs."
    step, condition = "Declare the whole ranges, under Setup or with --distribution", ""
    if counter:
        condition = f"{quoted(counter)} {'<' if is_first else '>='} {study.values(counter)[order[at]]:.0f}"
        step += f", or analyse those runs alone with {where_option(condition)}"
    return Stages(Caution(tuple(changed), text, f"{step}.", remedy=condition), wider)


def _numbers_runs(study: "Study", name: str) -> bool:
    values = study.values(name)
    is_whole = not study.is_text(name) and np.isfinite(values).all() and not (values[:_MOST_RUNS] % 1).any()
    return bool(is_whole and len(values) and np.ptp(values) < 3 * len(values) == 3 * len(np.unique(values)))


def _is_extreme(late: Vector, early: Vector) -> bool:
    late, early = late[np.isfinite(late)], early[np.isfinite(early)]
    return (
        bool(late.size and early.size and np.ptp(early))
        and not _EXTREME < np.mean(early < np.median(late)) < 1 - _EXTREME
    )


def far_runs(name: str, values: Vector) -> Caution | None:
    """A few runs beyond a gap that is several times the range of all the others."""
    some = values[:: len(values) // 500 + 1]
    if len(some := some[np.isfinite(some)]) < 20 or len(np.unique(some)) < 15:
        return None
    if np.fmax.reduce(values) - np.fmin.reduce(values) < _FAR * np.ptp(np.quantile(some, [0.15, 0.85])):
        return None
    known = values[np.isfinite(values)]
    most = min(max(3, len(known) // 50), len(known) // 8)
    parted = np.partition(known, [most, len(known) - most - 1])
    lows, highs = np.sort(parted[: most + 1]), np.sort(parted[-most - 1 :])
    low, high = lows[-1], highs[0]
    # Each bound moves outwards over the runs that follow without such a gap.
    above = next((k for k in range(most) if highs[k + 1] - highs[k] > _FAR * (highs[k] - low)), most)
    below = next((k for k in range(most, 0, -1) if lows[k] - lows[k - 1] > _FAR * (highs[above] - lows[k])), 0)
    low, high = lows[below], highs[above]
    rows = np.flatnonzero((values < low) | (values > high))
    if not rows.size:
        return None
    limits = [f"{quoted(name)} > {roundest_between(lows[below - 1], low):.12g}"] if below else []
    limits += [f"{quoted(name)} < {roundest_between(high, highs[above + 1]):.12g}"] if above < most else []
    condition, several = " and ".join(limits), len(rows) > 1
    text = (
        f"{runs_text(rows, 6).capitalize()} {'have' if several else 'has'} "
        f"{listed(map(number, values[rows]))} in {name}, far from all others ({number(low)} to {number(high)})."
    )
    doubt = "If those values are wrong, leave the runs" if several else "If that value is wrong, leave the run"
    step = f"{doubt} out under Setup, or with {where_option(condition)}."
    return Caution((name,), text, step, remedy=condition)


def _of_early_ends(study: "Study") -> Iterator[Caution]:
    """Where most runs go on to one time, the others may have broken off."""
    axis = study.settings.steps
    ends = study.if_analysed(study.values(axis)) if axis else np.empty(0)
    known = ends[np.isfinite(ends)]
    if known.size and np.median(known) == (end := known.max()) and (early := np.flatnonzero(ends < end)).size:
        whose = "their" if early[1:].size else "its"
        text = f"{runs_text(early, 6).capitalize()} ended before {axis} reached {number(end)}, so {whose} results"
        condition = f"{quoted(axis)} >= {end:.15g}"
        step = f"If such runs broke off, leave them out under Setup, or with {where_option(condition)}."
        yield Caution((axis,), f"{text} are from an earlier time, and not in the histories.", step, remedy=condition)


def _of_nodes(study: "Study") -> Iterator[Caution]:
    nodes, weights = study.nodes, study.settings.weights
    if weights and study.weights is None:
        text = f"Some weights in {weights} are negative, as on a sparse grid, so they were not used."
        yield Caution((weights,), f"{text} Without them the runs are not a sample of the inputs.", _DECLARE, True)
    elif nodes and not weights:
        rules = listed(dict.fromkeys(nodes.rules.values()))
        text = f"The levels of {listed(nodes.rules)} are {rules} nodes, which are not a sample of the inputs."
        if nodes.weights is None:
            yield Caution(tuple(nodes.rules), text, _DECLARE, True)
        else:
            yield Caution(tuple(nodes.rules), f"{text} The runs were weighted as that rule weights them.", _DECLARE)


def notes(study: "Study") -> Iterator[Note]:
    """On structure that is no flaw."""
    by_parents = defaultdict(list)
    for name, parents in study.conditional.items():
        by_parents[parents].append(name)
    for parents, names in by_parents.items():
        verbs = ("are", "they do", "their") if names[1:] else ("is", "it does", "its")
        text = (
            f"{listed(names)} {verbs[0]} empty where {verbs[1]} not apply, as {listed(parents)} decides. Those runs "
            f"are kept, and {verbs[2]} total index is the effect where {verbs[1]} apply."
        )
        yield Note("design", (*names, *parents), text)
    if study.settings.weights and study.weights is not None:
        worth = f"together worth about {effective_runs(study.weights):,.0f} equal ones"
        text = f"{study.settings.weights} weights the runs, {worth}. Only plots of the runs are unweighted."
        yield Note("design", (study.settings.weights,), text)
