"""What the estimators of designs share: dropping spoilt blocks, and putting raw estimates into their range."""

from collections.abc import Sequence

import numpy as np

from sensiscope.arrays import Vector, varies
from sensiscope.designs.layout import Blocks
from sensiscope.errors import NotApplicableError
from sensiscope.probability.bootstrap import Interval
from sensiscope.sample import Sample
from sensiscope.sobol.indices import Indices, Reason
from sensiscope.sobol.shares import Shares
from sensiscope.wording import counted

_TRUSTED_BLOCKS = 64


def whole_blocks(response: str, blocks: Blocks, fewest: int = 4) -> Blocks:
    whole = blocks.whole()
    if whole.count < fewest:
        raise NotApplicableError(
            f"Only {whole.count:,} of the {counted(blocks.count, 'block')} of the design have a value of {response} in "
            f"every run, and it takes {fewest}. Add runs, or choose the method auto."
        )
    if not varies(whole.y.ravel()):
        raise NotApplicableError(f"{response} does not vary in the blocks that are complete, so no input drives it.")
    return whole


def of_blocks(title: str, used: int, planned: int) -> list[Reason]:
    reasons = [Reason(f"{title}, from {counted(used, 'block')}, with intervals by the bootstrap.")]
    if used < planned:
        reasons.append(Reason(f"{counted(planned - used, 'block')} with a failed or missing run had to be dropped."))
    if used < _TRUSTED_BLOCKS:
        step = "Add runs, or choose the method auto, which gets more from few runs."
        reasons.append(Reason("So few blocks may have missed a rare effect.", "indicative", step))
    return reasons


def shares(interval: Interval, blocks: int) -> Shares:
    """An effect that no block met may still be there, so no interval ends at 0."""
    value, low, high = interval
    floor = np.maximum(1 / blocks, np.where(high < 0, high - value, 0))
    return Shares(np.clip(value, 0, 1), np.clip(low, 0, 1), np.clip(np.maximum(high, floor), 0, 1))


def capped(first: Shares, total: Shares) -> Shares:
    """A first-order index cannot exceed the total one, which is as a rule the better estimate."""
    value = np.fmin(first.value, total.value) + 0 * first.value
    return Shares(value, np.minimum(first.low, value), np.maximum(np.fmin(first.high, total.high), value))


def placed(sample: Sample, names: Sequence[str], found: Shares) -> Shares:
    """From the design's inputs to the sample's; undefined for one that the design did not vary."""
    positions = [names.index(name) if name in names else -1 for name in sample.names]
    return Shares(*(np.append(part, np.nan)[positions] for part in (found.value, found.low, found.high)))


def assembled(sample: Sample, names: Sequence[str], first: Shares, total: Shares, reasons: list[Reason]) -> Indices:
    first, total = placed(sample, names, capped(first, total)), placed(sample, names, total)
    evident: Vector = np.fmax(first.low, total.low) > 0
    return Indices(first, total, Shares.undefined(len(sample.names)), evident, reasons=reasons)
