"""Sobol' indices from an ordinary table of runs, by a choice of methods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from sensiscope.arrays import Progress, no_progress
from sensiscope.limits import ROWS
from sensiscope.notes import Note
from sensiscope.sample import Sample
from sensiscope.sobol.estimators.binning import binned_indices
from sensiscope.sobol.estimators.dependent import dependent_indices
from sensiscope.sobol.estimators.designed import designed_indices, input_model_of
from sensiscope.sobol.estimators.independent import independent_indices
from sensiscope.sobol.estimators.mixture import mixture_indices
from sensiscope.sobol.indices import Indices, Shares, noise_share
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.result import Group, Interaction, Sobol
from sensiscope.sobol.surrogates.stack import KINDS, fit_surrogate
from sensiscope.sobol.surrogates.training import Training
from sensiscope.sobol.verdict import HEAVY_TAIL, judge
from sensiscope.wording import listed


@dataclass(frozen=True)
class SobolMethod:
    title: str
    estimate: Callable[[InputModel, int, Progress], Indices]
    fewest_runs: int
    most_runs: int
    has_surrogate: bool = True
    input_model: Callable[[Sample], InputModel] | None = None
    """For a method that needs the runs as they are, not sorted and thinned."""


def _by_surrogate(kinds: Sequence[str], input_model: InputModel, seed: int, progress: Progress) -> Indices:
    training = Training.of(input_model, seed)
    surrogate, folds = fit_surrogate(training, input_model.sample.y, kinds, lambda share: progress(0.8 * share))
    progress(0.8)
    if input_model.blocks:
        return dependent_indices(input_model, surrogate, seed, lambda share: progress(0.8 + 0.2 * share))
    return independent_indices(input_model, surrogate, folds, seed)


METHODS = {
    "auto": SobolMethod("Automatic", partial(_by_surrogate, KINDS), 12, 20_000),
    "pce": SobolMethod("Polynomial chaos", partial(_by_surrogate, ["pce"]), 12, 20_000),
    "gp": SobolMethod("Gaussian process", partial(_by_surrogate, ["gp"]), 12, 20_000),
    "trees": SobolMethod("Boosted trees", partial(_by_surrogate, ["trees"]), 20, 20_000),
    "gmm": SobolMethod("Gaussian mixture", mixture_indices, 30, 5_000, has_surrogate=False),
    "bins": SobolMethod("Binning", binned_indices, 12, 200_000, has_surrogate=False),
    "design": SobolMethod(
        "The design's own", designed_indices, 12, ROWS, has_surrogate=False, input_model=input_model_of
    ),
}


def sobol(sample: Sample, *, method: str = "auto", seed: int = 0, progress: Progress = no_progress) -> Sobol:
    chosen = METHODS[method]
    sample.require(chosen.fewest_runs, "Sobol' indices")
    used = sample if chosen.input_model else sample.thinned(chosen.most_runs, seed)
    input_model = (chosen.input_model or InputModel.of)(used)
    indices = chosen.estimate(input_model, seed, progress)
    indices, verdict, reasons, next_step = judge(input_model, indices)
    if used.runs < sample.runs:
        reasons.append(f"A random {used.runs:,} of the {sample.runs:,} runs were used.")
    names = sample.names
    size = np.fmax(indices.first.value, np.fmax(indices.total.value, indices.shapley.value))
    size = np.where(np.isnan(indices.shapley.value), size, indices.shapley.value) if input_model.blocks else size
    firsts, totals = (
        (shares or Shares.undefined(len(sample.groups))).named(sample.groups)
        for shares in (indices.group_first, indices.group_total)
    )
    second = zip(indices.pairs, indices.second.value, indices.second.low, indices.second.high, strict=True)
    marginals = dict(zip(names, input_model.marginals, strict=True)) if indices.surrogate else {}
    return Sobol(
        method=method,
        verdict=verdict,
        reasons=reasons,
        next_step=next_step,
        drivers=[names[k] for k in np.argsort(-size, kind="stable") if indices.evident[k] and size[k] >= 0.005],
        first=indices.first.named(names),
        total=indices.total.named(names),
        second=sorted(
            (Interaction((names[a], names[b]), *map(float, numbers)) for (a, b), *numbers in second),
            key=lambda interaction: -interaction.value,
        ),
        groups={name: Group(members, firsts[name], totals[name]) for name, members in sample.groups.items()},
        dependent=bool(input_model.blocks),
        shapley=indices.shapley.named(names),
        unexplained=None if indices.unexplained is None else indices.unexplained.named([""])[""],
        noise=None if chosen.input_model else noise_share(used),
        variance=sample.spread**2 if sample.spread < 1e150 else np.inf,
        weights=indices.surrogate.weights if indices.surrogate else {},
        distributions={name: f"{marginal.source}: {marginal}" for name, marginal in marginals.items()},
        estimators={title: shares.named(names) for title, shares in indices.estimators.items()},
        surrogate=indices.surrogate,
        marginals=marginals,
        blocks=[[names[column] for column in block] for block in input_model.blocks],
        rows=used.rows if indices.surrogate else np.empty(0, int),
        notes=(
            *(
                Note(
                    "dependence",
                    tuple(names[k] for k in block),
                    f"{listed(names[k] for k in block)} are dependent inputs: see the Shapley effects.",
                )
                for block in input_model.blocks
            ),
            *(
                Note("heavy_tail", (sample.response,), f"{sample.response}: {reason}")
                for reason in reasons
                if HEAVY_TAIL in reason
            ),
        ),
    )
