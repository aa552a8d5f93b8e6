"""Steady flow in a network of pipes fed by one reservoir, in feet and seconds, for many runs at once."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from sensiscope import SensiscopeError
from sensiscope.arrays import Matrix, Vector

_FLOW_EXPONENT = 1.852
_DIAMETER_EXPONENT = 4.871
_HEAD_TOLERANCE = 1e-9
_MOST_ITERATIONS = 50


def conveyance(length: Vector, diameter: Matrix, roughness: float) -> Matrix:
    """The flow at a head loss of 1 ft, by Hazen and Williams. Those of parallel pipes add up."""
    return roughness * (diameter**_DIAMETER_EXPONENT / (4.727 * length)) ** (1 / _FLOW_EXPONENT)


def head_losses(ends: Sequence[Sequence[int]], conveyances: Matrix, demands: Vector) -> Matrix:
    """From the reservoir, node 0, to each node, with a row per run. ``conveyances`` has a column per pipe.

    Flows that meet the demands are corrected around the loops by Newton's method, until no loop loses head.
    """
    starts, stops = np.eye(len(demands))[np.transpose(ends)]
    inflows = (stops - starts).T[1:]
    spreading, loops = linalg.pinv(inflows), linalg.null_space(inflows)
    flows = np.tile(spreading @ demands[1:], (len(conveyances), 1))
    for _ in range(_MOST_ITERATIONS):
        # The floor keeps a loop without flow solvable.
        loss_per_flow = np.maximum(np.abs(flows) / conveyances, 1e-12) ** (_FLOW_EXPONENT - 1) / conveyances
        losses = loss_per_flow * flows
        misclosure = losses @ loops
        if (np.abs(misclosure) < _HEAD_TOLERANCE).all():
            return np.pad(losses @ spreading, ((0, 0), (1, 0)))
        slopes = _FLOW_EXPONENT * (loops.T * loss_per_flow[:, None, :]) @ loops
        flows = flows - np.linalg.solve(slopes, misclosure[..., None])[..., 0] @ loops.T
    raise SensiscopeError("The flows in the network did not settle. Check that no diameter is below 0.")
