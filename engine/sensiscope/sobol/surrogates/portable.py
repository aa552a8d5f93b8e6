"""A surrogate as plain arrays, for another program to evaluate on a grid of a few inputs with the others held.

The layout is that of ``ProductSum`` and ``Network``; ``assets/surrogate.js`` reads it.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.sobol.surrogates.gaussian_process import Kernel
from sensiscope.sobol.surrogates.network import Network
from sensiscope.sobol.surrogates.product_sum import Factor, ProductSum
from sensiscope.sobol.surrogates.stack import Surrogate
from sensiscope.sobol.surrogates.trees import Sides

Grids = Mapping[int, tuple[int, Vector]]
"""By column of the surrogate: its position among the moving inputs, and its values."""


def portable(surrogate: Surrogate, grids: Grids, held: Vector) -> dict[str, Any]:
    return {
        "mean": surrogate.mean,
        "spread": surrogate.spread,
        "products": [_product(part, grids, held) for part in surrogate.parts if isinstance(part, ProductSum)],
        "networks": [_network(part, grids, held) for part in surrogate.parts if isinstance(part, Network)],
    }


def _product(part: ProductSum, grids: Grids, held: Vector) -> dict[str, Any]:
    coefficients, factors = part.coefficients.astype(float), []
    for column, factor in part.factors.items():
        if column in grids:
            factors.append({"input": grids[column][0], **_factor(factor, grids[column][1])})
        else:
            coefficients = coefficients * factor(held[[column]])[0]
    return {"coefficients": coefficients, "factors": factors}


def _factor(factor: Factor, values: Vector) -> dict[str, Any]:
    """A kernel or a tree has a term for each run or leaf, so its table would be a hundred times its parameters."""
    if isinstance(factor, Kernel):
        shape = {"weight": float(factor.weight), "length": float(factor.length), "smooth": bool(factor.smooth)}
        at = {"at": factor.scale(values), "centres": factor.centres, "categorical": bool(factor.categorical)}
        return {"kind": "kernel", **at, **shape}
    if isinstance(factor, Sides):
        return {"kind": "sides", "at": factor.coding(values), "low": factor.low, "high": factor.high}
    distinct, of_term = np.unique(factor(values), axis=1, return_inverse=True)
    return {"kind": "table", "values": distinct.ravel(), "width": distinct.shape[1], "columns": of_term.ravel()}


def _network(part: Network, grids: Grids, held: Vector) -> dict[str, Any]:
    inputs = [
        {"input": grids[k][0], "at": coding(grids[k][1])} if k in grids else {"input": -1, "at": coding(held[[k]])}
        for k, coding in part.codings.items()
    ]
    members = [
        {"weights": member.weights, "ceiling": member.ceiling, "share": float(share)}
        for member, share in zip(part.members, part.shares, strict=True)
    ]
    return {"inputs": inputs, "members": members}
