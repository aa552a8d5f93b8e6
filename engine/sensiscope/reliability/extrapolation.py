"""Whether indices of failure may be given for runs of which next to none has failed."""

from collections.abc import Collection

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.reliability.result import beta_of
from sensiscope.sobol.shares import Shares
from sensiscope.wording import counted

_FURTHEST, _FURTHEST_IF_DECLARED = 1.0, 2.0
"""In β, beyond the most extreme run that is to be expected. An inferred distribution says little of its tails."""
_WIDEST, _LARGEST_GAP = 0.3, 0.2


def why_too_short(margins: Vector, pf: float | None, best: Shares, others: Collection[Shares], declared: bool) -> str:
    """Empty if they may. ``best`` and ``others`` are the first-order indices by different extrapolations."""
    beta = abs(beta_of(pf) if pf else float(margins.mean() / margins.std()))
    if beta - beta_of(1 / len(margins)) > (_FURTHEST_IF_DECLARED if declared else _FURTHEST):
        cause = "it lies too far beyond them"
    elif any((np.abs(other.value - best.value) > _LARGEST_GAP).any() for other in others):
        cause = "two ways to extrapolate from them disagree"
    elif best.reach > _WIDEST:
        cause = f"an index extrapolated from them could be off by {best.reach:.1f}"
    else:
        return ""
    return f"{counted(len(margins), 'run')} cannot say what drives so rare a failure: {cause}."
