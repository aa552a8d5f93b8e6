"""Steel sections as layers of fibres, which yield one after another."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from _mechanics.plane_frame import Array

_FLANGE_LAYERS, _WEB_LAYERS = 2, 12
_JUST_BEYOND = 1 + 1e-9
"""A fibre that has yielded starts the next step on its limit, where rounding must not choose its stiffness."""


class WideFlange(NamedTuple):
    """Three plates, without fillets, bent about the strong axis."""

    depth: float
    width: float
    web: float
    flange: float

    def fibres(self) -> Array:
        """A row of heights above the centroid, and a row of areas."""
        inner = self.depth / 2 - self.flange
        flange = np.linspace(inner, self.depth / 2, _FLANGE_LAYERS + 1)[1:]
        edges = np.concatenate([-flange[::-1], np.linspace(-inner, inner, _WEB_LAYERS + 1), flange])
        heights = (edges[:-1] + edges[1:]) / 2
        return np.array([heights, np.diff(edges) * np.where(abs(heights) < inner, self.web, self.width)])


class Resistance(NamedTuple):
    forces: Array
    """The axial force and the moment of each section."""
    flexibility: Array
    """The inverse of its 2 × 2 tangent stiffness."""
    plastic_strains: Array


@dataclass(frozen=True, eq=False)
class Sections:
    """Of bilinear steel with kinematic hardening. Arrays have the shape (elements, stations, ...)."""

    heights: Array
    areas: Array
    """Both have a row of fibres per element."""
    yield_stresses: Array
    modulus: float
    hardening: float
    """The slope after yield, over the modulus. It must be above 0."""

    @cached_property
    def _to_strains(self) -> Array:
        return np.stack([np.ones_like(self.heights), -self.heights], axis=1)

    @cached_property
    def _area_moments(self) -> Array:
        return self.areas[..., None] * (-self.heights[..., None]) ** np.arange(3)

    def resist(self, deformations: Array, plastic_strains: Array) -> Resistance:
        """At an axial strain and a curvature, reached in one step from a state with these plastic strains."""
        strains, limit = deformations @ self._to_strains, (self.yield_stresses / self.modulus)[:, None, None]
        # An elastic part, which is the hardening, lies beside a perfectly plastic one.
        trial = strains - plastic_strains
        elastic = np.minimum(np.maximum(trial, -limit), limit)
        hard, soft = self.modulus * self.hardening, self.modulus * (1 - self.hardening)
        forces = (hard * strains + soft * elastic) @ self._area_moments[..., :2]
        stiffness = (hard + soft * (abs(trial) < _JUST_BEYOND * limit)) @ self._area_moments
        determinant = stiffness[..., :1] * stiffness[..., 2:] - stiffness[..., 1:2] ** 2
        flexibility = stiffness[..., [2, 1, 1, 0]] * [1, -1, -1, 1] / determinant
        return Resistance(forces, flexibility.reshape(*forces.shape, 2), strains - elastic)

    def utilisation(self, forces: Array, share: float) -> Array:
        """In proportion to the forces, and 1 where the moment is this share of the plastic one under that axial force.

        Each fibre, as the neutral axis of a symmetric section that has yielded throughout, bounds the forces by a line.
        """
        capacities = np.matvec(abs(self.heights[:, :, None] - self.heights[:, None, :]), self.areas)
        lines = np.stack([abs(self.heights), np.full_like(self.heights, 1 / share)], axis=1) / capacities[:, None]
        return (abs(forces) @ lines).max(axis=-1) / self.yield_stresses[:, None]
