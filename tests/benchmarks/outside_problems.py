"""The functions that the UQTestFuns package (Wicaksono and Hecht 2023) tags for sensitivity analysis."""

import numpy as np
import uqtestfuns
from scipy import stats

from tests.problems import Problem, Truncated, between

_INPUTS_IF_FREE = 6
_IN_SCIPY = {
    "uniform": between,
    "normal": stats.norm,
    "lognormal": lambda log_mean, log_std: stats.lognorm(log_std, scale=np.exp(log_mean)),
    "triangular": lambda low, high, mode: stats.triang((mode - low) / (high - low), low, high - low),
    "trunc-normal": lambda mean, std, low, high: Truncated(stats.norm(mean, std), low, high),
    "trunc-gumbel": lambda location, scale, low, high: Truncated(stats.gumbel_r(location, scale), low, high),
}


def _problem(name):
    try:
        function = uqtestfuns.create(name)
    except ValueError:
        function = uqtestfuns.create(name, input_dimension=_INPUTS_IF_FREE)
    marginals, probabilities = function.prob_input.marginals, np.array([0.01, 0.4, 0.99])
    inputs = [_IN_SCIPY[marginal.distribution](*marginal.parameters) for marginal in marginals]
    for own, theirs in zip(inputs, marginals, strict=True):
        assert np.allclose(own.ppf(probabilities), theirs.icdf(probabilities), rtol=1e-6, atol=0), name
    return Problem(lambda *x: np.ravel(function(np.column_stack(x))), inputs, smooth=False)


# The inert function does not vary, and the solar cell is too slow for the millions of runs that a reference takes.
_NAMES = set(uqtestfuns.list_functions(tag="sensitivity", tabulate=False)) - {"LinkletterInert", "SolarCell"}
OUTSIDE = {name: _problem(name) for name in sorted(_NAMES)}
