"""The cheapest change that meets the requirements, with how sure that is and what a better share would cost."""

from collections.abc import Callable, Sequence

from sensiscope.arrays import Progress, no_progress
from sensiscope.errors import NotApplicableError
from sensiscope.improvement.assurance import Assurance, assured
from sensiscope.improvement.change_space import Trial
from sensiscope.improvement.confirmation import confirmations
from sensiscope.improvement.cost_curve import cost_curve
from sensiscope.improvement.levers import InputChange, Levers
from sensiscope.improvement.outlook import Outlook
from sensiscope.improvement.result import Improvement
from sensiscope.improvement.search import ChangeSearch
from sensiscope.improvement.verdict import ChangeVerdict
from sensiscope.probability.weighting import resampled
from sensiscope.sobol.result import Sobol
from sensiscope.study import Study

_DRAWS = 8_000
_RESERVES = (3, 10, 30)
"""A free move may cut the failures to these fractions of the target's, until its whole interval reaches the target."""
_SMALL_SAVING = 0.1


def improve(
    study: Study,
    requirements: Sequence[str],
    levers: Levers,
    indices: Callable[[str], Sobol],
    seed: int = 0,
    progress: Progress = no_progress,
) -> Improvement:
    if not requirements:
        raise NotApplicableError("There is no requirement to meet. Give one, such as “stress <= 250”.")
    levers.check(study)
    outlook = Outlook(study, requirements, levers, indices, seed)
    progress(0.3)
    search, before = ChangeSearch(outlook), assured(outlook, InputChange())
    drawn = outlook.points.take(resampled(outlook.points.weights, _DRAWS))
    as_they_are = outlook.columns(drawn, InputChange())
    found = search.cheapest(levers.target)
    progress(0.7)
    tried = [own for own in confirmations(study, requirements) if own.share]
    if tried and (kept := _still_serving(search, tried[0].change, found)):
        found, after = kept, assured(outlook, search.change_at(kept.position))
    else:
        found, after = _with_reserve(search, found) if found.position.any() else (found, before)
    change = search.change_at(found.position)
    outlook.focus(found.focus or InputChange())
    changed = outlook.columns(drawn, change)
    progress(0.85)
    verdict = ChangeVerdict(outlook, change if found.position.any() else InputChange(), before, after, tried)
    return Improvement(
        before=verdict.before,
        after=verdict.after,
        mean=change.mean,
        scatter=change.scatter,
        cost=levers.cost(change),
        reached=after.share.value >= levers.target,
        verdict=verdict.grade,
        reasons=verdict.reasons,
        levers=levers,
        today={name: (outlook.today[name], outlook.spreads[name]) for name in levers.names},
        by_requirement=dict(
            zip(requirements, zip(before.by_requirement, after.by_requirement, strict=True), strict=True)
        ),
        draws={str(k): (as_they_are[k], changed[k]) for k in outlook.limit.columns if k in changed},
        curve=cost_curve(search, found, verdict.before, verdict.after),
    )


def _still_serving(search: ChangeSearch, tried: InputChange, cheapest: Trial) -> Trial | None:
    """Confirming runs shift the answer a little. A change that they have tried is worth more than a small saving."""
    levers = search.levers
    if not cheapest.position.any() or (position := search.position_of(tried)) is None:
        return None
    if levers.cost(tried) > (1 + _SMALL_SAVING) * levers.cost(search.change_at(cheapest.position)) + 1e-9:
        return None
    search.outlook.focus(tried)
    return (
        trial if (trial := search.judged(position, levers.target)).share >= min(levers.target, cheapest.share) else None
    )


def _with_reserve(search: ChangeSearch, found: Trial) -> tuple[Trial, Assurance]:
    """Moving is free, so it goes on until the target is sure, or until it would lead away from the runs."""
    outlook, target = search.outlook, search.levers.target

    def judged(trial: Trial) -> tuple[Trial, Assurance]:
        outlook.focus(trial.focus or InputChange())
        return trial, assured(outlook, search.change_at(trial.position))

    best = judged(found)
    is_free = search.moved and search.is_free(found.position) and found.share >= target
    for reserve in _RESERVES if is_free else ():
        if best[1].share.low >= target:
            break
        safer = judged(search.refined(best[0].position, 1 - (1 - target) / reserve, moves_only=True))
        if safer[1].share.value < target or safer[1].share.low <= best[1].share.low:
            return judged(best[0])
        best = safer
    return best
