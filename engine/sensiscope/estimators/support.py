"""Where runs of dependent inputs lie. Anywhere else, a surrogate's errors out of fold say nothing of its error."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from sensiscope.arrays import Matrix, Vector, subset

_MOST_RUNS = 1_000
_THINNEST = 0.01
"""The variance that stands for none, across an exact relation between standardised inputs."""


@dataclass(frozen=True)
class Support:
    """Distances are Mahalanobis's, so that a step off the inputs' relation counts for more than one along it."""

    names: Sequence[str]
    whitening: Matrix
    """A row per input."""
    runs: Matrix
    """Whitened, and each once."""
    reach: float
    """99% of the runs have another within it. On a plan of repeated settings, that is next to 0."""
    centre: dict[str, float]
    """The run that is nearest to the mean."""

    @classmethod
    def of(cls, names: Sequence[str], x: Matrix) -> "Support":
        x = x[subset(len(x), _MOST_RUNS)]
        spreads = np.where(x.std(axis=0) > 0, x.std(axis=0), 1)
        variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(x / spreads, rowvar=False)))
        whitening = axes / np.sqrt(variances.clip(_THINNEST)) / spreads[:, None]
        runs = x @ whitening
        reach = max(float(np.quantile(KDTree(runs).query(runs, 2)[0][:, 1], 0.99)), 0.05)
        centre = x[np.linalg.norm(runs - runs.mean(axis=0), axis=1).argmin()]
        return cls(names, whitening, np.unique(runs, axis=0), reach, dict(zip(names, centre.tolist(), strict=True)))

    def holds(self, point: Mapping[str, float]) -> bool:
        """An input that is not given is at the centre."""
        return bool(np.linalg.norm(self.runs - self._whitened(point), axis=1).min() <= self.reach)

    def portable(self, moving: Sequence[str]) -> dict[str, Any]:
        """The runs as seen from the centre, and where a unit of each moving input leads from there."""
        own = [name if name in self.names else None for name in moving]
        return {
            "runs": (self.runs - self._whitened({})).ravel(),
            "size": len(self.names),
            "reach": self.reach,
            "steps": [
                name and {"from": self.centre[name], "to": self.whitening[self.names.index(name)]} for name in own
            ],
        }

    def _whitened(self, point: Mapping[str, float]) -> Vector:
        return np.array([point.get(name, self.centre[name]) for name in self.names]) @ self.whitening
