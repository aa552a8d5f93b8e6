"""Sobol' indices from an ordinary table of runs, by a choice of methods."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sensiscope.arrays import Progress, no_progress
from sensiscope.limits import ROWS
from sensiscope.notes import Note
from sensiscope.sample import Sample
from sensiscope.sobol.error_budget.of_runs import misfit_share, noise_share
from sensiscope.sobol.estimators.binning import binned_indices
from sensiscope.sobol.estimators.by_surrogate import surrogate_indices
from sensiscope.sobol.estimators.designed import designed_indices, input_model_of
from sensiscope.sobol.estimators.mixture import mixture_indices
from sensiscope.sobol.indices import Indices
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.offer import offer_for
from sensiscope.sobol.result import Group, Interaction, Sobol
from sensiscope.sobol.settled import settled
from sensiscope.sobol.shares import Shares
from sensiscope.sobol.surrogates.stack import KINDS, TITLES
from sensiscope.sobol.verdict import judge
from sensiscope.wording import listed

_SLIGHT = 0.005


@dataclass(frozen=True)
class SobolMethod:
    title: str
    estimate: Callable[[InputModel, int, Progress], Indices]
    fewest_runs: int
    most_runs: int
    has_surrogate: bool = True
    input_model: Callable[[Sample], InputModel] | None = None
    """For a method that needs the runs as they are, not sorted and thinned."""


METHODS = {
    "auto": SobolMethod("Automatic", partial(surrogate_indices, KINDS), 12, 20_000),
    "pce": SobolMethod(TITLES["pce"], partial(surrogate_indices, ["pce"]), 12, 20_000),
    "gp": SobolMethod(TITLES["gp"], partial(surrogate_indices, ["gp"]), 12, 20_000),
    "trees": SobolMethod(TITLES["trees"], partial(surrogate_indices, ["trees"]), 20, 20_000),
    "gmm": SobolMethod("Gaussian mixture", mixture_indices, 30, 5_000, has_surrogate=False),
    "bins": SobolMethod("Binning", binned_indices, 12, 200_000, has_surrogate=False),
    "design": SobolMethod(
        "The design's own", designed_indices, 12, ROWS, has_surrogate=False, input_model=input_model_of
    ),
}


def sobol(sample: Sample, *, method: str = "auto", seed: int = 0, progress: Progress = no_progress) -> Sobol:
    chosen = METHODS[method]
    if not (chosen.has_surrogate or chosen.input_model):
        sample = sample.resampled(sample.standing)
    sample.require(chosen.fewest_runs, "Sobol' indices")
    used = sample if chosen.input_model else sample.thinned(chosen.most_runs, seed)
    input_model = (chosen.input_model or InputModel.of)(used)
    verdict = judge(input_model, chosen.estimate(input_model, seed, progress))
    indices, names = verdict.indices, sample.names
    twins = [tuple(names[column] for column in columns) for columns in input_model.twins]
    blocks = [[names[column] for column in block] for block in input_model.blocks]
    marginals = dict(zip(names, input_model.marginals, strict=True)) if indices.surrogate else {}
    budgeted = {name: indices.widest(column)[0] for column, name in enumerate(names)}
    budgets = {measure: indices.budget(measure) for measure in indices.judged}
    thinning = [f"A random {used.runs:,} of the {sample.runs:,} runs were used."] * (used.runs < sample.runs)
    is_repeated = not chosen.input_model or (sample.blocks and sample.blocks.noise is not None)
    noise, spread = noise_share(used) if is_repeated else None, sample.resampled(sample.weights, in_copies=True).spread
    left = float(indices.unexplained.value[0]) if indices.surrogate and indices.unexplained else 0.0
    found = Sobol(
        method=method,
        verdict=verdict.grade,
        reasons=[*(reason.text for reason in verdict.reasons), *thinning],
        next_step=verdict.next_step,
        drivers=[],
        first=indices.first.named(names),
        total=indices.total.named(names),
        second=_interactions(names, indices.pairs, indices.second),
        third=_interactions(names, indices.triples, indices.third),
        groups=_groups(
            indices, [*sample.groups.items(), *((listed(members), members) for members in twins if indices.surrogate)]
        ),
        dependent=bool(blocks),
        shapley=_split(indices.shapley, input_model.twins).named(names),
        unexplained=None if indices.unexplained is None else indices.unexplained.named([""])[""],
        noise=noise.value if noise else None,
        noise_interval=(noise.low, noise.high) if noise else None,
        variance=spread**2 if spread < 1e150 else np.inf,
        weights=indices.surrogate.weights if indices.surrogate else {},
        distributions={name: f"{marginal.source}: {marginal}" for name, marginal in marginals.items()},
        estimators={title: shares.named(names) for title, shares in indices.estimators.items()},
        budget={name: budgets[budgeted[name]].terms(column) for column, name in enumerate(names)},
        is_mostly_noise=indices.like_noise or bool(left and misfit_share(used, left) < left / 2),
        budgeted=budgeted,
        settled=[],
        offer=offer_for(input_model, indices),
        twins=twins,
        surrogate=indices.surrogate,
        marginals=marginals,
        blocks=blocks,
        rows=used.rows if indices.surrogate else np.empty(0, int),
        notes=(
            *(
                Note("dependence", tuple(b), f"{listed(b)} are dependent inputs: see the Shapley effects.")
                for b in blocks
            ),
            *(Note(reason.note, (sample.response,), reason.text) for reason in verdict.reasons if reason.note),
        ),
    )
    evident = {name for name, stands_out in zip(names, indices.evident, strict=True) if stands_out}
    found = replace(found, drivers=[k for k in found.ranked if k in evident and found.importance(k) >= _SLIGHT])
    sure = (
        settled(found, input_model.is_response_surface and bool(indices.surrogate))
        if found.verdict != "reliable"
        else []
    )
    return replace(found, settled=sure, reasons=[*found.reasons, *sure])


def _interactions(names: Sequence[str], members: Sequence[Sequence[int]], shares: Shares) -> list[Interaction]:
    rows = zip(members, shares.value, shares.low, shares.high, strict=True)
    found = (Interaction(tuple(names[k] for k in columns), *map(float, numbers)) for columns, *numbers in rows)
    return sorted(found, key=lambda interaction: -interaction.value)


def _split(shapley: Shares, twins: list[list[int]]) -> Shares:
    """Evenly between inputs that carry the same information, so that the effects add up."""
    counts = np.ones(len(shapley.value))
    for columns in twins:
        counts[columns] = len(columns)
    return Shares(shapley.value / counts, shapley.low / counts, shapley.high / counts)


def _groups(indices: Indices, named: Sequence[tuple[str, tuple[str, ...]]]) -> dict[str, Group]:
    """An estimator may have no indices for groups."""
    firsts, totals = (
        [*(shares.named(map(str, range(len(shares.value)))).values() if shares else ()), *[None] * len(named)]
        for shares in (indices.group_first, indices.group_total)
    )
    return {name: Group(members, *both) for (name, members), *both in zip(named, firsts, totals, strict=False)}


def with_surrogate(method: str) -> str:
    """This method if it fits a surrogate, and else the usual one."""
    return method if METHODS[method].has_surrogate else "auto"
