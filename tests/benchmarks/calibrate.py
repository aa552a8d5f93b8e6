"""Fit the constants of the error budget to random studies with known indices, and print them beside those in use.

Those that move an index minimise its absolute error. Those that only set a width then minimise the interval score
(Gneiting and Raftery 2007), which is least for honest 95% intervals. Each study's errors count relative to their size.
"""

from dataclasses import fields, replace

import numpy as np

from sensiscope import intake
from sensiscope.arrays import no_progress
from sensiscope.probability.specification import statement
from sensiscope.sobol.error_budget.calibration import CALIBRATED, Calibration
from sensiscope.sobol.error_budget.one_step import Evidence, corrected
from sensiscope.sobol.estimators.by_surrogate import decomposed
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.surrogates.stack import KINDS
from tests.benchmarks.bench_calibration import COUNTED_FROM, exact
from tests.benchmarks.measuring import print_table, workers
from tests.random_studies import RandomStudy

SEEDS = range(280)
OF_THE_VALUE = ("correction_under_misfit", "correction_under_noise", "error_per_scatter")
SHARES = np.arange(1, 11) / 10
FACTORS = np.array([0.12, 0.18, 0.25, 0.35, 0.5, 0.7, 0.85, 1, 1.2, 1.4, 2, 2.8, 4, 5.6, 8])
_ARE_SHARES = {"correction_under_misfit", "correction_under_noise", "misfit_in_noise"}
_FLOOR = 0.01


def evidence(seed):
    study = RandomStudy(seed)
    stored = intake.to_study(
        intake.read_frame(study.table()), intake.Statements({"response": ["y"], "input": study.names})
    )
    stored = stored.changed(distributions={name: statement(name, given) for name, given in study.distributions.items()})
    return Evidence.of(decomposed(KINDS, InputModel.of(stored.sample("y").canonical()), 0, no_progress)), exact(seed)


def scores(found, truth, constants):
    """The mean absolute error and the mean interval score."""
    estimate, counted = corrected(found, constants), np.flatnonzero(truth > COUNTED_FROM)
    shares, truth = estimate.budget.interval(estimate.value)[counted], truth[counted]
    missed = np.maximum(shares.low - truth, 0) + np.maximum(truth - shares.high, 0)
    return np.abs(shares.value - truth).mean(), np.mean(shares.high - shares.low + 2 / 0.05 * missed)


def size(found):
    """What a study's errors should be about, by the terms that have no constant."""
    plain = [found.half_widths["sampling"], *found.by_distribution.values(), found.half_widths["dependence"]]
    return _FLOOR + np.sqrt(np.sum(np.square(plain), axis=0)).max()


def fitted(studies):
    """By coordinate descent on a grid, from constants that are all 1."""
    weights = 1 / np.array([size(found) for found, _ in studies])
    names = [field.name for field in fields(Calibration)]
    constants = Calibration(**dict.fromkeys(names, 1.0))
    for kind, free in enumerate((OF_THE_VALUE, [name for name in names if name not in OF_THE_VALUE])):
        for name in [*free] * 3:
            tried = [replace(constants, **{name: float(v)}) for v in (SHARES if name in _ARE_SHARES else FACTORS)]
            losses = [weights @ [scores(*study, candidate)[kind] for study in studies] for candidate in tried]
            constants = tried[int(np.argmin(losses))]
    return constants


if __name__ == "__main__":
    with workers(2) as pool:
        constants = fitted(pool.map(evidence, SEEDS, chunksize=1))
    rows = [[f"`{name}`", value, getattr(CALIBRATED, name)] for name, value in vars(constants).items()]
    print_table("Constants of the error budget", ["Constant", "Fitted", "In use"], rows)
