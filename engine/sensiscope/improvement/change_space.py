"""The changes that the levers allow, as positions in a box."""

from dataclasses import dataclass

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.improvement.levers import TIGHTEST, InputChange
from sensiscope.improvement.outlook import Outlook, Points, quantile_of
from sensiscope.reliability.limit_state import scales_of

ROUGH_POINTS = 2**11


@dataclass(frozen=True)
class Trial:
    """A position has the moves in deviations of their inputs, and then the logarithms of the scatters."""

    position: Vector
    share: float
    reserve: float
    """The margin's quantile at the share that was aimed for, in deviations."""
    focus: InputChange | None
    """The outlook's, when it was judged. Under another one the share would differ a little."""


class ChangeSpace:
    def __init__(self, outlook: Outlook) -> None:
        self.outlook, self.levers = outlook, outlook.levers
        self.moved, self.tightened = list(self.levers.move), list(self.levers.tighten)
        self.is_move = np.arange(len(self.moved) + len(self.tightened)) < len(self.moved)
        ranges = [(np.array(self.levers.move[k]) - outlook.today[k]) / outlook.spreads[k] for k in self.moved]
        self.bounds = np.reshape([*ranges, *[(np.log(TIGHTEST), 0)] * len(self.tightened)], (-1, 2))
        self.start = np.clip(0, *self.bounds.T)
        self.rough = outlook.points.take(slice(ROUGH_POINTS))

    def change_at(self, position: Vector) -> InputChange:
        today, spreads, moves = self.outlook.today, self.outlook.spreads, position[self.is_move]
        means = (today[k] + move * spreads[k] for k, move in zip(self.moved, moves, strict=True))
        return InputChange(
            {k: float(np.clip(mean, *self.levers.move[k])) for k, mean in zip(self.moved, means, strict=True)},
            dict(zip(self.tightened, np.exp(position[~self.is_move]).tolist(), strict=True)),
        )

    def position_of(self, change: InputChange) -> Vector | None:
        """None if the levers do not allow it."""
        today, spreads = self.outlook.today, self.outlook.spreads
        moves = [(change.mean.get(k, today[k]) - today[k]) / spreads[k] for k in self.moved]
        position = np.array([*moves, *(np.log(change.scatter.get(name, 1)) for name in self.tightened)])
        is_allowed = {*change.mean} <= {*self.moved} and {*change.scatter} <= {*self.tightened}
        return position if is_allowed and np.allclose(position, np.clip(position, *self.bounds.T)) else None

    def linear(self, position: Vector) -> Vector:
        """With the scatters themselves, in which the inputs are linear."""
        return np.where(self.is_move, position, np.exp(np.minimum(position, 0)))

    def is_free(self, position: Vector) -> bool:
        return bool((position[~self.is_move] > -1e-4).all())

    def judged(self, position: Vector, aim: float, points: Points | None = None) -> Trial:
        outlook, points = self.outlook, points or self.outlook.points
        of_modes = outlook.modes_under(self.change_at(position), points)
        margins = outlook.limit.combined(of_modes, scales_of(of_modes[:, :ROUGH_POINTS]))
        return Trial(position, points.share(margins), quantile_of(margins, points.weights, 1 - aim), outlook.focused)
