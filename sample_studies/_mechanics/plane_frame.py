"""Plane frames of straight Euler-Bernoulli elements. Each point moves along x and y, and rotates."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
X, Y, ROTATION = range(3)

_AXIAL = np.diag([1.0, 0, 0])
_BENDING = np.array([[0.0, 0, 0], [0, 4, 2], [0, 2, 4]])
_CONSISTENT_MASS = (
    np.array(
        [
            [140, 0, 0, 70, 0, 0],
            [0, 156, 22, 0, 54, -13],
            [0, 22, 4, 0, 13, -3],
            [70, 0, 0, 140, 0, 0],
            [0, 54, 13, 0, 156, -22],
            [0, -13, -3, 0, -22, 4],
        ]
    )
    / 420
)


def freedom(points: ArrayLike, direction: ArrayLike) -> Indices:
    """The rows of these points and directions in a frame's matrices."""
    return 3 * np.asarray(points) + np.asarray(direction)


@dataclass(frozen=True, eq=False)
class Frame:
    points: Array
    elements: Indices
    """A row per element, with its two points."""

    @property
    def size(self) -> int:
        return 3 * len(self.points)

    @cached_property
    def spans(self) -> Array:
        return self.points[self.elements[:, 1]] - self.points[self.elements[:, 0]]

    @cached_property
    def lengths(self) -> Array:
        return np.hypot(*self.spans.T)

    @cached_property
    def freedoms(self) -> Indices:
        """The six of each element."""
        return freedom(self.elements[:, :, None], [X, Y, ROTATION]).reshape(-1, 6)

    @cached_property
    def to_local(self) -> Array:
        """From an element's six freedoms to those along and across it."""
        cos, sin = self.spans.T / self.lengths
        turned = np.zeros((len(self.elements), 6, 6))
        for end in (0, 3):
            turned[:, end + X, end + X] = turned[:, end + Y, end + Y] = cos
            turned[:, end + X, end + Y], turned[:, end + Y, end + X] = sin, -sin
            turned[:, end + ROTATION, end + ROTATION] = 1
        return turned

    @cached_property
    def to_tilt(self) -> Array:
        """From an element's six freedoms to the rotation of its chord."""
        return (self.to_local[:, 3 + Y] - self.to_local[:, Y]) / self.lengths[:, None]

    @cached_property
    def to_deformations(self) -> Array:
        """From an element's six freedoms to its elongation, and the rotations of its ends against its chord."""
        local, tilt = self.to_local, self.to_tilt
        return np.stack([local[:, 3 + X] - local[:, X], local[:, ROTATION] - tilt, local[:, 3 + ROTATION] - tilt], 1)

    def free(self, *held: ArrayLike) -> Indices:
        return np.setdiff1d(np.arange(self.size), np.concatenate([np.ravel(rows) for rows in held]))

    def assemble_vector(self, by_element: Array) -> Array:
        return np.bincount(self.freedoms.ravel(), by_element.ravel(), self.size)

    def assemble_matrix(self, by_element: Array) -> Array:
        places = self.freedoms[:, :, None] * self.size + self.freedoms[:, None, :]
        return np.bincount(places.ravel(), by_element.ravel(), self.size**2).reshape(self.size, self.size)

    def stiffness(self, axial: ArrayLike, bending: ArrayLike) -> Array:
        """From EA and EI, for all elements or for each. An element with no EI is a pin-ended bar."""
        basic = np.multiply.outer(axial / self.lengths, _AXIAL) + np.multiply.outer(bending / self.lengths, _BENDING)
        return self.assemble_matrix(self.to_deformations.mT @ basic @ self.to_deformations)

    def mass(self, per_length: ArrayLike) -> Array:
        """The consistent mass of beams."""
        scaled = self.to_local.copy()
        scaled[:, [ROTATION, 3 + ROTATION]] *= self.lengths[:, None, None]
        return self.assemble_matrix((per_length * self.lengths)[:, None, None] * scaled.mT @ _CONSISTENT_MASS @ scaled)

    def divided(self, parts: ArrayLike) -> Self:
        """With each element cut into so many. The points keep their numbers, and the elements their order."""
        points, elements = list(self.points), []
        for (start, end), count in zip(self.elements, np.broadcast_to(parts, len(self.elements)), strict=True):
            elements += pairwise([start, *range(len(points), len(points) + count - 1), end])
            points += list(np.linspace(self.points[start], self.points[end], count + 1)[1:-1])
        return type(self)(np.array(points), np.array(elements))
