"""The noise of a real curve: a new error in each frame, and on top of it a slow wander.

Cells move and the focus creeps. Frames that are close in time share such errors, so the early
frames still place t½ well while the plateau is blurred. One wider error for every frame would
lose the first, and none the second.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

# A fit takes up about this many of the slowest waves of the noise, so they say nothing of it.
_ABSORBED = 3
# Fewer waves than this cannot tell wander from noise.
_FEWEST_WAVES = 8
# Wander must raise the log likelihood by this much, which plain noise does in 1% of curves.
_EVIDENCE = 3.5
# Among kinds that come within this of the best, the longest memory is the safest.
_AS_LIKELY = 1.0
# The variance of a wander's step over that of a frame's own error.
_STEP_VARIANCES = 10 ** np.arange(-4, 2.1, 0.5)
# The memories that are tried differ by this factor, up to the length of the recording.
_MEMORY_RATIO = 3
# A longer spectrum is summed in this many bands.
_BANDS = 64
_TINY = 1e-100


class Wander(NamedTuple):
    """An AR(1) process, in units of a frame's own error. The default is none.

    Attributes:
        step_variance: Of what is added in each frame.
        memory: The frames over which it forgets all but 1/e.
    """

    step_variance: float = 0.0
    memory: float = 1.0

    @property
    def variance(self) -> float:
        return self.step_variance / -math.expm1(-2 / self.memory)

    def covariance(self, sums: np.ndarray) -> np.ndarray:
        """Between the rows of `sums`, each of which weighs the frames."""
        count = sums.shape[1]
        lags = np.minimum(np.arange(2 * count), np.arange(2 * count, 0, -1))
        kernel = np.fft.rfft(self.variance * np.exp(-lags / self.memory))
        return np.fft.irfft(np.fft.rfft(sums, 2 * count) * kernel)[:, :count] @ sums.T

    def spread_over(self, frames: int, averaged: int) -> float:
        """The SD of its change over so many `frames`, in the mean of a few."""
        change = 2 * self.variance * -math.expm1(-frames / self.memory)
        return math.sqrt(change * min(2 * self.memory / averaged, 1))


def noise_in(residuals: np.ndarray) -> list[tuple[float, Wander]]:
    """The variance of a frame's own error and any wander in each row, by Whittle's likelihood."""
    count = residuals.shape[1]
    plain = np.vecdot(residuals, residuals) / max(count - _ABSORBED - 1, 1)
    found = [(variance, Wander()) for variance in plain.tolist()]
    if count - _ABSORBED < _FEWEST_WAVES:
        return found
    # Mirrored, a curve that ends away from its start has no jump to leak into the fast waves.
    mirrored = np.fft.rfft(np.hstack([residuals, residuals[:, ::-1]]))
    powers = np.abs(mirrored[:, _ABSORBED:count]) ** 2 / (2 * count)
    kinds, firsts, inverse_spectra, log_sizes = _candidates(count)
    waves = powers.shape[1]
    variances = np.add.reduceat(powers, firsts, axis=1) @ inverse_spectra.T / waves
    scores = -(waves * np.log(variances + _TINY) + log_sizes) / 2
    for row in np.flatnonzero(scores.max(axis=1) >= scores[:, 0] + _EVIDENCE):
        best = _safest(kinds, scores[row])
        found[row] = float(variances[row, best]), kinds[best]
    return found


def _safest(kinds: list[Wander], scores: np.ndarray) -> int:
    longest = max(kinds[k].memory for k in np.flatnonzero(scores > scores.max() - _AS_LIKELY))
    return max((k for k, kind in enumerate(kinds) if kind.memory == longest), key=scores.item)


@functools.lru_cache(maxsize=16)
def _candidates(count: int) -> tuple[list[Wander], np.ndarray, np.ndarray, np.ndarray]:
    """No wander and then each kind; the first wave of each band; 1/spectrum; and its log size."""
    memories = count / _MEMORY_RATIO ** np.arange(math.log(count, _MEMORY_RATIO))
    kinds = [Wander(), *(Wander(float(v), float(m)) for m in memories for v in _STEP_VARIANCES)]
    edges = np.unique(np.geomspace(_ABSORBED, count, _BANDS + 1).round().astype(int))
    angles = np.pi * (edges[:-1] + edges[1:] - 1) / (2 * count)
    steps, memory = np.transpose(kinds)[..., None]
    kept = np.exp(-1 / memory)
    spectra = 1 + steps / (1 - 2 * kept * np.cos(angles) + kept**2)
    return kinds, edges[:-1] - _ABSORBED, 1 / spectra, np.log(spectra) @ np.diff(edges)
