"""The joint distribution of a model's inputs, and the one transform to and from standard normal space."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg, special

from sensiscope.arrays import Matrix, Vector
from sensiscope.errors import SensiscopeError
from sensiscope.probability.declared import Stated, declared_marginal
from sensiscope.probability.marginals import (
    Empirical,
    Marginal,
    at_scores,
    is_continuous,
    moments,
    quantile,
    scores_at,
)
from sensiscope.probability.nataf import Pair, copula_correlation
from sensiscope.probability.points import even_points
from sensiscope.probability.specification import classic, is_distribution, statement

CONDITIONAL = "conditional"
"""The family of an input whose distribution is a plugin's function of those that it lists under ``on``."""


class InputSpace:
    """Points have a column per input, with the position of a text among its levels; scores, one per random input.

    Correlated inputs share a Gaussian copula, whose Cholesky factor follows the order of the inputs. Conditional
    inputs follow Rosenblatt's transform.
    """

    def __init__(
        self,
        stated: Mapping[str, Stated],
        correlation: Sequence[Pair] = (),
        functions: Mapping[str, Callable[..., Any]] | None = None,
    ) -> None:
        self.names = list(stated)
        self.parents = {name: given["on"] for name, given in stated.items() if given.get("family") == CONDITIONAL}
        self.marginals = {k: declared_marginal(k, given) for k, given in stated.items() if k not in self.parents}
        self.random = [k for k in self.names if k in self.parents or len(self.marginals[k].quadrature[0]) > 1]
        self.functions = functions or {}
        if not self.random:
            raise SensiscopeError("No input varies. Give at least one of them a distribution.")
        self.correlated = [k for k in self.marginals if any(k in pair[:2] and pair[2] for pair in correlation)]
        named = {k: marginal for k, marginal in self.marginals.items() if any(k in pair[:2] for pair in correlation)}
        kept = [list(named).index(name) for name in self.correlated]
        self.copula = np.eye(len(self.random))
        self._tied = [self.random.index(name) for name in self.correlated if name in self.random]
        self.copula[np.ix_(self._tied, self._tied)] = copula_correlation(named, correlation)[np.ix_(kept, kept)]
        self._factor = np.linalg.cholesky(self.copula[np.ix_(self._tied, self._tied)])

    @property
    def dependent(self) -> list[str]:
        tied = {*self.correlated, *self.parents, *(name for names in self.parents.values() for name in names)}
        return [name for name in self.random if name in tied]

    @property
    def discrete(self) -> list[str]:
        return [name for name in self.random if name in self.marginals and not is_continuous(self.marginals[name])]

    @cached_property
    def factor(self) -> Matrix:
        """It takes the independent scores to those of the inputs themselves."""
        return np.linalg.cholesky(self.copula)

    def from_normal(self, scores: Matrix) -> Matrix:
        own = dict(zip(self.random, scores.T, strict=True))
        own |= zip(self.correlated, self._factor @ scores[:, self._tied].T, strict=True)
        points = np.empty((len(scores), len(self.names)), order="F")
        for column, name in enumerate(self.names):
            if name in self.parents:
                points[:, column] = self._given_parents(name, points, own[name], forward=True)
            else:
                points[:, column] = self.marginals[name].from_normal(own[name] if name in own else np.zeros(1))
        return points

    def to_normal(self, points: Matrix) -> Matrix:
        scores = np.empty((len(points), len(self.random)))
        for position, name in enumerate(self.random):
            values = points[:, self.names.index(name)]
            if name in self.parents:
                scores[:, position] = self._given_parents(name, points, values, forward=False)
            else:
                scores[:, position] = self.marginals[name].to_normal(values)
        if self._tied:
            scores[:, self._tied] = linalg.solve_triangular(self._factor, scores[:, self._tied].T, lower=True).T
        return scores

    def levels(self, name: str) -> tuple[str, ...]:
        return getattr(self.marginals.get(name), "levels", ())

    def arguments(self, points: Matrix, names: Sequence[str] | None = None) -> dict[str, Vector]:
        """The columns as a model gets them: texts as texts, and whole choices as integers."""
        found = {}
        for name in self.names if names is None else names:
            values, marginal = points[:, self.names.index(name)], self.marginals.get(name)
            if levels := self.levels(name):
                values = np.array(levels)[values.astype(int)]
            elif isinstance(marginal, Empirical) and marginal.whole:
                values = values.astype(int)
            found[name] = values
        return found

    @cached_property
    def centre_and_spread(self) -> tuple[Vector, Vector]:
        """Means and standard deviations; for an input with levels, its median level."""
        drawn = self.from_normal(special.ndtri(even_points(1024, len(self.random), 0))) if self.parents else None
        found = np.empty((2, len(self.names)))
        for column, name in enumerate(self.names):
            if drawn is not None and name in self.parents:
                found[:, column] = drawn[:, column].mean(), drawn[:, column].std()
            else:
                found[:, column] = centre(self.marginals[name]), moments(self.marginals[name])[1]
        return found[0], found[1]

    def _given_parents(self, name: str, points: Matrix, values: Vector, *, forward: bool) -> Vector:
        """In one call if the plugin's function takes arrays, else run by run."""
        function, parents = self.functions[name], self.arguments(points, self.parents[name])
        with suppress(Exception):
            if is_distribution(given := function(**parents)):
                found = (at_scores if forward else scores_at)(classic(given), values)
                if found.shape == values.shape and np.isfinite(found).all():
                    return found
        found = np.empty(len(values))
        for run in range(len(values)):
            arguments = {parent: column[run].item() for parent, column in parents.items()}
            try:
                marginal = declared_marginal(name, statement(name, function(**arguments)))
            except Exception as error:
                raise SensiscopeError(f"The distribution of {name} cannot be made for {arguments}: {error}") from error
            if getattr(marginal, "levels", ()):
                raise SensiscopeError(f"{name} depends on other inputs, so its values must be numbers, not texts.")
            found[run] = (marginal.from_normal if forward else marginal.to_normal)(values[[run]])[0]
        return found


def centre(marginal: Marginal) -> float:
    if not is_continuous(marginal):
        return float(quantile(marginal, np.array([0.5]))[0])
    mean, spread = moments(marginal)
    return round(mean, 9 - int(np.log10(spread))) + 0.0  # without the quadrature's last digits
