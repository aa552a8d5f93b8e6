"""A reduced model: the leading inputs' Sobol' functions, each as a straight line or as two that meet."""

import keyword
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.estimators.effects import EffectCurve, Effects, fitted_runs
from sensiscope.sample import Sample
from sensiscope.sobol.result import Sobol
from sensiscope.wording import digits_to_resolve, number

Shape = Literal["linear", "bilinear"]
_WORTH_A_KNEE = 0.002
"""The share of the response's variance that a second line must gain."""


@dataclass(frozen=True)
class Piece:
    """One input's part: ``slope × (x − centre)``, plus ``bend × (x − knee)`` beyond the knee; or a value per level."""

    name: str
    centre: float = 0.0
    slope: float = 0.0
    knee: float = 0.0
    bend: float = 0.0
    by_level: dict[str, float] | None = None
    digits: int = 4

    def __call__(self, values: Vector) -> Vector:
        if self.by_level:
            return np.array(list(self.by_level.values()))[values.astype(int)]
        return self.slope * (values - self.centre) + self.bend * np.maximum(values - self.knee, 0)


@dataclass(frozen=True)
class Stage:
    """The model with one more input than the stage before."""

    piece: Piece
    constant: float
    nsd: float
    """The root of the squared error over the squared deviation from the mean, on the runs."""
    truncation: float
    """The share of the variance that the first-order indices of the kept inputs leave out."""


def reduce_model(sample: Sample, indices: Sobol, functions: Effects, shape: Shape) -> list[Stage]:
    runs, surrogate = fitted_runs(sample, indices)
    runs = runs.resampled(runs.standing, in_copies=True)
    stages: list[Stage] = []
    fitted, kept = np.zeros(runs.runs), 0.0
    tied = set(indices.tied)
    for name, curve in functions.curves.items():
        values = runs.x[:, runs.names.index(name)]
        # The curves of dependent inputs overlap, so each is fitted to what the earlier ones leave.
        target = runs.y - fitted if name in tied else np.interp(values, curve.x, curve.value)
        piece = _fit_piece(name, values, target - target.mean(), curve, shape, surrogate.spread)
        fitted = fitted + piece(values)
        kept += getattr(indices.stacked[name], "value", 0)
        nsd = float(np.std((runs.y - fitted) / surrogate.spread))
        stages.append(Stage(piece, float(np.mean(runs.y - fitted)), nsd, max(1 - kept, 0)))
    return stages


def _fit_piece(name: str, values: Vector, target: Vector, curve: EffectCurve, shape: Shape, spread: float) -> Piece:
    if curve.levels:
        codes = values.astype(int)
        means = np.bincount(codes, target) / np.bincount(codes)
        return Piece(name, by_level=dict(zip(curve.levels, means.tolist(), strict=True)))
    width = float(np.ptp(values))
    digits = digits_to_resolve(float(np.abs(values).max()), width) + 1
    centre = float(f"{values.mean():.{digits}g}")
    inside = (curve.x[0] <= values) & (values <= curve.x[-1])
    values, target = (values[inside], target[inside]) if inside.sum() > 3 else (values, target)

    def solve(*hinges: Vector) -> tuple[float, Vector]:
        design: Matrix = np.column_stack([np.ones(len(values)), (values - centre) / width, *hinges])
        coefficients = np.linalg.lstsq(design, target / spread)[0]
        return float(np.mean((target / spread - design @ coefficients) ** 2)), coefficients[1:] * spread / width

    straight, (slope,) = solve()
    knees = np.unique(np.quantile(values, np.linspace(0.1, 0.9, 33 if shape == "bilinear" else 0)))
    trials = [(*solve(np.maximum(values - knee, 0) / width), float(knee)) for knee in knees]
    if trials and (best := min(trials, key=lambda trial: trial[0]))[0] < straight - _WORTH_A_KNEE:
        return Piece(name, centre, float(best[1][0]), best[2], float(best[1][1]), digits=digits)
    return Piece(name, centre, float(slope), digits=digits)


def formula(response: str, stages: list[Stage], spread: float) -> list[str]:
    """For reading: a line per input."""

    def signed(value: float, digits: int = 3) -> str:
        return f"{'−' if value < 0 else '+'} {number(abs(value), digits)}"

    lines = [f"{response} ≈ {number(stages[-1].constant, digits_to_resolve(stages[-1].constant, spread) + 1)}"]
    for piece in (stage.piece for stage in stages):
        if piece.by_level:
            lines.append(f"+ by {piece.name}: " + ", ".join(f"{k} {number(v)}" for k, v in piece.by_level.items()))
            continue
        bend = f" {signed(piece.bend)} × max({piece.name} {signed(-piece.knee, piece.digits)}, 0)" if piece.bend else ""
        lines.append(f"{signed(piece.slope)} × ({piece.name} {signed(-piece.centre, piece.digits)}){bend}")
    return lines


def python_source(response: str, stages: list[Stage]) -> str:
    """Users' names appear only as plain identifiers and as quoted literals."""
    arguments: list[str] = []
    for stage in stages:
        identifier = re.sub(r"\W+", "_", stage.piece.name, flags=re.ASCII).strip("_") or "x"
        identifier = f"x_{identifier}" if identifier[0].isdigit() else identifier
        while identifier in (*arguments, "np") or keyword.iskeyword(identifier):
            identifier += "_"
        arguments.append(identifier)
    lines = [
        "import numpy as np",
        "",
        f"RESPONSE = {response!a}",
        f"COLUMNS = {dict(zip(arguments, (stage.piece.name for stage in stages), strict=True))!a}",
        "",
        "",
        f"def reduced_model({', '.join(arguments)}):",
        f'    """For numbers or arrays. Its error on the runs is {stages[-1].nsd:.0%} of the standard deviation."""',
        "    return (",
        f"        {stages[-1].constant!r}",
    ]
    for argument, piece in zip(arguments, (stage.piece for stage in stages), strict=True):
        if piece.by_level:
            lines.append(f"        + np.vectorize({piece.by_level!a}.__getitem__)({argument})")
        else:
            lines.append(f"        + {piece.slope!r} * ({argument} - {piece.centre!r})")
        if piece.bend:
            lines.append(f"        + {piece.bend!r} * np.maximum({argument} - {piece.knee!r}, 0)")
    return "\n".join([*lines, "    )", ""])
