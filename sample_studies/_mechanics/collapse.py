"""The load factor at which a plane frame loses its stability, with gradual yielding and the P-delta effect.

The elements are force-based: their moments follow from statics, and their deformations are integrals of the strains
and curvatures of a few sections. Newton's method corrects displacements, forces and sections all at once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from _mechanics.fibres import Resistance, Sections
from _mechanics.plane_frame import Array, Frame, Indices, Y

# Gauss-Lobatto, so that there is a section at each end, where hinges form.
STATIONS = (1 + np.array([-1, -(0.2**0.5), 0.2**0.5, 1])) / 2
_WEIGHTS = np.array([1, 5, 5, 1]) / 12
_TO_SECTION_FORCES = np.array([[[1, 0, 0], [0, station - 1, station]] for station in STATIONS])
_LARGEST_STEP, _SMALLEST_STEP = 0.1, 1e-6
_USUAL_MOVE = 1e-4
"""In one step, over the size of the frame. Hinges unload as it sways, which a longer step would pass over."""
_ITERATIONS = 12
_BALANCED = 1e-12
"""The work of a correction, over that of the loads."""


class _State(NamedTuple):
    displacements: Array
    forces: Array
    """The axial force and the two end moments of each element."""
    deformations: Array
    """The axial strain and the curvature of each section."""
    plastic_strains: Array


class LoadPath(NamedTuple):
    """A row for each equilibrium, from no load to collapse."""

    factors: Array
    displacements: Array
    section_forces: Array
    """The axial force and the moment at each station of each element."""


@dataclass(frozen=True, eq=False)
class LoadedFrame:
    frame: Frame
    free: Indices
    sections: Sections
    loads: Array
    """Per length on each element, towards its right: downwards on a beam that runs along x."""

    def collapse_factor(self) -> float:
        return float(self.path().factors[-1])

    def path(self) -> LoadPath:
        """The steps shrink as the frame softens, and one that finds no stable equilibrium nearby is halved."""
        count, fibres = self.sections.heights.shape
        shapes = (self.frame.size, (count, 3), (count, len(STATIONS), 2), (count, len(STATIONS), fibres))
        state, factor, step = _State(*map(np.zeros, shapes)), 0.0, _LARGEST_STEP
        passed = [(factor, state.displacements, state.forces)]
        while step > _SMALLEST_STEP:
            if reached := self._equilibrium(state, factor + step):
                state, factor, step = reached, factor + step, step / max(self._moves(state, reached), 1)
                passed.append((factor, state.displacements, state.forces))
            else:
                step /= 2
        factors, displacements, forces = map(np.array, zip(*passed, strict=True))
        from_ends = np.matvec(_TO_SECTION_FORCES, forces[:, :, None])
        return LoadPath(factors, displacements, from_ends + np.multiply.outer(factors, self._span_forces))

    def _equilibrium(self, start: _State, factor: float) -> _State | None:
        state = start
        for _ in range(_ITERATIONS):
            resistance = self.sections.resist(state.deformations, start.plastic_strains)
            corrected, work = self._corrected(state, resistance, factor)
            if work < _BALANCED * abs(state.displacements @ self._end_loads):
                return state._replace(plastic_strains=resistance.plastic_strains)
            if corrected is None or self._moves(start, corrected) > 3:
                break
            state = corrected
        return None

    def _corrected(self, state: _State, resistance: Resistance, factor: float) -> tuple[_State | None, float]:
        """One step of Newton's method and its work; no state if the tangent stiffness is not positive definite."""
        frame, count = self.frame, len(state.forces)
        ends, to_deformations = state.displacements[frame.freedoms], frame.to_deformations

        demand = np.matvec(_TO_SECTION_FORCES, state.forces[:, None]) + factor * self._span_forces
        relief = np.matvec(resistance.flexibility, unbalanced := demand - resistance.forces)
        per_force = (resistance.flexibility @ _TO_SECTION_FORCES).reshape(count, -1, 3)

        stiffness = np.linalg.inv(self._integral @ per_force)
        integrated = np.matvec(self._integral, (state.deformations + relief).reshape(count, -1))
        closing = np.matvec(stiffness, gap := np.matvec(to_deformations, ends) - integrated)

        geometric = state.forces[:, :1, None] * self._geometric_stiffness
        end_forces = np.vecmat(state.forces + closing, to_deformations) + np.matvec(geometric, ends)
        residual = factor * self._end_loads - frame.assemble_vector(end_forces)
        tangent = frame.assemble_matrix(to_deformations.mT @ stiffness @ to_deformations + geometric)
        moved = np.zeros(frame.size)
        _, moved[self.free], unstable = linalg.lapack.dposv(tangent[self.free][:, self.free], residual[self.free])
        if unstable:
            return None, np.inf

        gained = closing + np.matvec(stiffness @ to_deformations, moved[frame.freedoms])
        deformations = state.deformations + relief + np.matvec(per_force, gained).reshape(relief.shape)
        work = moved @ residual + np.vdot(relief, unbalanced) + np.vdot(gap, closing)
        return _State(state.displacements + moved, state.forces + gained, deformations, state.plastic_strains), work

    def _moves(self, before: _State, after: _State) -> float:
        """How far a point went, in usual moves."""
        translations = (after.displacements - before.displacements).reshape(-1, 3)[:, :2]
        return abs(translations).max() / self._usual_move

    @cached_property
    def _usual_move(self) -> float:
        return _USUAL_MOVE * np.ptp(self.frame.points, axis=0).max()

    @cached_property
    def _end_loads(self) -> Array:
        across = self.frame.to_local[:, Y] + self.frame.to_local[:, 3 + Y]
        return self.frame.assemble_vector(-(self.loads * self.frame.lengths / 2)[:, None] * across)

    @cached_property
    def _span_forces(self) -> Array:
        """In the sections of simply supported elements."""
        moments = np.outer(self.loads * self.frame.lengths**2 / 2, STATIONS * (1 - STATIONS))
        return np.stack([np.zeros_like(moments), moments], axis=2)

    @cached_property
    def _integral(self) -> Array:
        """From the deformations of an element's sections to its own."""
        weighted = _WEIGHTS[:, None, None] * _TO_SECTION_FORCES
        return np.multiply.outer(self.frame.lengths, weighted.reshape(-1, 3).T)

    @cached_property
    def _geometric_stiffness(self) -> Array:
        """Per axial force."""
        return np.einsum("e,ei,ej->eij", self.frame.lengths, self.frame.to_tilt, self.frame.to_tilt)
