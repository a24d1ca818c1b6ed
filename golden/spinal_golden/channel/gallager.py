"""Mutual information and Gallager's random-coding exponent. All logarithms are to base 2."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

# Gaussian noise is sampled every half of its deviation, out to 9 deviations. For so smooth an
# integrand that sum equals the integral to about 1e-7.
_STEP, _REACH = 0.5, 18
_ROUNDING = 1e-13  # an exponent below this is lost in the rounding of E_0
_BIN_DB = 0.25


class Ensemble(Protocol):
    """A memoryless channel, with the distribution that random codewords are drawn from."""

    def information(self) -> float:
        """Give the mutual information, in bits per symbol."""

    def e0(self, rho: float) -> float:
        """Give Gallager's function E_0, for rho from 0 to 1."""


def exponent(ensemble: Ensemble, rate: float) -> tuple[float, float]:
    """Give the largest E_0(rho) - rho x rate, and the rho that gives it."""
    if rate >= ensemble.information():
        return 0.0, 0.0

    def gain(rho: float) -> float:
        return ensemble.e0(rho) - rho * rate

    best = max((_peak(gain), (gain(1), 1.0)))
    return best if best[0] > _ROUNDING else (0.0, 0.0)


def _peak(function: Callable[[float], float]) -> tuple[float, float]:
    """Climb a function with one peak in (0, 1), by golden section."""
    outer, far, share = 0.0, 1.0, (3 - math.sqrt(5)) / 2
    inner, height = share, function(share)
    while abs(far - outer) > 1e-5:
        probe = inner + share * (far - inner)
        if (value := function(probe)) > height:
            outer, inner, height = inner, probe, value
        else:
            outer, far = probe, outer
    return height, inner


@dataclass(frozen=True, eq=False)
class GaussianInput:
    """Gaussian symbols in Gaussian noise. The receiver knows which of the SNRs each one met."""

    snrs: NDArray[np.float64]
    shares: NDArray[np.float64]

    def information(self) -> float:
        return float(self.shares @ np.log1p(self.snrs)) / math.log(4)

    def e0(self, rho: float) -> float:
        return -math.log2(self.shares @ (1 + self.snrs / (1 + rho)) ** (-rho / 2))

    def binned(self) -> "GaussianInput":
        """Share each SNR between its two neighbours on a grid, so that a long trace stays cheap."""
        below, part = np.divmod(10 * np.log10(self.snrs) / _BIN_DB, 1)
        steps, index = np.unique(np.concatenate([below, below + 1]), return_inverse=True)
        shares = np.bincount(index, np.concatenate([1 - part, part]) * np.tile(self.shares, 2))
        used = shares > 1e-12
        return GaussianInput(10 ** (steps[used] * _BIN_DB / 10), shares[used].astype(float))


@dataclass(frozen=True, eq=False)
class FixedInput:
    """A discrete channel as a list of transitions, used `copies` times for each symbol."""

    shares: NDArray[np.float64]  # P(input)
    outputs: NDArray[np.int64]
    chances: NDArray[np.float64]  # P(output | input), above 0
    copies: int = 1

    @classmethod
    def of_matrix(cls, matrix: NDArray, shares: NDArray, copies: int = 1) -> "FixedInput":
        inputs, outputs = np.nonzero(matrix * shares[:, None])
        return cls(shares[inputs], outputs, matrix[inputs, outputs], copies)

    @classmethod
    def of_points(cls, points: NDArray, noise: GaussianInput) -> "FixedInput":
        """Send equally likely points where `noise` sends Gaussian symbols."""
        outputs, chances, taken = [], [], 0
        for snr, share in zip(noise.snrs, noise.shares, strict=True):
            centres = points[:, None] * math.sqrt(snr) / _STEP
            cells = np.rint(centres) + np.arange(-_REACH, _REACH + 1)
            density = np.exp(-(((cells - centres) * _STEP) ** 2) / 2)
            chances.append((share * density / density.sum(axis=1, keepdims=True)).ravel())
            outputs.append(taken + np.unique(cells.ravel(), return_inverse=True)[1])
            taken = outputs[-1].max() + 1
        every = np.concatenate(chances)
        return cls(np.broadcast_to(1 / len(points), every.shape), np.concatenate(outputs), every)

    def information(self) -> float:
        joint = self.shares * self.chances
        ratios = self.chances / np.bincount(self.outputs, joint)[self.outputs]
        return max(0.0, self.copies * float(joint @ np.log2(ratios)))

    def e0(self, rho: float) -> float:
        sums = np.bincount(self.outputs, self.shares * self.chances ** (1 / (1 + rho)))
        return -self.copies * math.log2(np.sum(sums ** (1 + rho)))


@dataclass(frozen=True, eq=False)
class BestInput:
    """A discrete channel under the input distribution that is best for each rho."""

    matrix: NDArray[np.float64]
    capacity: float

    def information(self) -> float:
        return self.capacity

    def e0(self, rho: float) -> float:
        """Run Arimoto's iteration. Every step gives a valid bound, and none a worse one."""
        tilted = self.matrix ** (1 / (1 + rho))
        shares = np.full(len(tilted), 1 / len(tilted))
        for _ in range(2000):
            slopes = tilted @ (shares @ tilted) ** rho
            total = float(shares @ slopes)
            # The sum is convex in the shares, so this gap bounds what is left to gain.
            if total - slopes.min() <= 1e-9 * total:
                break
            shares *= (slopes.min() / np.maximum(slopes, 1e-300)) ** (1 / rho)
            shares = np.maximum(shares / shares.sum(), 1e-100)
        return max(0.0, -math.log2(total))
