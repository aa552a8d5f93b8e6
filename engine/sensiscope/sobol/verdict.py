"""Say how far a set of indices can be trusted, why, and what to do next."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from sensiscope.arrays import standardize
from sensiscope.probability.inference import FEW_LEVELS
from sensiscope.probability.joint import NearestRuns
from sensiscope.probability.marginals import is_continuous
from sensiscope.sobol import design_checks, error_budget
from sensiscope.sobol.indices import Grade, Indices, Reason, misfit_share
from sensiscope.sobol.input_model import InputModel
from sensiscope.wording import listed, percent

GRADES: tuple[Grade, ...] = ("reliable", "indicative", "unreliable")
PROMISE = 0.05
"""Under “reliable”, every index is within this of the truth."""
HEAVY_TAIL = "has a heavy tail"
STILL_RANKS = 0.2
_FEWEST_RUNS = 30


def judge(input_model: InputModel, indices: Indices) -> tuple[Indices, Grade, list[str], str]:
    """Where the runs do not cover what the indices refer to, their intervals are opened to all of 0 to 1."""
    gaps = list(_of_coverage(input_model, indices))
    if any(reason.allows == "unreliable" for reason in gaps):
        indices, reasons = indices.unbounded(), [*gaps, *_of_runs(input_model, indices)]
    else:
        reasons = [
            *_of_fit(input_model, indices),
            _of_width(input_model, indices),
            *gaps,
            *_of_runs(input_model, indices),
        ]
    worst = max((reason.allows for reason in reasons), key=GRADES.index)
    steps = [reason.step for reason in reasons if reason.allows == worst and reason.step]
    return (
        indices,
        worst,
        [reason.text for reason in reasons],
        [*steps, "No more runs are needed for these indices."][0],
    )


def _of_fit(input_model: InputModel, indices: Indices) -> Iterator[Reason]:
    sample = input_model.sample
    yield from indices.reasons
    if indices.unexplained is None:
        return
    left = float(indices.unexplained.value[0])
    if not indices.evident.any():
        step = "Check that the inputs which were varied are all in the table; if so, add runs."
        yield Reason(f"No input predicts {sample.response} better than chance in these runs.", "unreliable", step)
        return
    if indices.surrogate is None:
        yield Reason(f"The mixture explains about {percent(1 - left)} of the variance.")
        return
    yield Reason(f"On runs that it had not seen, the surrogate explains {percent(1 - left)} of the variance.")
    if left > PROMISE and misfit_share(sample, left) < left / 2:
        source = "As stated under Setup," if sample.noisy else "Repeated runs show that"
        yield Reason(f"{source} the unexplained part is mostly noise, which belongs to no input.")
    elif left > 2 * PROMISE:
        yield Reason(
            f"The other {percent(left)} is noise, an input that is not in the table, or detail that these runs "
            "do not resolve; total indices may be higher by that much.",
            "indicative",
            "Repeat about ten runs to tell noise from missed detail, or mark the response as noisy under Setup. "
            "If it is neither noisy nor missing an input, add runs.",
        )


def _of_width(input_model: InputModel, indices: Indices) -> Reason:
    reach = max(indices.first.reach, indices.total.reach, indices.shapley.reach if input_model.blocks else 0)
    if reach <= PROMISE:
        return Reason(f"Every interval lies within {max(np.ceil(reach * 1000) / 1000, 0.001):g} of its index.")
    text = f"The widest interval reaches {reach:.2f} from its index"
    runs = input_model.sample.runs
    step = (
        f"Add runs: about {_rounded_up(runs * np.clip((reach / PROMISE) ** 2, 1.5, 4)):,} in all is a sensible next "
        "step."
    )
    if indices.from_marginals > 0.7 * reach and not input_model.blocks:
        text += ", mostly because the inputs' distributions had to be inferred"
        step = "Declare the inputs' distributions under Setup; that costs no runs."
    ranks = reach <= 1.5 * STILL_RANKS or (indices.first.reach <= STILL_RANKS and indices.first.low.sum() > 0.25)
    return Reason(f"{text}.", "indicative" if ranks else "unreliable", step)


def _rounded_up(runs: float) -> int:
    step = 10 ** max(int(np.log10(runs)) - 1, 1)
    return int(np.ceil(runs / step) * step)


def _of_runs(input_model: InputModel, indices: Indices) -> Iterator[Reason]:
    sample = input_model.sample
    if sample.runs < _FEWEST_RUNS:
        step = f"Add runs: at least {_FEWEST_RUNS} in all."
        yield Reason(f"{sample.runs} runs are too few to show that nothing was missed.", "indicative", step)
    yield from _of_tails(input_model, indices)
    for block, kind in zip(input_model.blocks, input_model.block_kinds, strict=True):
        rough = kind is NearestRuns and len(input_model.draws) < 150 * 2 ** len(block)
        yield Reason(
            f"{listed(sample.names[column] for column in block)} depend on each other. A first-order index then "
            "includes what an input shares with others, and a total index leaves that out; Shapley effects add up.",
            "indicative" if rough else "reliable",
            "Their dependence is known only from the runs: add runs, or vary these inputs independently." * rough,
        )
        if twins := _twins(input_model, block):
            yield Reason(
                f"{listed(twins)} move as one, so they split one effect. Group them under Setup to see it whole."
            )


def _twins(input_model: InputModel, block: list[int]) -> list[str]:
    numeric = [column for column in block if not input_model.sample.categorical[column]]
    z = standardize(input_model.draws[:, numeric])
    alike = np.abs(z.T @ z) > 0.995 * len(z)
    first: Any = next((row for row in alike if row.sum() > 1), [])
    return [input_model.sample.names[column] for column, is_twin in zip(numeric, first, strict=False) if is_twin]


def _of_tails(input_model: InputModel, indices: Indices) -> Iterator[Reason]:
    sample = input_model.sample
    if indices.unexplained and indices.surrogate and error_budget.is_known(sample, indices.unexplained.value[0]):
        return
    step = "Check the extreme runs. If they are real, analyse the logarithm as a derived response, or add runs."
    opening = f"{sample.response} {HEAVY_TAIL}"
    if error_budget.kurtosis(sample.standard_y) > error_budget.HEAVY_KURTOSIS:
        squares, few = np.sort(sample.standard_y**2), max(2, sample.runs // 100)
        carried = percent(squares[-few:].sum() / squares.sum())
        yield Reason(
            f"{opening}: its {few:,} most extreme of {sample.runs:,} runs carry {carried} of the variance.",
            "indicative",
            step,
        )
    elif indices.beyond_runs > error_budget.HEAVY_BEYOND:
        yield Reason(
            f"{opening}: about {percent(indices.beyond_runs)} of its variance lies beyond the range of the runs.",
            "indicative",
            step,
        )


def _of_coverage(input_model: InputModel, indices: Indices) -> Iterator[Reason]:
    sample = input_model.sample
    resample = "Add runs in which all inputs vary at once, such as a Latin hypercube."
    if design_checks.is_one_at_a_time(sample.x):
        text = "The runs vary one input at a time, so they show no interaction and nothing away from their base point."
        yield Reason(text, "unreliable", resample)
    elif pairs := design_checks.confounded_pairs(input_model, indices.first.value):
        text = f"This design cannot tell the interaction of {listed(pairs[0])} from the effect of another input."
        yield Reason(f"{text} The indices assume that there is none.", "indicative", resample)
    if not indices.surrogate:
        return
    step = "Add runs that cover the declared distributions, or check the declarations and their units under Setup."
    uncovered = design_checks.uncovered_shares(input_model)
    if uncovered:
        share = max(uncovered.values())
        text = f"Up to {percent(share)} of the declared distribution of {listed(uncovered)} lies beyond the runs."
        yield Reason(f"{text} The surrogate guesses there.", "unreliable" if share > 0.25 else "indicative", step)
    smooth = [name for name, marginal in sample.declared.items() if is_continuous(marginal)]
    counts = {name: len(np.unique(sample.x[:, sample.names.index(name)])) for name in smooth}
    if coarse := {name: count for name, count in counts.items() if count <= FEW_LEVELS and name not in uncovered}:
        levels = min(coarse.values())
        text = f"The runs have as few as {levels} levels of {listed(coarse)}, declared as continuous."
        yield Reason(f"{text} The surrogate guesses between them.", "unreliable" if levels < 6 else "indicative", step)
