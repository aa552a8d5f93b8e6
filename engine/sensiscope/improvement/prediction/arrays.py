"""A surrogate's parts as the plain numbers that ``standalone`` evaluates, at any point."""

from typing import Any

import numpy as np
from scipy import special

from sensiscope.improvement.prediction.standalone import Described
from sensiscope.probability.marginals import nearest_family
from sensiscope.sobol.surrogates.gaussian_process import Kernel
from sensiscope.sobol.surrogates.network import Network
from sensiscope.sobol.surrogates.pce import Degrees
from sensiscope.sobol.surrogates.polynomials import Contrasts
from sensiscope.sobol.surrogates.stack import Part, Surrogate
from sensiscope.sobol.surrogates.training import Coding, Scale
from sensiscope.sobol.surrogates.trees import Sides

_HUGE = 1e300
"""For infinity, which JSON lacks."""
_STEPS_PER_NODE = 4
_AS_IT_IS = {"kind": "linear", "mean": 0.0, "spread": 1.0}


def described(surrogate: Surrogate) -> Described:
    scales: list[Described] = []

    def of_input(column: int, scale: Described, **more: Any) -> Described:
        scales.extend([scale] * (scale not in scales))
        return {"column": int(column), "scale": scales.index(scale), **more}

    def of_part(part: Part) -> Described:
        if isinstance(part, Network):
            members = [
                {"weights": member.weights, "ceiling": member.ceiling, "share": float(share)}
                for member, share in zip(part.members, part.shares, strict=True)
            ]
            return {"inputs": [of_input(k, _coding(own)) for k, own in part.codings.items()], "members": members}
        factors = ((column, *_factor(factor)) for column, factor in part.factors.items())
        return {"inputs": [of_input(k, scale, **more) for k, scale, more in factors], "coefficients": part.coefficients}

    parts = [of_part(part) for part in surrogate.parts]
    return {"mean": surrogate.mean, "spread": surrogate.spread, "parts": parts, "scales": scales}


def _factor(factor: Any) -> tuple[Described, Described]:
    """How the input is scaled, and what is then done with it."""
    if isinstance(factor, Degrees):
        if isinstance(basis := factor.basis, Contrasts):
            return _AS_IT_IS, {"kind": "contrasts", "table": basis.table[:, factor.degrees]}
        recurrence = {"centres": basis.centres[: factor.degrees.max()], "norms": basis.norms[: factor.degrees.max()]}
        return _scale(basis.scale), {"kind": "polynomials", "degrees": factor.degrees, **recurrence}
    if isinstance(factor, Kernel):
        shape = {name: getattr(factor, name) for name in ("centres", "categorical", "weight", "length", "smooth")}
        return _scale(factor.scale), {"kind": "kernel", **shape}
    if isinstance(factor, Sides):
        return _coding(factor.coding), {
            "kind": "sides",
            "low": factor.low.clip(-_HUGE),
            "high": factor.high.clip(max=_HUGE),
        }
    return _coding(factor.coding), {"kind": "slope", "own_term": factor.own_term}


def _coding(coding: Coding) -> Described:
    return _scale(coding.scale) if coding.level_means is None else {"kind": "levels", "values": [*coding.level_means]}


def _scale(scale: Scale) -> Described:
    if not scale.straightened:
        return _AS_IT_IS | {"mean": scale.mean, "spread": scale.spread}
    family = nearest_family(scale.marginal)
    if family and family.family == "lognormal":
        end, (mean, spread) = -float(special.ndtri(1e-13)), family.parameters
        return {"kind": "logarithm", "mean": mean, "spread": spread, "floor": 1 / _HUGE, "ends": [-end, end]}
    if family and family.family == "loguniform":
        low, high = np.log(family.parameters)
        shape = {"mean": (low + high) / 2, "spread": (high - low) / np.sqrt(12), "floor": family.parameters[0] / 2}
        return {"kind": "logarithm", **shape, "ends": [-_HUGE, _HUGE]}
    # Any other distribution's normal scores need SciPy, so they go as a fine table.
    nodes = scale.marginal.quadrature[0]
    between = np.interp(np.arange(0, len(nodes) - 0.9, 1 / _STEPS_PER_NODE), range(len(nodes)), nodes)
    beyond = scale.spread * np.array([1e-9, 1.0, 100.0])
    at = np.unique([*(nodes[0] - beyond), *between, *(nodes[-1] + beyond)])
    return {"kind": "table", "at": at.tolist(), "values": scale(at).tolist()}
