"""Distributions that the user may wish to declare, and what that would gain. No index depends on them."""

from dataclasses import dataclass

from sensiscope.probability.declared import Stated
from sensiscope.sobol.indices import Indices
from sensiscope.sobol.input_model import InputModel

_SAYS_NOTHING = 0.5
"""With an interval that would still reach this far, the trouble lies elsewhere."""


@dataclass(frozen=True)
class Offer:
    declarations: dict[str, Stated]
    reach: float
    reach_if_declared: float
    """How far the widest interval extends from its index, now and with these declared."""


def offer_for(input_model: InputModel, indices: Indices) -> Offer | None:
    if input_model.sample.is_filtered or not (indices.surrogate and (declarations := input_model.resembled)):
        return None
    columns = {input_model.sample.names.index(name) for name in declarations}
    narrowed = (
        budget.declaring(columns).interval(getattr(indices, measure).value).reach
        for measure, budget in indices.budgets.items()
        if measure in indices.judged
    )
    reach = min(max(narrowed), indices.reach)
    return Offer(declarations, indices.reach, reach) if reach < _SAYS_NOTHING else None
