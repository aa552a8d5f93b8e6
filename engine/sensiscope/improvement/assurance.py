"""How sure a share is that the surrogates predict for a change.

Each cause of error shifts the margin of each limit: the surrogates' own error near that limit, the bend that they may
miss beyond the runs, and the inputs' inferred distributions. The interval holds 95% of the shares that follow.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from sensiscope.arrays import Matrix, Vector, standardize
from sensiscope.improvement.levers import InputChange
from sensiscope.improvement.outlook import Outlook, Points, below, thinned
from sensiscope.improvement.stand_in import Columns
from sensiscope.probability.marginals import moments
from sensiscope.probability.points import even_points
from sensiscope.probability.weighting import clopper_pearson, equivalent_count
from sensiscope.reliability.limit_state import LimitState, scales_of
from sensiscope.results import Estimate

_POINTS, _EDGE_POINTS, _REDRAWS, _WORLDS = 1_500, 96, 16, 256
_EVENNESS = 2.0
"""Points of a Sobol' sequence count a share at least as well as so many random ones each."""
_SHARED_MISFIT = 0.5
"""Of the surrogate's usual error, the part that may go one way all along a limit, unless it is noise."""
_DOUBT_OF_SCATTER = 0.25
"""The deviation of the logarithm of the unexplained scatter's size at a limit, beside what few runs leave open."""
_RUNS_AT_A_JUMP = 2.5
"""A jump lies within so many mean spacings of the middle between its two runs, 19 times in 20."""
_LEAST_FOR_INFERRED = 0.7
"""An inferred tail errs by at least this much of what a fitted normal one would."""


@dataclass(frozen=True)
class Assurance:
    share: Estimate
    by_requirement: list[Estimate]
    without_scatter: float
    """The share if the surrogates left nothing unexplained."""
    outside: float
    """The share of the changed runs that no run is near."""
    causes: dict[str, float]
    """Roughly how far each could shift the margin, in its deviations."""
    bearing: list[str]
    """The responses that come near enough to a limit to matter."""


def assured(outlook: Outlook, change: InputChange) -> Assurance:
    every = outlook.points
    limits = [outlook.limit, *(outlook.limit_of([text]) for text in outlook.requirements if outlook.requirements[1:])]
    of_modes = outlook.modes_under(change, every)
    scales = scales_of(of_modes)
    margins = outlook.limit.combined(of_modes, scales)
    least = max(min(every.share(margins), 1 - every.share(margins)), 1e-4)
    ranked = [below(own, every.weights) for own in (margins, *of_modes)]
    interest = [1 / np.maximum(np.minimum(own, 1 - own), least) for own in ranked]
    some, rows = thinned(every, interest[0] + sum(interest[1:]) / len(of_modes), _POINTS)
    shifts = _Shifts(outlook, change, some, of_modes[:, rows], scales)
    shares, first = [], 0
    for limit in limits:
        modes = slice(None) if limit is outlook.limit else slice(first, first := first + len(limit.modes))
        shares.append(shifts.interval(limit, modes, every, limit.combined(of_modes[modes])))
    clean = some.share(outlook.limit.combined(shifts.clean))
    return Assurance(shares[0], shares[1:] or shares, clean, shifts.outside, shifts.causes, shifts.bearing)


class _Shifts:
    """Standard deviations of each mode's margin, at each point."""

    def __init__(self, outlook: Outlook, change: InputChange, points: Points, margins: Matrix, scales: Vector) -> None:
        self.outlook, self.change, self.points, self.margins, self.scales = outlook, change, points, margins, scales
        self.inputs = outlook.inputs(points.x, change)
        self.predicted = outlook.predicted(self.inputs)
        self.clean = outlook.of_modes(self.inputs | self.predicted)
        # Each mode's points that are nearest to its limit, and what they weigh there.
        self.edges = np.argsort(np.abs(margins), axis=1, kind="stable")[:, :_EDGE_POINTS]
        self.at_edges = points.weights[self.edges] / points.weights[self.edges].sum(axis=1, keepdims=True)
        misfit, bend, is_outside = np.zeros(margins.shape), np.zeros(margins.shape), np.zeros(len(points), dtype=bool)
        self.bearing: list[str] = []
        for name, own in outlook.stand_ins.items():
            step = 1e-3 * own.spread
            moved = outlook.of_modes(self.inputs | self.predicted | {name: self.predicted[name] + step})
            slopes = np.where(np.abs(self.clean) == 1, 0, (moved - self.clean) / step)
            (error, is_far), (beyond, is_off) = (
                own.usual_error(self.inputs, self.predicted[name]),
                own.unseen_bend(self.inputs),
            )
            shared = (
                np.hypot(_SHARED_MISFIT * (not own.indices.is_mostly_noise), len(own.nearness.x) ** -0.5)
                * own.error_per_usual
            )
            misfit, bend = np.hypot(misfit, slopes * shared * error), np.hypot(bend, slopes * beyond)
            is_outside = is_outside | is_far | is_off
            if (points.weights @ (margins < np.abs(slopes) * own.spread).T)[np.any(slopes, axis=1)].max(
                initial=0
            ) > 1e-3:
                self.bearing.append(name)
        self.outside = float(np.sum(points.weights * is_outside))
        self.parts = {
            "surrogate": np.hypot(misfit, self._between_refits()[:, None]),
            "extrapolation": bend,
            "distributions": np.broadcast_to(self._of_distributions()[:, None], margins.shape),
        }
        self.deviations = np.sqrt(sum(part**2 for part in self.parts.values()))

    @property
    def causes(self) -> dict[str, float]:
        """At the limit that is nearest."""
        mode = int(np.argmin(np.sum(np.abs(self._on_edges(self.margins)) * self.at_edges, axis=1) / self.scales))
        return {
            cause: float(self._on_edges(part)[mode] @ self.at_edges[mode] / self.scales[mode])
            for cause, part in self.parts.items()
        }

    def interval(self, limit: LimitState, modes: slice, every: Points, margins: Vector) -> Estimate:
        """``margins`` are at ``every`` point, of which only some are shifted."""
        value, own, clean = every.share(margins), self.margins[modes], self.clean[modes]
        doubt = np.hypot(_DOUBT_OF_SCATTER, self.outlook.judged.runs.runs**-0.5)
        worlds = special.ndtri(even_points(_WORLDS, len(own) + 1, self.outlook.seed))
        shifted = (clean + np.exp(doubt * z[0]) * (own - clean) + z[1:, None] * self.deviations[modes] for z in worlds)
        shares = [self.points.share(limit.combined(world)) for world in shifted]
        low, high = np.quantile(shares, [0.025, 0.975])
        here = self.points.share(limit.combined(own))
        moves = [self.points.share(limit.combined(moved[modes])) - here for moved in self._with_jumps_moved]
        hits, count = equivalent_count(margins > 0, every.weights)
        least, most = clopper_pearson(_EVENNESS * hits, _EVENNESS * count)
        down = np.linalg.norm(np.minimum([low - here, least - value, *moves], 0))
        up = np.linalg.norm(np.maximum([high - here, most - value, *moves], 0))
        return Estimate(value, max(value - float(down), 0.0), min(value + float(up), 1.0))

    @cached_property
    def _with_jumps_moved(self) -> list[Matrix]:
        """The margins with an input shifted by a few runs. A fit with no miss can still misplace a jump so far."""
        outlook, found = self.outlook, []
        stepping = {k: own for k, own in outlook.stand_ins.items() if own.may_jump}
        for name in dict.fromkeys(k for own in stepping.values() for k in own.indices.drivers[:3] if k in self.inputs):
            run = np.unique(outlook.study.filled(name)[outlook.study.complete | outlook.study.trains_only])
            if len(run) < outlook.judged.runs.runs / 2 or outlook.study.is_text(name):
                continue
            spacing = (
                np.interp(self.inputs[name], (run[8:] + run[:-8]) / 2, run[8:] - run[:-8]) / 8 if run[8:].size else 0
            )
            for side in (-_RUNS_AT_A_JUMP, _RUNS_AT_A_JUMP):
                moved = outlook.predicted(self.inputs | {name: self.inputs[name] + side * spacing})
                clean = outlook.of_modes(self.inputs | self.predicted | {k: moved[k] for k in stepping})
                found.append(self.margins + clean - self.clean)
        return found

    def _on_edges(self, values: Matrix) -> Matrix:
        return np.take_along_axis(values, self.edges, axis=1)

    def _edge_shift(self, rows: Vector, columns: Columns) -> Vector:
        """Of each mode: from ``columns``, which are at these rows alone."""
        shifts = np.zeros(self.margins.shape)
        shifts[:, rows] = self.outlook.of_modes(columns) - self.clean[:, rows]
        # A refit may run away at a point or two, which says little of the whole limit.
        shifts = self._on_edges(shifts)
        return np.sum(np.clip(shifts, *np.quantile(shifts, [0.1, 0.9], axis=1)[:, :, None]) * self.at_edges, axis=1)

    def _between_refits(self) -> Vector:
        """The jackknife's standard error (Efron and Stein 1981)."""
        squares, modes = np.zeros(len(self.margins)), self.outlook.limit.modes
        for name, own in self.outlook.stand_ins.items():
            rows = np.unique(self.edges[[name in (*mode.left.columns, *mode.right.columns) for mode in modes]])
            here = {column: values[rows] for column, values in (self.inputs | self.predicted).items()}
            shifts = np.array([self._edge_shift(rows, here | {name: values}) for values in own.refitted(here)])
            squares += (len(shifts) - 1) * shifts.var(axis=0)
        return np.sqrt(squares)

    def _of_distributions(self) -> Vector:
        outlook, model = self.outlook, self.outlook.input_model
        is_inferred = np.array([marginal.source != "declared" for marginal in model.marginals])
        is_inferred[[k for block in model.blocks if model.is_inferred(block) for k in block]] = True
        if not is_inferred.any():
            return np.zeros(len(self.margins))
        rows, generator, shifts = np.unique(self.edges), np.random.default_rng(outlook.seed), []
        acting = {*outlook.limit.columns, *(name for own in outlook.stand_ins.values() for name in own.used)}
        open_columns = [k for k, name in enumerate(outlook.names) if name in acting and k not in model.as_run]
        for _ in range(_REDRAWS):
            others = list(
                (dict(enumerate(model.marginals)) | model.redrawn(np.array(open_columns), generator)).values()
            )
            x = model.joint(marginals=others).draw(outlook.uniform(self.points.scores[rows]))
            means = {name: moments(others[outlook.names.index(name)])[0] for name in self.change.names}
            inputs = outlook.inputs(x, self.change, means)
            shifts.append(self._edge_shift(rows, inputs | outlook.predicted(inputs)))
        return np.maximum(np.sqrt(np.mean(np.square(shifts), axis=0)), self._as_if_normal(is_inferred))

    def _as_if_normal(self, is_inferred: Vector) -> Vector:
        """The error of a quantile, if the inferred inputs' part of the margin had a fitted mean and deviation."""
        outlook, root = self.outlook, np.sqrt(self.points.weights)[:, None]
        design = np.column_stack([np.ones(len(root)), z := standardize(self.points.x)])
        slopes = np.linalg.lstsq(root * design, root * self.clean.T, rcond=1e-8)[0][1:]
        of_inferred = z[:, is_inferred] @ slopes[is_inferred]
        variances = self.points.weights @ (of_inferred - self.points.weights @ of_inferred) ** 2
        distances = special.ndtri(np.clip((self.margins > 0) @ self.points.weights, 1e-3, 1 - 1e-3))
        return _LEAST_FOR_INFERRED * np.sqrt(variances * (1 + distances**2 / 2) / len(outlook.input_model.draws))
