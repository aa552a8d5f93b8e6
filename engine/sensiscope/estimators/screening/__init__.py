"""Which inputs can be fixed, by the best evidence that the runs hold."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
import pandas as pd

from sensiscope.arrays import varies
from sensiscope.designs import DESIGNS
from sensiscope.designs.layout import Blocks, DesignLayout, picked
from sensiscope.errors import NotApplicableError
from sensiscope.estimators.exploration import Explorer
from sensiscope.estimators.screening.bound import gradient_bounds
from sensiscope.estimators.screening.local import LocalGradient, central_differences, on_surrogate
from sensiscope.estimators.screening.morris import morris_measures
from sensiscope.notes import Note
from sensiscope.probability.marginals import Marginal, moments
from sensiscope.results import DRAWN_ONLY, Estimate, Estimates, Result, estimates, estimates_frame, index_text
from sensiscope.sample import Sample
from sensiscope.sobol.estimators.designed import of_failures
from sensiscope.sobol.result import Sobol
from sensiscope.wording import DASH, counted, number

EACH, TOGETHER = 0.01, 0.05
"""The shares of the variance up to which an input, and all such inputs, count as fixable."""
_FEWEST_BLOCKS = 8
MEASURES = {
    "bound": "Bound on total index",
    "mu_star": "μ*",
    "mu": "μ",
    "sigma": "σ",
    "gradient": "Gradient",
    "normalised": "σ-normalised",
}


@dataclass(frozen=True, kw_only=True)
class Screening(Result):
    basis: Literal["bound", "morris", "total"]
    """What tells the inputs that can be fixed."""
    fixable: list[str]
    caution: str | None = None
    """Why no input is called fixable, whatever the measures say."""
    bound: Estimates = field(default_factory=dict)
    mu: Estimates = field(default_factory=dict)
    mu_star: Estimates = field(default_factory=dict)
    sigma: Estimates = field(default_factory=dict)
    gradient: Estimates = field(default_factory=dict)
    normalised: Estimates = field(default_factory=dict)
    point: dict[str, float] = field(default_factory=dict)
    gradient_of: Literal["model", "surrogate"] | None = None
    ranked: list[str] = field(metadata=DRAWN_ONLY)

    @property
    def measures(self) -> dict[str, Estimates]:
        return {key: found for key in MEASURES if any((found := getattr(self, key)).values())}

    def to_frame(self) -> pd.DataFrame:
        return estimates_frame(self.measures)

    def to_rows(self) -> list[list[str]]:
        rows = [
            [name, *(measure_text(key, found.get(name)) for key, found in self.measures.items())]
            for name in self.ranked
        ]
        return [
            ["Input", *(MEASURES[key] for key in self.measures), "Can be fixed"],
            *([*row, "yes" if row[0] in self.fixable else ""] for row in rows),
        ]


def measure_text(key: str, estimate: Estimate | None) -> str:
    if estimate is None:
        return DASH
    if key == "bound":
        return f"below {estimate.high:.2g}" if estimate.low <= 0 and estimate.high >= EACH else index_text(estimate)
    agree = estimate.high - estimate.low <= (0.05 if key in ("gradient", "normalised") else 1e-6) * abs(estimate.value)
    return number(estimate.value) if agree else str(estimate)


def is_screening_design(layout: DesignLayout | None) -> bool:
    return bool(layout and DESIGNS[layout.design].screens)


def screen(sample: Sample, indices: Callable[[str], Sobol], seed: int = 0) -> Screening:
    """``indices`` gives those of a method, for runs that are not a screening design."""
    blocks = sample.blocks
    if blocks is None or sample.is_filtered or not is_screening_design(blocks.layout):
        return _by_totals(sample, indices("auto"))
    if not varies(blocks.response):
        raise NotApplicableError(f"{sample.response} does not vary, so no input drives it.")
    found = (_by_morris if blocks.layout.design == "morris" else _by_bounds)(sample, blocks, seed)
    if unfair := next(of_failures(sample, blocks), None):
        found = replace(found, fixable=[], caution=" ".join(filter(None, (unfair.text, found.caution))))
    cautions = [Note("warning", (sample.response,), found.caution)] if found.caution else []
    notes = (replace(note, text=f"{sample.response}: {note}") for note in (*found.notes, *cautions))
    return replace(found, notes=tuple(notes))


def _fixable(shares: Estimates) -> list[str]:
    small = sorted((e.high, name, e.value) for name, e in shares.items() if e and e.high < EACH)
    sums = np.cumsum([value for *_, value in small])
    chosen = {name for (_, name, _), total in zip(small, sums, strict=True) if total <= TOGETHER}
    return [name for name in shares if name in chosen]


def _ranked(measure: Estimates) -> list[str]:
    return sorted(measure, key=lambda name: -abs(getattr(measure[name], "value", 0)))


def _too_few(count: int, noun: str, unseen: float = 0) -> str | None:
    if unseen >= EACH:
        return (
            f"Some inputs act only in a part of the range, so one that seems idle may act where these {count} {noun}s "
            f"did not go. It takes over {1 / EACH:.0f} to rule that out."
        )
    words = f"It takes {_FEWEST_BLOCKS} {noun}s to call an input idle, and there are {count}. Add runs."
    return words if count < _FEWEST_BLOCKS else None


def spreads(marginals: Mapping[str, Marginal]) -> dict[str, float]:
    return {name: moments(marginal)[1] for name, marginal in marginals.items()}


def _with_gradient(
    found: Screening, local: LocalGradient, marginals: Mapping[str, Marginal], spread: float
) -> Screening:
    normalised = local.normalised(spreads(marginals), spread)
    return replace(found, gradient=local.slopes, normalised=normalised, point=local.point)


def _by_totals(sample: Sample, indices: Sobol) -> Screening:
    tied = set(indices.tied)
    caution = f"The Sobol' indices are unreliable. {indices.next_step}" if indices.verdict == "unreliable" else None
    fixable = [] if caution else _fixable({name: e for name, e in indices.total.items() if name not in tied})
    found = Screening(basis="total", fixable=fixable, caution=caution, ranked=indices.ranked, gradient_of="surrogate")
    return _with_gradient(found, on_surrogate(Explorer(sample, indices), {}), indices.marginals, sample.spread)


def _by_morris(sample: Sample, blocks: Blocks, seed: int) -> Screening:
    if blocks.count < 2:
        raise NotApplicableError("Morris's measures need at least 2 paths. Add runs.")
    found, names = morris_measures(sample, blocks, seed), blocks.layout.names
    mu, mu_star, sigma, share = (
        estimates(names, *part) for part in (found.mu, found.mu_star, found.sigma, found.share)
    )
    caution = _too_few(blocks.count, "path", found.unseen)
    seen = {name: share[name] for name, steps in zip(names, found.steps, strict=True) if steps >= _FEWEST_BLOCKS}
    spoilt = blocks.count - blocks.whole().count
    lost = f"{counted(spoilt, 'path')} lost the steps next to a failed or missing run."
    return Screening(
        basis="morris",
        fixable=_fixable(seen),
        caution=caution,
        mu=mu,
        mu_star=mu_star,
        sigma=sigma,
        ranked=_ranked(mu_star),
        notes=(Note("failed_runs", (sample.response,), lost),) if spoilt else (),
    )


def _by_bounds(sample: Sample, blocks: Blocks, seed: int) -> Screening:
    layout, whole = blocks.layout, blocks.whole()
    dropped = f"{counted(blocks.count - whole.count, 'point')} with a failed or missing run had to be dropped."
    found = Screening(
        basis="bound",
        fixable=[],
        caution=_too_few(whole.count, "point"),
        ranked=list(layout.names),
        notes=(Note("failed_runs", (sample.response,), dropped),) if whole.count < blocks.count else (),
    )
    if whole.count >= 4 and varies(whole.y[:, 0]):
        bounds = gradient_bounds(whole, seed)
        bound = estimates(layout.names, *bounds.bound)
        jumps = "The slopes do not account for the variance: the response jumps or is noisy, so the bounds do not hold."
        caution = f"{jumps} Use morris or lhs." if bounds.jumpy else _too_few(whole.count, "point", bounds.unseen)
        few = np.flatnonzero(bounds.together <= TOGETHER).max(initial=-1) + 1
        small = [layout.names[k] for k in np.sort(bounds.smallest[:few]) if bounds.bound[2][k] < EACH]
        mu, mu_star = (estimates(layout.names, *part) for part in (bounds.mu, bounds.mu_star))
        found = replace(found, bound=bound, mu=mu, mu_star=mu_star, caution=caution, ranked=_ranked(bound))
        found = replace(found, fixable=[] if caution else small)
    if not len(layout.lead):
        return found
    inputs = {name: picked(values, layout.lead) for name, values in blocks.inputs.items()}
    local = central_differences(inputs, picked(blocks.response, layout.lead))
    found = _with_gradient(found, local, layout.marginals, sample.spread if sample.runs >= _FEWEST_BLOCKS else 0)
    return replace(found, gradient_of="model", ranked=found.ranked if found.bound else _ranked(found.normalised))
