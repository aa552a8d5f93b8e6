"""How much the inputs' distributions leave open about an index. The chaos expansion gives it for any of them."""

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.probability.marginals import Continuous, Empirical, Marginal
from sensiscope.sobol import error_budget
from sensiscope.sobol.decomposition import Effect, chaos_variances
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.surrogates.stack import Surrogate
from sensiscope.sobol.surrogates.training import Scale

_REDRAWS = 32
_REDRAWN_INPUTS = 12


def marginal_error(
    input_model: InputModel, surrogate: Surrogate, effects: list[Effect], totals: Vector, left: float, seed: int
) -> Vector:
    """How far the indices move under other distributions that could have produced the runs."""
    leading = np.argsort(-totals, kind="stable")[:_REDRAWN_INPUTS]
    leading = leading[totals[leading] > 1e-3]
    generator = np.random.default_rng([seed, 1])
    base = chaos_variances(surrogate.chaos, effects, len(totals))
    if not base[0] or left >= 1 or not any(input_model.inferred[column].redraw for column in leading):
        return np.zeros(len(effects))
    rest = base[0] * left / (1 - left)
    draws = [input_model.redrawn(leading, generator) for _ in range(_REDRAWS)]
    moved = np.array([chaos_variances(surrogate.chaos, effects, len(totals), others) for others in draws])
    squares = np.sort((moved / (moved[:, [0]] + rest) - base / (base[0] + rest)) ** 2, axis=0)
    # The largest moves are tamed: they come from polynomials that run away in a longer tail.
    return 1.1 * np.sqrt(np.minimum(squares, squares[-3]).mean(axis=0))


def extrapolation(
    input_model: InputModel, surrogate: Surrogate, effects: list[Effect], value: Vector, totals: Vector, left: float
) -> tuple[float, Vector]:
    """The share of the surrogate's variance that lies beyond the range of the runs, and the error from the tails."""
    sample, count = input_model.sample, len(input_model.marginals)
    clipped: dict[int, Marginal] = {}
    for column in surrogate.chaos.factors:
        (nodes, weights), values = input_model.marginals[column].quadrature, sample.x[:, column]
        if isinstance(input_model.marginals[column], Continuous) and totals[column] > 1e-3:
            clipped[column] = Empirical(np.clip(nodes, values.min(), values.max()), weights, "continuous")
    whole, within = (chaos_variances(surrogate.chaos, effects, count, others) for others in ({}, clipped))
    if not (whole[0] and within[0]) or error_budget.is_known(sample, left):
        return 0.0, np.zeros(len(effects))
    weight = surrogate.weights.get("pce", 0) * (1 - left)
    beyond = float(weight * max(1 - within[0] / whole[0], 0))
    if left < error_budget.EXACT and not any(
        Scale.of(input_model.marginals[k], straighten=True).straightened for k in clipped
    ):
        return beyond, np.zeros(
            len(effects)
        )  # the formula is recovered, and redrawing the marginals covers their tails
    moved = weight * np.abs(whole / whole[0] - within / within[0]) + beyond * value * (1 - value)
    return beyond, np.hypot(
        0.6 * min(beyond / error_budget.HEAVY_BEYOND, 1) * moved, error_budget.tail_error(sample.standard_y, value)
    )
