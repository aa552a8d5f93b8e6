"""The gradient at one point, by central differences."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sensiscope.arrays import Vector
from sensiscope.designs.gradient import STEP
from sensiscope.estimators.exploration import Explorer
from sensiscope.probability.marginals import is_continuous, moments
from sensiscope.probability.space import centre
from sensiscope.results import Estimate, Estimates, estimates


@dataclass(frozen=True)
class LocalGradient:
    point: dict[str, float]
    slopes: Estimates
    """Each between its two one-sided differences, which lie far apart at a kink."""

    def normalised(self, spreads: Mapping[str, float], of_response: float) -> Estimates:
        """In standard deviations of the response per standard deviation of the input.

        Without a spread of the response, the one that these slopes would give is taken.
        """
        known = {name: slope for name, slope in self.slopes.items() if slope and name in spreads}
        whole = of_response or float(np.linalg.norm([slope.value * spreads[name] for name, slope in known.items()]))
        return {
            name: Estimate(*(end * spreads[name] / whole for end in (s.value, s.low, s.high))) if whole else None
            for name, s in known.items()
        }


def central_differences(inputs: Mapping[str, Vector], y: Vector) -> LocalGradient:
    """The first run is the point; each further pair steps down and up in one input."""
    names, found = [], []
    for name, x in inputs.items():
        if moved := np.flatnonzero(np.abs(x - x[0]) > 0).tolist():
            sides = (y[moved] - y[0]) / (x[moved] - x[0])
            both = (y[moved[-1]] - y[moved[0]]) / (x[moved[-1]] - x[moved[0]]) if moved[1:] else sides[0]
            names.append(name)
            found.append((both, min(sides.min(), both), max(sides.max(), both)))
    slopes = estimates(names, *np.reshape(found, (-1, 3)).T)
    return LocalGradient({name: float(inputs[name][0]) for name in names}, slopes)


def on_surrogate(explorer: Explorer, at: Mapping[str, float]) -> LocalGradient:
    """A surrogate with steps in it has no slope at a point, so that is taken over a stretch."""
    smooth = {name: marginal for name, marginal in explorer.marginals.items() if is_continuous(marginal)}
    step = 0.5 if "trees" in explorer.surrogate.weights else STEP
    columns = {}
    for position, (name, marginal) in enumerate(smooth.items()):
        columns[name] = np.full(1 + 2 * len(smooth), at.get(name, centre(marginal)), dtype=float)
        columns[name][1 + 2 * position : 3 + 2 * position] += step * moments(marginal)[1] * np.array([-1, 1])
    return central_differences(columns, explorer.predict(columns)) if columns else LocalGradient({}, {})
