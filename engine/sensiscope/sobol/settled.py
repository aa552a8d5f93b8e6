"""What a reviewer can rely on even where the digits are unsure: an order, idle inputs, and a precision.

One input is surely ahead of another if their 95% intervals do not meet.
"""

import math
from collections.abc import Iterator
from itertools import pairwise

from sensiscope.sobol.result import Sobol
from sensiscope.sobol.shares import Shares
from sensiscope.wording import listed, upper_limit

_IDLE = 0.05
_MOST_TIERS, _MOST_NAMES = 4, 5


def settled(indices: Sobol, assumes_surface: bool) -> list[str]:
    if not indices.drivers or Shares.of(indices.first).reach >= 0.5:
        return []
    condition = ["What follows is sure only if the response surface holds."] * assumes_surface
    return [*condition, *_order(indices), *_idle(indices), _precision(indices)]


def _order(indices: Sobol) -> Iterator[str]:
    """Tiers, each surely ahead of all later ones; and who is surely ahead of whom in the first tier that has any."""
    shares = dict(sorted(indices.shares.items(), key=lambda entry: -entry[1].value))
    places, lows, highs = list(shares), [e.low for e in shares.values()], [e.high for e in shares.values()]
    cuts = [k for k in range(1, len(places)) if min(lows[:k]) > max(highs[k:])][:_MOST_TIERS]
    tiers = [places[start:end] for start, end in pairwise([0, *cuts, len(places)])]

    def named(entries: list[tuple[str, ...]]) -> str:
        return listed((name for members in entries for name in members), _MOST_NAMES)

    def tied(tier: list[tuple[str, ...]]) -> str:
        return named(tier) + (" (in some order)" if tier[1:] and tier is not tiers[-1] else "")

    measure = "By Shapley effect" if indices.stacked is indices.shapley else "By first-order index"
    if cuts:
        yield f"{measure}, this order is sure: {'; then '.join(map(tied, tiers))}."
    for tier in tiers:
        behind = {one: [other for other in tier if shares[other].high < shares[one].low] for one in tier}
        if last := max(behind.values(), key=len):
            ahead = [one for one in tier if behind[one] == last]
            verb = "are" if sum(map(len, ahead)) > 1 else "is"
            yield f"{'Also' if cuts else measure}, {named(ahead)} {verb} surely ahead of {named(last)}."
            return
    if places[1:] and not cuts:
        yield f"{measure}, no input is surely ahead of another."


def _idle(indices: Sobol) -> Iterator[str]:
    measures = (indices.first, indices.total, indices.shapley if indices.dependent else indices.total)
    limits = {
        name: max(estimate.high for measure in measures if (estimate := measure[name]))
        for name, total in indices.total.items()
        if total
    }
    if idle := {name: limit for name, limit in limits.items() if limit < _IDLE}:
        verb = "are surely idle: each has" if len(idle) > 1 else "is surely idle: it has"
        yield f"{listed(idle)} {verb} under {max(math.ceil(100 * max(idle.values())), 1)}%, interactions included."


def _precision(indices: Sobol) -> str:
    titles = ("First-order indices are known to within", "total ones to", "Shapley effects to")
    columns = zip(titles, zip(*indices.table().values(), strict=True), strict=False)
    reaches = {title: [estimate.reach for estimate in column if estimate] for title, column in columns}
    return f"{listed(f'{title} {upper_limit(max(found))}' for title, found in reaches.items() if found)}."
