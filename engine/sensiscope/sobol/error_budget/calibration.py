"""The constants of the error budget that no derivation gives.

``python -m tests.benchmarks.calibrate`` fits them to random studies with known indices, and prints them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Calibration:
    correction_under_misfit: float = 0.3
    correction_under_noise: float = 0.4
    """The share of the one-step correction that the fit to all runs needs, having seen what the folds missed."""
    error_per_scatter: float = 1.4
    """A fold's squared error over the jackknife's estimate of it, which sees no bias that the folds share."""
    final_error: float = 1.0
    """The squared error of the fit to all runs, over that of a fold."""
    sampling_under_misfit: float = 0.8
    """The sampling error of the fit to all runs, over what the folds' larger residuals suggest. Under noise it is 1."""
    remainder_width: float = 0.7
    """How unsure the surrogate's own error in an index is, as a share of it."""
    jackknife_width: float = 0.25
    """The weight of an index's scatter between folds, much of which the sampling term has counted."""
    extrapolation_width: float = 4.0
    """The surrogate's relative error beyond the runs, over that at the outermost ones."""
    copula_width: float = 0.7
    dependence_width: float = 1.2
    """The error from an inferred copula, and from other dependence, over that of an efficient estimator of any kind."""
    integration_width: float = 0.7
    """The error of a whole Sobol' sequence, over that of its parts if they were independent."""
    misfit_in_noise: float = 0.1
    """Of unexplained variance that scatters like noise, the share that may yet belong to one input."""


CALIBRATED = Calibration()
