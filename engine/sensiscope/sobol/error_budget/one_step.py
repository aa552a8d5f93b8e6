"""A surrogate's indices, corrected by its residuals, with their whole error budget."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.results import Z
from sensiscope.sobol.decomposition import Decomposition
from sensiscope.sobol.decomposition.recipes import Recipes
from sensiscope.sobol.error_budget import of_inputs, of_runs
from sensiscope.sobol.error_budget.budget import Budget, Term, in_squares
from sensiscope.sobol.error_budget.calibration import CALIBRATED, Calibration

_MOSTLY_MISSED = 0.75
"""With this share unexplained, the surrogate has so little of the response that any input may own all the rest."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """All that the runs tell about each index, before any calibrated constant is used."""

    recipes: Recipes
    variances: Vector
    corrections: Vector
    jackknife: Vector
    """The three parts of each partial variance, by row of the recipes."""
    unexplained: float
    misfit: float
    """What is unexplained and not known to be noise."""
    like_noise: bool
    is_dependent: bool
    smoothed: dict[int, tuple[int, float, float]]
    hidden: Vector
    """By input, an upper limit on the first-order variance in the residuals."""
    half_widths: dict[Term, Vector]
    between_folds: Vector
    suspected_dependence: Vector
    inferred_tails: Vector
    by_distribution: dict[int, Vector]
    beyond_runs: float
    unsettled: list[int]

    @classmethod
    def of(cls, found: Decomposition) -> Self:
        input_model, rows = found.input_model, found.recipes.rows
        variance = max(found.variances[0], 0) + found.unexplained
        shares = np.clip(found.variances / variance, 0, 1)
        influence = (found.at_points - np.outer(found.at_points[:, 0], shares)) / variance
        influence -= influence.mean(axis=0)
        extrapolation, inferred_tails, beyond_runs = of_runs.extrapolation(found, influence, variance)
        integration, measures = of_runs.integration(found, shares, variance)[rows], found.recipes.measures
        for column, (place, share, _) in found.smoothed.items():
            integration[measures["first"]][column] = share * integration[measures["group_first"]][place]
        between_levels, unsettled = of_inputs.between_levels(found, shares[rows], variance)
        return cls(
            recipes=found.recipes,
            variances=found.variances,
            corrections=found.at_runs.mean(axis=0) * input_model.is_sampled,
            jackknife=found.jackknife,
            unexplained=found.unexplained,
            misfit=of_runs.misfit_share(input_model.sample, found.unexplained),
            like_noise=of_runs.scatters_like_noise(found),
            is_dependent=bool(input_model.blocks),
            smoothed=found.smoothed,
            hidden=of_runs.hidden_first_order(input_model.sample, found.residuals[:, None], len(input_model.draws))[
                :, 0
            ],
            half_widths={
                "sampling": of_runs.sampling(found, shares, variance)[rows],
                "dependence": np.hypot(
                    of_inputs.dependence(found, influence)[rows], of_inputs.few_donors(found, variance)
                ),
                "extrapolation": extrapolation[rows],
                "design": between_levels,
                "integration": integration,
            },
            between_folds=of_runs.between_folds(found)[rows],
            suspected_dependence=of_inputs.suspected_dependence(found, influence, shares[rows]),
            inferred_tails=inferred_tails[rows],
            by_distribution={k: part[rows] for k, part in of_inputs.distributions(found, influence).items()},
            beyond_runs=beyond_runs,
            unsettled=unsettled,
        )


@dataclass(frozen=True)
class Corrected:
    value: Vector
    budget: Budget
    variance: float
    """Of the standardised response, under the input model."""


def corrected(evidence: Evidence, constants: Calibration = CALIBRATED) -> Corrected:
    """The residuals' variance is the surrogate's own error, as far as the folds scatter, and the rest is left over."""
    recipes, unexplained, scatter = evidence.recipes, evidence.unexplained, max(evidence.jackknife[0], 1e-300)
    own = min(constants.error_per_scatter * scatter, evidence.misfit + scatter, unexplained)
    left = unexplained - own
    remainders = own * np.clip(evidence.jackknife / scatter, 0, 1)
    ends = constants.correction_under_noise, constants.correction_under_misfit
    weight = np.interp(own / max(unexplained, 1e-300), (0, 1), ends)
    variances = evidence.variances + weight * evidence.corrections + remainders
    variance = max(variances[0], evidence.variances[0] / 4, 0) + left
    value = np.clip(variances[recipes.rows] / variance, 0, 1 - left / variance)
    of_regressions = _smooth(value, evidence, left / variance)
    _make_consistent(value, evidence, 1 - left / variance)

    remainder, whole = remainders[recipes.rows] / variance, remainders[0] / variance
    misplaced = remainder * (1 - value) + (whole - remainder) * value
    widths = evidence.half_widths
    either_way: dict[Term, Vector] = {
        **widths,
        "surrogate": np.hypot(
            constants.remainder_width * misplaced, constants.jackknife_width * evidence.between_folds
        ),
        "distributions": in_squares(0 * value, *evidence.by_distribution.values()),
        # A regression's own error is a part of its block's, which can miss some of it where the block is large.
        "dependence": np.hypot(np.maximum(widths["dependence"], of_regressions), evidence.suspected_dependence),
        "extrapolation": np.hypot(constants.extrapolation_width * widths["extrapolation"], evidence.inferred_tails),
        "integration": of_runs.QUADRATURE_ERROR + widths["integration"],
    }
    hidden = np.array([evidence.hidden[list(members)].sum() for members in recipes.members]) / variance
    upwards: dict[Term, Vector] = {
        "sampling": np.minimum(hidden, unexplained / variance) * (1 - value),
        "unexplained": _claim_on_misfit(evidence, value, min(left, evidence.misfit) / variance, constants),
    }
    return Corrected(value, Budget(either_way, upwards, evidence.by_distribution), variance)


def _claim_on_misfit(evidence: Evidence, value: Vector, misfit: float, constants: Calibration) -> Vector:
    """Misfit that the residuals' first-order effects do not show is interaction, so a total index may own all of it.

    A Shapley effect, a pair or a triple gets half. Less is allowed where the residuals scatter like noise.
    """
    recipes = evidence.recipes
    allowed = max(constants.misfit_in_noise, min(misfit / _MOSTLY_MISSED, 1) ** 3) if evidence.like_noise else 1
    claims = recipes.of_measure("total", "group_first", "group_total")
    claims += recipes.of_measure("shapley", "second", "third") / 2
    return misfit * allowed * claims


def _smooth(value: Vector, evidence: Evidence, left: float) -> Vector:
    """Puts the regressions' first-order indices in place, and gives their half-widths."""
    measures, half_widths = evidence.recipes.measures, np.zeros(len(value))
    for column, (place, share, error) in evidence.smoothed.items():
        of_block = value[measures["group_first"]][place] + left
        value[measures["first"]][column], half_widths[measures["first"]][column] = (
            of_block * share,
            of_block * Z * error,
        )
    return half_widths


def _make_consistent(value: Vector, evidence: Evidence, explained: float) -> None:
    """The corrections are noisy. Shapley effects add up; of independent inputs, S ≤ T and the S add up to 1 at most."""
    first, total, shapley, group_first, group_total = (
        value[evidence.recipes.measures[name]] for name in ("first", "total", "shapley", "group_first", "group_total")
    )
    if evidence.is_dependent:
        players = np.unique(evidence.recipes.rows[evidence.recipes.measures["shapley"]], return_index=True)[1]
        shapley[:] = explained * shapley / max(shapley[players].sum(), 1e-300)
        return
    first *= explained / max(first.sum(), explained, 1e-300)
    np.maximum(total, first, out=total)
    np.maximum(group_total, group_first, out=group_total)
