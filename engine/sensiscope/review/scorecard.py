"""How each requirement fares: the share of the runs that meet it, its margin, and the input to blame."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import special, stats

from sensiscope.arrays import Vector, standardize, varies
from sensiscope.conditions import conjuncts
from sensiscope.errors import NotApplicableError
from sensiscope.estimators.summary import share
from sensiscope.probability.weighting import effective_runs, weighted_mean
from sensiscope.reliability.limit_state import Mode
from sensiscope.results import Estimate, met_text
from sensiscope.review.contrast import contrast
from sensiscope.review.matrix import MatrixRow, named
from sensiscope.study import Study
from sensiscope.wording import DASH, counted, listed

Status = Literal["at risk", "tight", "met", "unknown"]
CAPABLE = 1.33
"""The Cpk that is usually asked of a process."""
_FEWEST_RUNS = 5
_NOT_NORMAL = "Far from normal, so go by the share and not by Cpk."


@dataclass(frozen=True)
class Score:
    requirement: str
    met: Estimate | None
    failing: int = 0
    judged: int = 0
    margin: Estimate | None = None
    """From the mean to the nearest limit, in standard deviations; negative if the mean breaks it."""
    is_upper: bool | None = None
    """Whether the nearest limit caps its column."""
    column: str = ""
    """If the margin is that of one column."""
    blame: str = ""
    basis: str = ""
    remark: str = ""

    @property
    def cpk(self) -> Estimate | None:
        return self.margin and Estimate(self.margin.value / 3, self.margin.low / 3, self.margin.high / 3)

    @property
    def status(self) -> Status:
        if not self.met:
            return "unknown"
        return "at risk" if self.failing else "tight" if self.cpk and self.cpk.low < CAPABLE else "met"

    @property
    def texts(self) -> tuple[str, str, str]:
        """The share met, the margin and Cpk."""
        return met_text(self.met), _signed(self.margin, 1), _signed(self.cpk, 2)


def _signed(estimate: Estimate | None, decimals: int) -> str:
    if estimate is None:
        return DASH
    ends = (f"{v:z.{decimals if abs(v) < 100 else 0}f}" for v in (estimate.value, estimate.low, estimate.high))
    return "{} ({} to {})".format(*ends).replace("-", "−")


def scorecard(study: Study, row_of: Callable[[str], MatrixRow | None]) -> list[Score]:
    """The worst first. ``row_of`` gives the effects on a response, for a requirement that too few runs break."""
    scores = [score if score.blame else _by_scatter(study, score, row_of) for score in _of_runs(study)]
    return sorted(scores, key=lambda s: (s.met.value if s.met else 2, s.margin.value if s.margin else np.inf))


def all_together(study: Study) -> Score | None:
    return None if study.feasibility is None else _counted(study, "All together", study.feasibility, study.responses)


def finding(scores: list[Score]) -> str:
    if not (worst := next((score for score in scores if score.met), None)):
        return ""
    if not worst.failing:
        tight = listed((score.requirement for score in scores if score.status == "tight"), 3)
        return f"No run breaks a requirement{f', but the margin of {tight} is tight' * bool(tight)}."
    others = [score.requirement for score in scores if score.status == "at risk" and score is not worst]
    blame = f", typically those with {worst.blame}" if worst.basis == "failures" else ""
    more = f" Also at risk: {counted(len(others), 'other') if others[1:] else others[0]}." if others else ""
    breaking = f"{worst.failing:,} of {worst.judged:,} runs {'break' if worst.failing > 1 else 'breaks'} it"
    return f"{worst.requirement} is at risk: {breaking}{blame}.{more}"


@lru_cache(maxsize=2)
def _of_runs(study: Study) -> list[Score]:
    found = []
    for text, met in study.constraint_values.items():
        score = _counted(study, text, met, study.condition(text).columns)
        found.append(_with_blame(study, _with_margin(study, score), met) if score.met else score)
    return found


def _widening(study: Study, columns: list[str]) -> float:
    blocks = study.blocks(next((name for name in columns if name in study.responses), columns[0])) if columns else None
    return blocks.widening if blocks else 1.0


def _counted(study: Study, text: str, met: Vector, columns: list[str]) -> Score:
    met = np.where(study.steps, np.nan, met)
    if not (found := share(met, study.weights)):
        return Score(text, None, remark="No run has the values to judge it.")
    unknown = int(np.sum(np.isnan(met) & study.in_sample & ~study.steps))
    remark = f"{counted(unknown, 'run')} without a result could not be judged." * bool(unknown > 0.02 * len(met))
    counts = int(np.sum(met == 0)), int(np.sum(met >= 0))
    return Score(text, found.widened(_widening(study, columns), 0, 1), *counts, remark=remark)


def _with_margin(study: Study, score: Score) -> Score:
    test, margins = study.condition(score.requirement), []
    for part in conjuncts(test):
        sign, operands = part.split() if part.is_condition else ("", [])
        if sign not in ("<", "<=", ">", ">="):
            return _remarked(score, "It is no plain limit, so it has no margin.")
        mode = Mode(operands[0], sign, operands[1])
        if margin := _in_deviations(-mode.margin(study.drawn, study.runs), study.weights):
            margins.append((margin.widened(_widening(study, test.columns)), mode.threshold))
    if not margins:
        return _remarked(score, "Too few runs differ to give a margin.")
    margin, limit = min(margins, key=lambda pair: pair[0].value)
    score = replace(score, margin=margin, is_upper=limit and "<" in limit.sign, column=limit.column if limit else "")
    # What a normal distribution with these margins would give, against what the runs show.
    least, most = (1 - sum(special.ndtr(-getattr(own, end)) for own, _ in margins) for end in ("low", "high"))
    return _remarked(score, _NOT_NORMAL) if score.met and (most < score.met.low or least > score.met.high) else score


def _remarked(score: Score, remark: str) -> Score:
    return replace(score, remark=f"{score.remark} {remark}".strip())


def _in_deviations(room: Vector, weights: Vector | None) -> Estimate | None:
    """The mean over the deviation. Its interval is the delta method's, with the runs' own skewness and kurtosis."""
    rows = np.flatnonzero(np.isfinite(room) & (True if weights is None else weights > 0))
    if len(rows) < _FEWEST_RUNS or not varies(room[rows]):
        return None
    shares = np.ones(len(rows)) if weights is None else weights[rows]
    runs, scaled = effective_runs(shares), standardize(room[rows])
    scaled -= np.average(scaled, weights=shares)
    z = scaled / np.sqrt(np.average(scaled**2, weights=shares) * runs / max(runs - 1, 1))
    margin = float(np.average(room[rows], weights=shares) / (np.ptp(room[rows]) / np.ptp(z)))
    # Few runs show too little of the tails, so the error is never below that of normal ones.
    error = max(weighted_mean(z - margin * z**2 / 2, shares)[1], np.sqrt((1 + margin**2 / 2) / runs))
    reach = float(stats.t.ppf(0.975, max(runs - 1, 2)) * error)
    return Estimate(margin, margin - reach, margin + reach)


def _with_blame(study: Study, score: Score, met: Vector) -> Score:
    with suppress(NotApplicableError):
        if clear := [own for own in contrast(study, met == 0, met == 1) if own.is_clear]:
            rivals = [own.words for own in clear[:2] if own.distance.value > 0.85 * clear[0].distance.value]
            return replace(score, blame=listed(rivals), basis="failures")
    return score


def _by_scatter(study: Study, score: Score, row_of: Callable[[str], MatrixRow | None]) -> Score:
    if score.column in study.inputs:
        return replace(score, blame=f"{'high' if score.is_upper else 'low'} {score.column}", basis="scatter")
    row = row_of(score.column) if score.column else None
    if not (row and row.leaders):
        return score
    direction = row.effects[row.leaders[0]].direction
    side = ("high " if (direction == "up") == score.is_upper else "low ") * (direction in ("up", "down"))
    return replace(score, blame=side + named(row.leaders[0]), basis="scatter")
