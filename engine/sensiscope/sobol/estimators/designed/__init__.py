"""Sobol' indices by the estimator that the runs were designed for. No surrogate is involved."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from sensiscope.arrays import Progress, subset
from sensiscope.designs.layout import ABSENT, Blocks
from sensiscope.errors import NotApplicableError
from sensiscope.probability.dependence import associated_with
from sensiscope.sample import Sample
from sensiscope.sobol.estimators.designed.double_loop import double_loop_indices
from sensiscope.sobol.estimators.designed.fast import fast_indices
from sensiscope.sobol.estimators.designed.pick_freeze import pick_freeze_indices
from sensiscope.sobol.indices import Indices, Reason
from sensiscope.sobol.input_model import InputModel
from sensiscope.wording import listed, percent

ESTIMATORS: dict[str, Callable[[Sample, Blocks, int], Indices]] = {
    "saltelli": pick_freeze_indices,
    "double-loop": double_loop_indices,
    "fast": fast_indices,
}
NO_DESIGN = (
    "These runs are not a pick-freeze or Morris design, nor one that was planned here, so no estimator belongs to "
    "them. Choose the method auto, which takes any runs."
)
_RUNS_TESTED = 2_048


def input_model_of(sample: Sample) -> InputModel:
    """One run of each block stands for it."""
    if sample.blocks is None:
        raise NotApplicableError(NO_DESIGN)
    layout = sample.blocks.layout
    if layout.design not in ESTIMATORS:
        raise NotApplicableError(
            "A screening design has no estimator of Sobol' indices. See Screening, or choose the method auto."
        )
    if sample.is_filtered:
        raise NotApplicableError("A filter breaks up the design's blocks. Choose the method auto, or lift the filter.")
    if not layout.order:
        return InputModel(replace(sample, as_planned=True, ties={}), np.arange(sample.runs), sample.x[:1])
    firsts = np.flatnonzero(np.isin(sample.rows, layout.rows[:, 0]))
    input_model = InputModel(sample, np.arange(sample.runs), sample.x[firsts[subset(len(firsts), _RUNS_TESTED)]])
    if len(firsts) > 3 and input_model.blocks and sample.runs == len(sample.blocks.response):
        raise NotApplicableError(
            f"Pick-freeze needs independent inputs, and {listed(sample.names[k] for k in input_model.blocks[0])} "
            "go together in these runs. Choose the method auto. If they were drawn independently, add blocks: "
            "the columns of a short Sobol' sequence can go together."
        )
    return replace(input_model, sample=replace(sample, as_planned=True, ties={}))


def designed_indices(input_model: InputModel, seed: int, progress: Progress) -> Indices:
    sample = input_model.sample
    assert sample.blocks
    blocks = sample.blocks
    indices = ESTIMATORS[blocks.layout.design](sample, blocks.standardized(sample.y.mean(), sample.spread or 1), seed)
    return replace(indices, reasons=[*indices.reasons, *of_failures(sample, blocks)])


def of_failures(sample: Sample, blocks: Blocks) -> Iterator[Reason]:
    """Dropping blocks is harmless if runs fail at random, and a bias if they fail in some region."""
    # The steps from a point fail with it, and are no further evidence.
    rows = blocks.layout.rows[:, :1] if blocks.layout.has_steps else blocks.layout.rows
    rows = rows[rows != ABSENT]
    rows = rows[subset(len(rows), 50_000)]
    failed = np.isnan(blocks.response[rows])
    if failed.sum() < 5 or failed.all():
        return
    inputs = {name: np.nan_to_num(values[rows]) for name, values in blocks.inputs.items()}
    if drivers := associated_with(failed, inputs, sample.levels):
        yield Reason(
            f"{percent(failed.mean())} of the runs failed, depending on {listed(drivers)}. The blocks that are left "
            "are not a fair sample.",
            "unreliable" if failed.mean() > 0.25 else "indicative",
            "Mend the failures, or choose the method auto, which describes the runs that survive.",
        )
