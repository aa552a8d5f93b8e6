"""The runs as surrogates see them: a standardised response, folds, and a scale for each input."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from sensiscope.arrays import Mask, Matrix, Vector
from sensiscope.probability.marginals import (
    Marginal,
    Parametric,
    is_categorical,
    is_continuous,
    moments,
    normal_scores,
)
from sensiscope.sobol.input_model import InputModel
from sensiscope.sobol.surrogates.product_sum import ProductSum, SurrogateFit, predict

_SKEWED = 0.5


@dataclass(frozen=True, eq=False)
class Scale:
    """Brings an input to about mean 0 and deviation 1; straightened, it also loses its skew."""

    marginal: Marginal
    mean: float
    spread: float
    straightened: bool = False

    @classmethod
    def of(cls, marginal: Marginal, straighten: bool) -> Self:
        mean, spread = moments(marginal)
        nodes, weights = marginal.quadrature
        skew = weights @ ((nodes - mean) / spread) ** 3
        return cls(marginal, mean, spread, bool(straighten and is_continuous(marginal) and abs(skew) > _SKEWED))

    def __call__(self, values: Vector) -> Vector:
        if not self.straightened:
            return (values - self.mean) / self.spread
        if isinstance(self.marginal, Parametric) and self.marginal.family == "loguniform":
            low, high = np.log(self.marginal.parameters)
            return (np.log(np.maximum(values, 1e-300)) - (low + high) / 2) / (high - low) * np.sqrt(12)
        return normal_scores(self.marginal, values)


@dataclass(frozen=True, eq=False)
class Training:
    x: Matrix
    y: Vector
    folds: Vector
    marginals: list[Marginal]
    seed: int

    @classmethod
    def of(cls, input_model: InputModel, seed: int) -> Self:
        families = input_model.families
        folds = np.random.default_rng(seed).permutation(families.max() + 1)[families]
        count = 10 if input_model.sample.runs <= 200 else 5 if input_model.sample.runs < 4_000 else 2
        return cls(input_model.sample.x, input_model.sample.standard_y, folds % count, input_model.marginals, seed)

    @property
    def categorical(self) -> Mask:
        return np.array([is_categorical(marginal) for marginal in self.marginals])

    def scales(self, straighten: bool = True) -> list[Scale]:
        return [Scale.of(marginal, straighten) for marginal in self.marginals]

    def splits(self) -> Iterator[Mask]:
        """The runs to hold out, fold by fold."""
        return (self.folds == fold for fold in np.unique(self.folds))

    def take(self, rows: Vector) -> Self:
        return replace(self, x=self.x[rows], y=self.y[rows], folds=self.folds[rows])


def cross_validated(fit: Callable[[Vector], list[ProductSum]], training: Training, most_runs: int) -> SurrogateFit:
    """``fit`` is given the positions of the runs that it may use."""
    order = np.random.default_rng(training.seed).permutation(len(training.y))
    held_out, fold_parts = np.empty(len(training.y)), []
    for hidden in training.splits():
        fold_parts.append(fit(order[~hidden[order]][:most_runs]))
        held_out[hidden] = predict(fold_parts[-1], training.x[hidden])
    return SurrogateFit(fit(order[:most_runs]), fold_parts, held_out)
