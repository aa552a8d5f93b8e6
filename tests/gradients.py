"""Responses of many standard normal inputs whose gradient turns from place to place, with their exact bounds."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

import sensiscope

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(80)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


@dataclass(frozen=True)
class Turning:
    function: object
    nu: np.ndarray
    variance: float
    mu_star: np.ndarray | None = None

    @property
    def bounds(self):
        return self.nu / self.variance

    @property
    def model(self):
        inputs = dict.fromkeys((f"u{k + 1}" for k in range(len(self.nu))), stats.norm())
        return sensiscope.model(inputs, vectorized=True)(
            lambda **u: {"y": self.function(np.column_stack([*u.values()]))}
        )


def _falling(count, power, generator):
    """Sizes that fall with their rank, in random order and with random signs."""
    return generator.permutation(np.arange(1, count + 1) ** -power) * generator.choice([-1, 1], count)


def waves(count, seed):
    """Σ a sin(u + φ): every derivative changes its sign somewhere."""
    generator = np.random.default_rng(seed)
    a, phase = _falling(count, 1.0, generator), generator.uniform(0, np.pi, count)
    fine = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    variance = a**2 @ ((1 - np.cos(2 * phase) / np.e**2) / 2 - np.sin(phase) ** 2 / np.e)
    mu_star = np.abs(a) * np.abs(np.cos(fine + phase[:, None])).mean(axis=1)
    return Turning(lambda u: np.sin(u + phase) @ a, a**2 * (1 + np.cos(2 * phase) / np.e**2) / 2, variance, mu_star)


def pairs(count, seed):
    """Σ a u + Σ b u v over pairs of inputs: the gradient is linear in the point."""
    generator = np.random.default_rng(seed)
    a, b = _falling(count, 0.8, generator), _falling(count // 2, 0.8, generator)
    return Turning(lambda u: u @ a + (u[:, ::2] * u[:, 1::2]) @ b, a**2 + np.repeat(b, 2) ** 2, a @ a + b @ b)


def ridges(count, seed):
    """Of three directions at right angles, in which all inputs have a part: p + sin q + r² / 2."""
    generator = np.random.default_rng(seed)
    axes = np.linalg.qr(np.column_stack([_falling(count, 0.7, generator) for _ in range(3)]))[0]
    slopes = np.array([np.ones_like(_NODES), np.cos(_NODES), _NODES])
    moments = np.outer(slopes @ _WEIGHTS, slopes @ _WEIGHTS)
    np.fill_diagonal(moments, slopes**2 @ _WEIGHTS)

    def function(u):
        p, q, r = (u @ axes).T
        return p + np.sin(q) + r**2 / 2

    return Turning(function, np.einsum("ij,jk,ik->i", axes, moments, axes), 1.5 + (1 - np.e**-2) / 2)


def peaks(count, seed):
    """Σ a exp(u / 2): whichever input happens to be high leads."""
    a = _falling(count, 0.9, np.random.default_rng(seed))
    variance = a @ a * (np.e**0.5 - np.e**0.25)
    return Turning(lambda u: np.exp(u / 2) @ a, a**2 * np.e**0.5 / 4, variance, np.abs(a) * np.e**0.125 / 2)


TURNING = {"waves": waves, "pairs": pairs, "ridges": ridges, "peaks": peaks}
