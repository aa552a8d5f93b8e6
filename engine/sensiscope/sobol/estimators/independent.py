"""Indices of independent inputs from a surrogate, corrected by its residuals out of fold."""

import numpy as np

from sensiscope.arrays import Matrix, Vector
from sensiscope.sobol import error_budget
from sensiscope.sobol.decomposition import Effect, chaos_variances, effect_values, effect_variances
from sensiscope.sobol.estimators.marginal_doubt import extrapolation, marginal_error
from sensiscope.sobol.indices import (
    Indices,
    Shares,
    Z,
    group_columns,
    leading_pairs,
    misfit_share,
    predicts,
    unexplained_share,
)
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.surrogates.projection import Tabulated
from sensiscope.sobol.surrogates.stack import Fold, Surrogate

_UNEXPLAINED, _CORRECTION, _ERROR_TO_SCATTER = (0.12, 0.32), (0.55, 0.9), (1.7, 0.5)
"""With a close fit, the folds overstate the correction that the fit to all runs needs, and their scatter misses a
bias of about its own size. With much unexplained, which is noise as a rule, neither holds. These are the two ends."""
_PROBES = 256


def independent_indices(input_model: InputModel, surrogate: Surrogate, folds: list[Fold], seed: int) -> Indices:
    sample, marginals = input_model.sample, input_model.marginals
    count, y = len(marginals), sample.standard_y
    model = Tabulated(surrogate.parts, marginals)
    pairs = leading_pairs(_interacting(model, input_model))
    groups = [tuple(columns) for columns in group_columns(sample)]
    sets = [*((column,) for column in range(count)), *groups]
    effects = [
        Effect("closed", tuple(range(count))),
        *(Effect("closed", columns) for columns in sets),
        *(Effect("total", columns) for columns in sets),
        *(Effect("pair", pair) for pair in pairs),
    ]
    closed, total = slice(1, 1 + len(sets)), slice(1 + len(sets), 1 + 2 * len(sets))
    second = slice(total.stop, None)

    if set(surrogate.weights) == {"pce"}:
        variances = chaos_variances(surrogate.parts[0], effects, count)
    else:
        variances = effect_variances(model, surrogate.chaos, effects, marginals, seed)
    residuals = y - surrogate.held_out
    residuals -= residuals.mean()
    unseen, scatter, drift = _across_folds(input_model, model, folds, effects, seed)
    corrections = 2 * unseen * residuals[:, None]
    whole = corrections[:, 0] + residuals**2
    # The corrected variance of an effect still falls short by the surrogate's own squared error in that effect.
    correction, to_error = (np.interp(residuals.var(), _UNEXPLAINED, ends) for ends in (_CORRECTION, _ERROR_TO_SCATTER))
    own_error = scatter * min(to_error, 0.85 * residuals.var() / max(scatter[0], 1e-300))
    variances = variances + correction * corrections.mean(axis=0) + own_error
    beyond = max(residuals.var() - own_error[0] / 0.85, 0)
    variance = max(variances[0], 0) + beyond
    value = np.clip(variances / variance, 0, 1)
    unexplained = unexplained_share(residuals, max(variance, residuals.var()))
    left = float(unexplained.value[0])
    misfit = misfit_share(sample, left)
    _make_consistent(value, closed, total, count, 1 - beyond / variance)

    from_runs = (corrections - np.outer(whole, value)).std(axis=0) / variance / np.sqrt(len(input_model.draws))
    from_marginals = marginal_error(input_model, surrogate, effects, value[total][:count], left, seed)
    beyond_runs, from_tails = extrapolation(input_model, surrogate, effects, value, value[total][:count], left)
    error = Z * np.sqrt(from_runs**2 + from_marginals**2 + from_tails**2 + (drift / Z) ** 2)
    error += error_budget.unseen_error(value, surrogate, misfit, sample.runs)
    hidden = error_budget.hidden_first_order(sample, residuals, left)
    hidden_in_sets = np.array([hidden[list(columns)].sum() for columns in sets])
    above = error.copy()
    above[closed] += hidden_in_sets
    above[closed][count:] += error_budget.hidden_total(value[closed][count:], misfit)
    above[total] += np.maximum(hidden_in_sets, error_budget.hidden_total(value[total], misfit))
    weaker = np.array([value[total][list(pair)].min() for pair in pairs])
    above[second] += np.maximum(error_budget.hidden_total(weaker, misfit) / 2, 4 * left / sample.runs)
    shares = Shares.around(value, error + np.minimum(value, 4 * left / sample.runs), above)

    firsts, totals = shares[closed], shares[total]
    return Indices(
        firsts[:count],
        totals[:count],
        _shapley(firsts[:count], totals[:count], pairs, value[second], 1 - left),
        evident=predicts(y, surrogate.held_out)
        & (totals.value[:count] > 3 * from_runs[total][:count] + error_budget.RESOLUTION),
        pairs=pairs,
        second=shares[second],
        group_first=firsts[count:],
        group_total=totals[count:],
        unexplained=unexplained,
        surrogate=surrogate,
        from_marginals=Z * float(from_marginals.max()),
        beyond_runs=beyond_runs,
    )


def _across_folds(
    input_model: InputModel, model: Tabulated, folds: list[Fold], effects: list[Effect], seed: int
) -> tuple[Matrix, Vector, Vector]:
    """Each effect at each run, by the fit that did not see the run; its jackknife variance; and its drift.

    The residuals vouch for the fits to the folds. The drift is how far their index is from that of the fit to all runs.
    """
    x = input_model.sample.x
    probes = input_model.joint().draw(np.random.default_rng([seed, 3]).random((_PROBES, x.shape[1])))
    unseen, probed = np.empty((len(x), len(effects))), []
    for hidden, parts in folds:
        values = effect_values(Tabulated(parts, input_model.marginals), effects, np.vstack([probes, x[hidden]]))
        probed.append(values[:_PROBES])
        unseen[hidden] = values[_PROBES:]
    of_folds = np.mean(np.mean(probed, axis=0) ** 2, axis=0)
    of_all = np.mean(effect_values(model, effects, probes) ** 2, axis=0)
    drift = np.abs(of_folds / max(of_folds[0], 1e-300) - of_all / max(of_all[0], 1e-300)) * min(of_all[0], 1)
    return unseen, (len(folds) - 1) * np.var(probed, axis=0).mean(axis=0), drift


def _interacting(model: Tabulated, input_model: InputModel) -> Vector:
    """Roughly how much each input interacts; ties go to the larger main effect."""
    nodes = model.nodes_of(input_model.sample.x[:: max(1, input_model.sample.runs // 300)])
    totals = model.total_effects(nodes)
    found = np.zeros(nodes.shape[1])
    for column in model.columns:
        main = model.main_effect(column)[nodes[:, column]]
        found[column] = np.mean((totals[:, column] - main) ** 2) + 1e-3 * np.mean(main**2)
    return found


def _make_consistent(value: Vector, closed: slice, total: slice, count: int, explained: float) -> None:
    """The corrections are noisy; the true indices obey S ≤ T ≤ 1 and a sum of S of at most 1."""
    firsts = value[closed][:count]
    if firsts.sum() > explained:
        firsts *= explained / firsts.sum()
    value[closed] = np.minimum(value[closed], explained)
    value[total] = np.clip(value[total], value[closed], explained)


def _shapley(first: Shares, total: Shares, pairs: list[tuple[int, int]], second: Vector, explained: float) -> Shares:
    """Each input gets half of its pairs. Higher interactions are shared in proportion, within the interval."""
    paired = np.zeros(len(first.value))
    for pair, share in zip(pairs, second, strict=True):
        paired[list(pair)] += share
    paired = np.minimum(paired, total.value - first.value)
    higher = total.value - first.value - paired
    portion = np.clip((explained - first.value.sum() - paired.sum() / 2) / max(higher.sum(), 1e-12), 0, 0.5)
    below = np.maximum(first.value - first.low, total.value - total.low) + higher * portion / 3
    above = (first.high - first.value + total.high - total.value) / 2 + higher * portion / 3
    return Shares.around(first.value + paired / 2 + higher * portion, below, above)
