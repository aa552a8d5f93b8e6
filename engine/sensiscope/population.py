"""The distribution of the inputs, which the indices refer to: declared or inferred, with any dependence."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sensiscope.arrays import Matrix, Vector
from sensiscope.probability.dependence import dependent_blocks
from sensiscope.probability.inference import FEW_LEVELS, Inferred, infer_marginals
from sensiscope.probability.joint import BlockKind, Joint, kind_of_block
from sensiscope.probability.marginals import Marginal
from sensiscope.sample import Sample


@dataclass(frozen=True, eq=False)
class Population:
    sample: Sample
    families: Vector
    """Runs with one number are repeats, or come from one base point of a design. They count as one draw."""
    draws: Matrix
    """The inputs of one run from each family."""

    @classmethod
    def of(cls, sample: Sample) -> Self:
        families = _families(sample.x)
        shuffled = np.random.default_rng(0).permutation(sample.runs)
        return cls(sample, families, sample.x[np.sort(shuffled[np.unique(families[shuffled], return_index=True)[1]])])

    @cached_property
    def inferred(self) -> list[Inferred]:
        declared, names = self.sample.declared, self.sample.names
        others = [column for column, name in enumerate(names) if name not in declared]
        found = iter(infer_marginals([self._values(k) for k in others], self.sample.categorical[others].tolist()))
        return [Inferred(declared[name]) if name in declared else next(found) for name in names]

    @property
    def marginals(self) -> list[Marginal]:
        return [inferred.marginal for inferred in self.inferred]

    @cached_property
    def blocks(self) -> list[list[int]]:
        return dependent_blocks(self.draws, self.sample.categorical)

    @cached_property
    def block_kinds(self) -> list[BlockKind]:
        return [kind_of_block(self.draws[:, block], [self.marginals[k] for k in block]) for block in self.blocks]

    def joint(self, draws: Matrix | None = None, marginals: list[Marginal] | None = None) -> Joint:
        """From the runs; or, to see how much it matters, from other draws and marginals."""
        draws, marginals = self.draws if draws is None else draws, marginals or self.marginals
        blocks = zip(self.blocks, self.block_kinds, strict=True)
        return Joint(marginals, [(b, kind(draws[:, b], [marginals[k] for k in b])) for b, kind in blocks])

    def redrawn(self, columns: Vector, generator: np.random.Generator) -> dict[int, Marginal]:
        return {int(k): redraw(generator) for k in columns if (redraw := self.inferred[k].redraw)}

    def _values(self, column: int) -> Vector:
        drawn, every = self.draws[:, column], self.sample.x[:, column]
        levels = len(np.unique(every))
        has_few = levels <= FEW_LEVELS or self.sample.categorical[column] or not np.ptp(drawn)
        return every if has_few and len(np.unique(drawn)) < levels else drawn


def repeats(x: Matrix) -> Vector:
    """A number per run, shared by runs with the same inputs."""
    return np.unique(_fingerprints(x)[0].sum(axis=1), return_inverse=True)[1]


def _fingerprints(x: Matrix) -> tuple[Matrix, Vector]:
    """A random integer per distinct value of each column, so that sums identify rows; and the columns' level counts."""
    generator = np.random.default_rng(0)
    prints, levels = np.empty(x.shape, dtype=np.uint64, order="F"), np.empty(x.shape[1], dtype=int)
    for column, values in enumerate(x.T):
        distinct, codes = np.unique(values, return_inverse=True)
        prints[:, column] = generator.integers(2**63, size=len(distinct), dtype=np.uint64)[codes]
        levels[column] = len(distinct)
    return prints, levels


def _families(x: Matrix) -> Vector:
    runs, count = x.shape
    prints, levels = _fingerprints(x)
    whole = prints.sum(axis=1)
    # Where all inputs have a few levels, equal rows are separate draws that happen to agree.
    if levels.max() <= FEW_LEVELS or levels.min() == runs:
        return np.arange(runs)
    keys = (
        [whole - prints[:, column] for column in range(count)] if count > 2 and np.median(levels) > FEW_LEVELS else []
    )
    for linking in ([whole, *keys], [whole]):
        leaders = [first[codes] for _, first, codes in (np.unique(key, True, True) for key in linking)]
        links = (np.ones(runs * len(linking)), (np.tile(np.arange(runs), len(linking)), np.concatenate(leaders)))
        found, families = connected_components(coo_array(links, shape=(runs, runs)), directed=False)
        if found >= 10 and np.bincount(families).max() <= max(runs / 8, 2):
            return np.asarray(families)
    return np.arange(runs)
