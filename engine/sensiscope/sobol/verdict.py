"""Step 6. Say how far a set of indices can be trusted, why, and what to do next."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from sensiscope.probability.inference import FEW_LEVELS
from sensiscope.sobol.design_checks import design_checks
from sensiscope.sobol.error_budget.budget import CAUSES, Term
from sensiscope.sobol.error_budget.of_runs import BEYOND_NORMAL_RUNS, misfit_share
from sensiscope.sobol.indices import Grade, Indices, Reason
from sensiscope.sobol.input_model import InputModel
from sensiscope.wording import listed, percent, upper_limit

GRADES: tuple[Grade, ...] = ("reliable", "indicative", "unreliable")
PROMISE = 0.05
"""Under “reliable”, every index is within this of the truth."""
RELIABLE_REACH = 0.045
"""A margin is kept, since the promise is for all indices at once, and an interval can come out narrow by chance."""
STILL_RANKS = 0.2
HEAVY_KURTOSIS = 14.0
_HEAVY_BEYOND = 0.07
"""A tail is heavy too if this much more of the variance lies beyond the runs than a normal one would put there."""
_EXACT = 1e-8
"""With less than this unexplained, the surrogate is the formula itself."""
_FEWEST_RUNS = 30
_RUNS_PER_CELL = 150
"""With each input of a block split in two. With fewer, the nearest runs are too far apart to promise digits."""
_TELL_NOISE = (
    "Repeat about ten runs to tell noise from missed detail, or mark the response as noisy under Setup. "
    "If it is neither noisy nor missing an input, add runs."
)
_STEPS: dict[Term, str] = {
    "distributions": "Declare the inputs' distributions, under Setup or with --distribution; that costs no runs.",
    "unexplained": _TELL_NOISE,
    "dependence": "Add runs: about {runs} in all. Inputs that vary independently, and are not filtered, need fewer.",
    "extrapolation": "Add runs in the tails of the leading inputs, or declare where their distributions end.",
    "design": "Add runs that fill the inputs' ranges evenly, such as a Latin hypercube; the method auto can use them.",
    "integration": "More runs would not help, since this term is numerical. Another seed shows how much it matters.",
}
_ADD_RUNS = "Add runs: about {runs} in all is a sensible next step."


@dataclass(frozen=True)
class Verdict:
    indices: Indices
    """Where the runs do not cover what the indices refer to, their intervals are opened to all of 0 to 1."""
    grade: Grade
    reasons: list[Reason]
    next_step: str


def judge(input_model: InputModel, indices: Indices) -> Verdict:
    cautions = [
        Reason(c.text, "unreliable" if c.is_grave else "indicative", c.step) for c in input_model.sample.cautions
    ]
    gaps = list(design_checks(input_model, indices))
    if any(reason.allows == "unreliable" for reason in (*cautions, *gaps)):
        indices, reasons = indices.unbounded(), [*gaps, *_of_runs(input_model, indices)]
        urgent = reasons
    else:
        fit, width, runs = (
            [*_of_fit(input_model, indices)],
            _of_width(input_model, indices),
            [*_of_runs(input_model, indices)],
        )
        reasons = [*fit, width, *gaps, *runs]
        # A flaw of the design comes first; else the step follows from the largest term of the budget.
        urgent = [*(r for r in fit if r.allows == "unreliable"), *indices.reasons, *gaps, width, *fit, *runs]
    reasons = [*cautions, *reasons]
    worst = max((reason.allows for reason in reasons), key=GRADES.index)
    steps = [reason.step for reason in urgent if reason.allows == worst and reason.step]
    steps[:0] = (caution.step for caution in cautions)
    return Verdict(indices, worst, reasons, [*steps, "No more runs are needed for these indices."][0])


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
    misfit = misfit_share(sample, left)
    if left > PROMISE and misfit < left / 2:
        source = "As stated under Setup," if sample.noisy else "Repeated runs show that"
        yield Reason(f"{source} the unexplained part is mostly noise, which belongs to no input.")
    elif indices.like_noise and misfit > PROMISE:
        yield Reason(
            f"The other {percent(left)} scatters like noise, and the intervals take most of it for that. If it is "
            "detail that these runs do not resolve, total indices may be higher by that much.",
            "indicative",
            _TELL_NOISE,
        )
    elif left > 2 * PROMISE:
        yield Reason(
            f"The other {percent(left)} is noise, an input that is not in the table, or detail that these runs "
            "do not resolve; total indices may be higher by that much.",
            "indicative",
            _TELL_NOISE,
        )


def _of_width(input_model: InputModel, indices: Indices) -> Reason:
    reach, runs = indices.reach, input_model.sample.runs
    if np.isnan([indices.first.value, indices.total.value]).all():
        of_groups = [shares for shares in (indices.group_first, indices.group_total) if shares]
        has_groups = any(np.isfinite(shares.value).any() for shares in of_groups)
        return Reason(
            "This design gives no input an index of its own, since it never moves one alone.",
            "indicative" if has_groups and indices.groups_reach <= STILL_RANKS else "unreliable",
            "Choose the method auto, which tells the inputs apart in any runs.",
        )
    if (with_groups := max(reach, indices.groups_reach)) <= RELIABLE_REACH:
        return Reason(f"Every interval lies within {upper_limit(with_groups)} of its index.")
    if reach <= RELIABLE_REACH:
        text = f"The intervals of single inputs lie within {upper_limit(reach)} of their indices"
        step = step_for("sampling", with_groups, runs)
        return Reason(f"{text}, but that of a group reaches {upper_limit(with_groups)}.", "indicative", step)
    measure, column = indices.widest()
    term = next(iter(indices.budget(measure).terms(column)))
    step, parts = step_for(term, reach, runs), indices.budget(measure).by_distribution
    if term == "distributions" and input_model.sample.is_filtered:
        step = step_for("sampling", reach, runs)
    elif term == "distributions" and len(parts) > 1:
        step += f" That of {input_model.sample.names[max(parts, key=lambda k: parts[k][column])]} matters most."
    text = (
        f"The widest interval, that of {input_model.sample.names[column]}, reaches {upper_limit(reach)} from its index"
    )
    ranks = reach <= 1.5 * STILL_RANKS or (indices.first.reach <= STILL_RANKS and indices.first.low.sum() > 0.25)
    return Reason(f"{text}, mostly because {CAUSES[term]}.", "indicative" if ranks else "unreliable", step)


def step_for(term: Term, reach: float, runs: int) -> str:
    """What narrows an interval whose largest term this is."""
    return _STEPS.get(term, _ADD_RUNS).format(
        runs=f"{_rounded_up(runs * np.clip((reach / RELIABLE_REACH) ** 2, 1.5, 4)):,}"
    )


def _rounded_up(runs: float) -> int:
    step = 10 ** max(int(np.log10(runs)) - 1, 1)
    return int(np.ceil(runs / step) * step)


def _of_runs(input_model: InputModel, indices: Indices) -> Iterator[Reason]:
    sample = input_model.sample
    if sample.runs < _FEWEST_RUNS:
        step = f"Add runs: at least {_FEWEST_RUNS} in all."
        yield Reason(f"{sample.runs} runs are too few to show that nothing was missed.", "indicative", step)
    yield from _of_tails(input_model, indices)
    meaning = (
        " A first-order index then includes what an input shares with others, and a total index leaves that out; "
        "Shapley effects add up."
    )
    blocks = [block for block in input_model.blocks if block not in input_model.twins]
    for block in blocks:
        is_as_run = input_model.is_inferred(block) and block[0] in input_model.as_run
        distinct = len(block) - sum(len(twins) - 1 for twins in input_model.twins if twins[0] in block)
        rough = is_as_run and len(input_model.draws) < _RUNS_PER_CELL * 2**distinct
        how = ", in a way that so few runs show only roughly" * rough
        yield Reason(
            f"{listed(sample.names[k] for k in block)} depend on each other{how}.{meaning * (block == blocks[-1])}",
            "indicative" if rough else "reliable",
            "Add runs. Inputs that vary independently, and are not filtered, need fewer." * rough,
        )
    for twins in input_model.twins:
        names = listed(sample.names[column] for column in twins)
        settings = len(np.unique(sample.x[:, twins[0]]))
        few = f" They change together, in only {settings} settings." * (settings <= min(FEW_LEVELS, sample.runs / 3))
        yield Reason(f"{names} carry the same information, so no runs like these can tell their effects apart.{few}")


def _of_tails(input_model: InputModel, indices: Indices) -> Iterator[Reason]:
    """With the distributions declared and the formula recovered, the tails follow."""
    sample = input_model.sample.resampled(input_model.sample.standing)
    is_recovered = indices.surrogate and indices.unexplained and indices.unexplained.value[0] < _EXACT
    if is_recovered and {*sample.declared, *sample.levels} >= set(sample.names):
        return
    if stats.kurtosis(sample.standard_y, fisher=False) > HEAVY_KURTOSIS:
        squares, few = np.sort(sample.standard_y**2), max(2, sample.runs // 100)
        carried = percent(squares[-few:].sum() / squares.sum())
        sign = f"its {few:,} most extreme of {sample.runs:,} runs carry {carried} of the variance"
    elif (
        indices.beyond_runs > _HEAVY_BEYOND + BEYOND_NORMAL_RUNS / len(input_model.draws) and not input_model.few_levels
    ):
        sign = f"by the surrogate, {percent(indices.beyond_runs)} of its variance lies beyond the range of the runs"
    else:
        return
    step = "Check the extreme runs. If they are real, analyse the logarithm as a derived response, or add runs."
    yield Reason(f"{sample.response} has a heavy tail: {sign}.", "indicative", step, "heavy_tail")
