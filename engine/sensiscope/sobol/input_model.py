"""The distribution of the inputs, which the indices refer to: declared or inferred, with any dependence."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Self

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from sensiscope.arrays import Matrix, Vector, fingerprints
from sensiscope.probability.dependence import connected, dependent_pairs
from sensiscope.probability.inference import FEW_LEVELS, Inferred, infer_marginals
from sensiscope.probability.joint import BlockKind, GaussianCopula, Joint, fits_copula, kind_of_block
from sensiscope.probability.marginals import Empirical, Marginal, is_continuous
from sensiscope.sample import Sample


@dataclass(frozen=True, eq=False)
class InputModel:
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
        return [Inferred(self._declared(name)) if name in declared else next(found) for name in names]

    @property
    def marginals(self) -> list[Marginal]:
        return [inferred.marginal for inferred in self.inferred]

    @cached_property
    def blocks(self) -> list[list[int]]:
        sample = self.sample
        linked = np.zeros((len(sample.names),) * 2, dtype=bool)
        for first, second in sample.ties:
            linked[sample.names.index(first), sample.names.index(second)] = True
        return connected(linked if sample.as_planned else linked | dependent_pairs(self.draws, sample.categorical))

    @cached_property
    def block_kinds(self) -> list[BlockKind]:
        return [
            self._declared_copula(block) or kind_of_block(self.draws[:, block], [self.marginals[k] for k in block])
            for block in self.blocks
        ]

    def joint(self, draws: Matrix | None = None, marginals: list[Marginal] | None = None) -> Joint:
        """From the runs; or, to see how much it matters, from other draws and marginals."""
        draws, marginals = self.draws if draws is None else draws, marginals or self.marginals
        blocks = zip(self.blocks, self.block_kinds, strict=True)
        return Joint(marginals, [(b, kind(draws[:, b], [marginals[k] for k in b])) for b, kind in blocks])

    def redrawn(self, columns: Vector, generator: np.random.Generator) -> dict[int, Marginal]:
        return {int(k): redraw(generator) for k in columns if (redraw := self.inferred[k].redraw)}

    def _declared(self, name: str) -> Marginal:
        """A choice of texts, under the sample's codes for those that were run."""
        marginal, run = self.sample.declared[name], self.sample.levels.get(name)
        if not (run and isinstance(marginal, Empirical)):
            return marginal
        stated = dict(zip(marginal.levels, marginal.weights, strict=True))
        weights = np.array([stated.get(level, 1e-9) for level in run])
        return Empirical(np.arange(len(run), dtype=float), weights / weights.sum(), "categorical", "declared", run)

    def _declared_copula(self, block: list[int]) -> BlockKind | None:
        """Where the declared correlations are all that ties a block together, and no failure has bent it."""
        sample = self.sample
        names, matrix = [sample.names[column] for column in block], np.eye(len(block))
        for (first, second), correlation in sample.ties.items():
            if first in names:
                row, column = names.index(first), names.index(second)
                matrix[row, column] = matrix[column, row] = np.nan if correlation is None else correlation
        if np.isnan(matrix).any() or len(connected(matrix != 0)) != 1 or not (matrix != 0).sum(axis=0).min() > 1:
            return None
        marginals = [self.marginals[column] for column in block]
        if not (sample.as_planned or all(map(is_continuous, marginals))):
            return None
        if sample.as_planned or fits_copula(self.draws[:, block], marginals, matrix):
            return partial(GaussianCopula, correlation=matrix)
        return None

    def _values(self, column: int) -> Vector:
        drawn, every = self.draws[:, column], self.sample.x[:, column]
        levels = len(np.unique(every))
        has_few = levels <= FEW_LEVELS or self.sample.categorical[column] or not np.ptp(drawn)
        return every if has_few and len(np.unique(drawn)) < levels else drawn


def repeats(x: Matrix) -> Vector:
    """A number per run, shared by runs with the same inputs."""
    return np.unique(fingerprints(x)[0].sum(axis=1), return_inverse=True)[1]


def _families(x: Matrix) -> Vector:
    runs, count = x.shape
    prints, levels = fingerprints(x)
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
