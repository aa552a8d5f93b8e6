"""The constants of the error budget that no derivation gives.

``python -m tests.benchmarks.calibrate`` fits them to random studies with known indices, and prints them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Calibration:
    correction_under_misfit: float = 0.2
    correction_under_noise: float = 0.3
    """The share of the one-step correction that the fit to all runs needs, having seen what the folds missed."""
    error_per_scatter: float = 1.2
    """A fold's squared error over the jackknife's estimate of it, which sees no bias that the folds share."""
    remainder_width: float = 0.5
    """How unsure the surrogate's own error in an index is, as a share of it."""
    jackknife_width: float = 0.12
    """The weight of an index's scatter between folds, much of which the sampling term has counted."""
    extrapolation_width: float = 2.8
    """The surrogate's relative error beyond the runs, over that at the outermost ones."""
    misfit_in_noise: float = 0.1
    """Of unexplained variance that scatters like noise, the share that may yet belong to one input."""


CALIBRATED = Calibration()
