"""Indices from the spectrum of the response along the curves of extended FAST (Saltelli, Tarantola and Chan 1999).

    S = power at the input's frequency and its harmonics / variance,    T = power above half that frequency / variance

It takes a curve of runs for each input and repeat, and a Fourier transform of each.
"""

import numpy as np
from scipy import stats

from sensiscope.arrays import Matrix
from sensiscope.designs.layout import Blocks
from sensiscope.errors import NotApplicableError
from sensiscope.sample import Sample
from sensiscope.sobol.estimators.designed.assembly import assembled, shares
from sensiscope.sobol.indices import Indices, Reason
from sensiscope.sobol.verdict import HEAVY_KURTOSIS
from sensiscope.wording import counted

_MOST_GAPS = 0.05


def spectrum_parts(curves: Matrix, harmonics: int) -> Matrix:
    """For each curve the partial variances, first order and total, and how much of each the method may get wrong.

    Harmonics beyond the last are lost to the first order; the upper half of those resolved gauges them. The slow
    inputs' power that spills above half the fast frequency is gauged by the octave below it.
    """
    runs = curves.shape[1]
    power, frequency = 2 * np.abs(np.fft.rfft(curves) / runs) ** 2, (runs - 1) // (2 * harmonics)
    own, edge = power[:, frequency::frequency], frequency // 2 + 1
    lost, spilt = own[:, harmonics // 2 :].sum(axis=1), power[:, edge // 2 + 1 : edge].sum(axis=1)
    return np.column_stack([own.sum(axis=1), power[:, edge:].sum(axis=1), lost, spilt])


def fast_indices(sample: Sample, blocks: Blocks, seed: int) -> Indices:
    names, harmonics = blocks.layout.names, blocks.layout.detail
    y = blocks.y.reshape(blocks.count, len(names), -1)
    gaps = np.isnan(y).mean(axis=2)
    # A curve with a failed run is dropped, unless that leaves its input with too few.
    used = np.where((gaps == 0).sum(axis=0) >= 2, gaps == 0, gaps <= _MOST_GAPS)
    if (used.sum(axis=0) < 2).all():
        raise NotApplicableError(
            f"Extended FAST needs two curves per input that are nearly whole, and {sample.response} has fewer. "
            "Add runs, or choose the method auto."
        )
    y = y - np.nanmean(y[used])
    squares = np.nanmean(y[used] ** 2, axis=1)
    variance = squares.mean()
    relative = squares.std(ddof=1) / np.sqrt(len(squares)) / variance
    found = np.full((3, 2, len(names)), np.nan)
    for column in np.flatnonzero(used.sum(axis=0) >= 2):
        curves, missing = y[used[:, column], column], gaps[used[:, column], column].mean()
        parts = spectrum_parts(np.nan_to_num(curves), harmonics) / variance
        value, (lost, spilt) = parts[:, :2].mean(axis=0), parts[:, 2:].mean(axis=0)
        margin = np.hypot(
            stats.t.ppf(0.975, len(curves) - 1) * parts[:, :2].std(axis=0, ddof=1) / np.sqrt(len(curves)),
            stats.t.ppf(0.975, len(squares) - 1) * relative * value,
        )
        margin += 2 * missing + 0.4 * harmonics / y.shape[2]  # on short curves, harmonics fold onto each other
        found[:, :, column] = value, value - margin - [spilt / 8, spilt], value + margin + [2 * lost, lost / 8]
    first, total = (shares(tuple(found[:, kind]), y[used].size) for kind in (0, 1))
    words = f"Extended FAST with {harmonics} harmonics; the intervals come from {counted(blocks.count, 'repeat')}."
    reasons = [Reason(words)]
    if not used.all():
        reasons.append(
            Reason(f"{counted(int((~used).sum()), 'curve')} with a failed or missing run had to be dropped.")
        )
    if gaps[used].any():
        reasons.append(Reason("Some curves have a few failed runs, which were filled with the mean."))
    if used.sum(axis=0).min() < 3 or harmonics < 6:
        step = "Add runs, or choose the method auto, which gets more from few runs."
        reasons.append(Reason("So few or such short curves can miss part of an effect.", "indicative", step))
    if stats.kurtosis(sample.standard_y, fisher=False) <= HEAVY_KURTOSIS:
        return assembled(sample, names, first, total, reasons)
    spikes = Reason("Spikes along the curves spread over the whole spectrum.", "unreliable", "Use saltelli or lhs.")
    return assembled(sample, names, first, total, [*reasons, spikes]).unbounded()
