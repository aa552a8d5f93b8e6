"""How far a recommended change can be trusted, and why."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sensiscope.estimators.summary import share
from sensiscope.improvement.assurance import Assurance
from sensiscope.improvement.confirmation import Confirmation, met_and_foreseen
from sensiscope.improvement.levers import InputChange
from sensiscope.improvement.outlook import Outlook
from sensiscope.results import Estimate, met_share, met_text
from sensiscope.sobol.error_budget.budget import CAUSES
from sensiscope.sobol.indices import Grade, Reason
from sensiscope.sobol.verdict import GRADES
from sensiscope.wording import counted, listed, number, percent

_SOME_OUTSIDE, _MOSTLY_OUTSIDE, _TOO_WIDE = 0.02, 0.5, 0.3
_FEWEST_RUNS, _HARDLY_EVER = 30, 0.001
_DECLARE = "Declare them, if they are known."
_SAME_MODEL = "Check that they come from the same model as the others."
_STRICTNESS = 1.3
"""A count contradicts the surrogates only if it does so with its interval this much wider: at about 99%."""


class ChangeVerdict:
    """The shares are widened where the runs speak against the surrogates."""

    def __init__(
        self, outlook: Outlook, change: InputChange, before: Assurance, after: Assurance, every: list[Confirmation]
    ) -> None:
        """``every`` change that confirming runs have tried, the latest first."""
        self.before, self.after = before.share, after.share
        tried = next((own for own in every if own.change.is_like(change, outlook.study)), None)
        checks = [
            *self._of_counting(outlook),
            *(self._of_reach(before, after) if change.names else ()),
            *(
                self._of_confirming(tried.share, tried.text)
                if tried and tried.share
                else self._of_chosen(outlook, every)
            ),
        ]
        width, others = _of_width(self.after, after), [*checks, *_of_study(outlook, change, after)]
        # A flaw comes before the width that it causes.
        reasons = (
            [width, *others]
            if width.allows == "reliable"
            else [*others, *[width] * (self.after.low >= after.share.low)]
        )
        reasons += _of_misfit(outlook, change, after)
        reasons.sort(key=lambda reason: -GRADES.index(reason.allows))
        self.grade: Grade = reasons[0].allows
        self.reasons = [reason.text for reason in reasons]
        # Runs that are drawn from an inferred distribution cannot confirm it.
        if change.names and any(own.allows != "reliable" and own.step != _DECLARE for own in reasons):
            self.reasons.insert(
                1, f"{'More confirming' if tried else 'Confirming'} runs are needed before the change is made."
            )
        self.reasons[:0] = _likely_slips(outlook, before, after)

    def _of_counting(self, outlook: Outlook) -> Iterator[Reason]:
        runs, model = outlook.judged.runs, outlook.input_model
        if model.few_levels or model.contradicted or not (seen := share((runs.y > 0) * 1.0, runs.standing)):
            return
        seen, text = seen.widened(runs.widening, 0, 1), f"For today the surrogates give {met_share(self.before.value)}"
        wider = seen.widened(_STRICTNESS, 0, 1)
        if wider.low <= self.before.high and self.before.low <= wider.high:
            yield Reason(f"{text}, and a count of the runs agrees: {met_text(seen)}.")
            return
        gap = abs(seen.value - self.before.value)
        self.before, self.after = (
            Estimate(own.value, max(own.low - gap, 0), min(own.high + gap, 1)) for own in (self.before, self.after)
        )
        yield Reason(f"{text}, but a count of the runs gives {met_text(seen)}.", "unreliable")

    def _of_reach(self, before: Assurance, after: Assurance) -> Iterator[Reason]:
        if after.outside <= before.outside + _SOME_OUTSIDE:
            yield Reason("The changed inputs stay where runs have been made.")
            return
        if is_grave := after.outside > _MOSTLY_OUTSIDE:
            self.after = Estimate(self.after.value, min(self.after.low, 1 - after.outside), 1.0)
        text = f"After the change, {percent(after.outside)} of the runs would lie where none has been made."
        yield Reason(
            f"{text} The surrogates guess there; narrower ranges would keep it nearer.",
            "unreliable" if is_grave else "indicative",
        )

    def _of_confirming(self, seen: Estimate, text: str) -> Iterator[Reason]:
        if seen.high < self.after.low:
            self.after = replace(self.after, low=seen.low)
            yield Reason(f"{text} That is fewer than the surrogates say.", "unreliable")
        else:
            self.after = replace(self.after, low=float(np.clip(seen.low, self.after.low, self.after.value)))
            yield Reason(text)

    def _of_chosen(self, outlook: Outlook, earlier: list[Confirmation]) -> Iterator[Reason]:
        """Runs that did not try this change still test the surrogates. A table alone does not say what they tried."""
        met, foreseen = met_and_foreseen(outlook, earlier[0].rows if earlier else np.flatnonzero(outlook.study.chosen))
        if not (seen := share(met)):
            return
        runs = counted(len(met), "confirming run" if earlier else "chosen run") + " of an earlier answer" * bool(
            earlier
        )
        text = f"{met.sum():,.0f} of {runs} met all requirements"
        if seen.widened(_STRICTNESS, 0, 1).high < foreseen:
            self.after = replace(self.after, low=max(self.after.low - foreseen + seen.value, 0))
            yield Reason(f"{text}, where the surrogates expect {met_share(foreseen)}. {_SAME_MODEL}", "unreliable")
        elif earlier and seen.high < outlook.levers.target:
            yield Reason(f"Only {text}, and the surrogates have been refitted to them. {_SAME_MODEL}", "indicative")
        else:
            yield Reason(f"{text}, and the surrogates have learnt from them.")


def _likely_slips(outlook: Outlook, before: Assurance, after: Assurance) -> Iterator[str]:
    """The answer may be right, and the question wrong."""
    for name, (low, high) in outlook.levers.move.items() if after.share.value < before.share.value else ():
        if not low <= (today := outlook.today[name]) <= high:
            yield f"The range for the mean of {name} leaves out today's, {number(today)}, and so forces a move."
    for text, today, changed in zip(outlook.requirements, before.by_requirement, after.by_requirement, strict=True):
        if max(today.value, changed.value) < _HARDLY_EVER:
            yield f"Hardly any run meets {text}. Check that limit and its unit."


def _of_study(outlook: Outlook, change: InputChange, after: Assurance) -> Iterator[Reason]:
    judged, model = outlook.judged, outlook.input_model
    for name in after.bearing:
        if (indices := outlook.stand_ins[name].indices).is_void:
            yield Reason(f"The surrogate of {name} is unreliable. {indices.reasons[0]}", "unreliable")
        elif indices.verdict == "unreliable":
            yield Reason(f"The runs are too few even to rank the inputs of {name}.", "indicative")
    yield from (Reason(own.text, "unreliable" if own.is_grave else "indicative") for own in judged.runs.cautions)
    if judged.runs.runs < _FEWEST_RUNS:
        yield Reason(f"{judged.runs.runs} runs are too few to show that nothing was missed.", "indicative")
    if judged.unjudged > (1 - outlook.levers.target) * judged.runs.runs:
        text = f"{counted(judged.unjudged, 'run')} gave no result. The shares are among the runs that give one."
        yield Reason(text, "indicative")
    if model.few_levels or model.contradicted:
        names = dict.fromkeys([*(outlook.names[k] for k in model.few_levels), *model.contradicted])
        text = f"The runs do not follow what was declared for {listed(names)}, and the shares are for the declaration."
        yield Reason(text, "indicative")
    if tied := [outlook.names[k] for block in model.blocks for k in block if outlook.names[k] in change.names]:
        yield Reason(
            f"{listed(tied)} depend{'s' * (len(tied) == 1)} on other inputs, which are taken to stay as they are."
        )


def _of_misfit(outlook: Outlook, change: InputChange, after: Assurance) -> Iterator[Reason]:
    """What the surrogates miss counts as scatter, so it can cost much, or put the target out of reach."""
    value, clean, target = after.share.value, after.without_scatter, outlook.levers.target
    if all(outlook.stand_ins[name].indices.is_mostly_noise for name in after.bearing):
        return
    if value < target <= clean or (value >= target and outlook.levers.cost(change) and 1 - clean < (1 - value) / 3):
        gain = "show a cheaper change" if value >= target else "bring the target within reach"
        text = (
            f"Most failures that are left come from what the surrogates do not explain: without it, {met_share(clean)}"
        )
        yield Reason(f"{text} would be feasible. Unless that is noise, more runs may {gain}.", "indicative")


def _of_width(after: Estimate, assurance: Assurance) -> Reason:
    """It is reliable if the failures could at most double, or rise by a tenth of a percent."""
    if after.value - after.low <= np.clip(1 - after.value, 0.001, 0.05):
        bound = f"at least {met_share(after.low)}" if after.value > 0.5 else f"at most {met_share(after.high)}"
        return Reason(f"With the surrogates' error allowed for, {bound} are feasible.")
    cause = max(assurance.causes, key=assurance.causes.__getitem__)
    because = CAUSES[cause] if cause != "extrapolation" else "the inputs would reach beyond the runs"  # type: ignore[index]
    text = f"As few as {met_share(after.low)} may be feasible, mostly because {because}."
    step = _DECLARE * (cause == "distributions")
    return Reason(f"{text} {step}".strip(), "unreliable" if after.value - after.low > _TOO_WIDE else "indicative", step)
