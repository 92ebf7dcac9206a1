"""The least-squares problem of a movie: all rings at all times.

Besides the kinetics, the starting profile, each frame's brightness and each ring's true
pre-bleach level are unknown. All three are solved out at every step, so their noise
widens the intervals and biases nothing.
"""

import math
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._models.kinetic_model import KineticModel, Values
from ..._models.observation import NEVER, Observation
from ..._optimise.noise import SIGNIFICANT
from ..._optimise.problem import Predictor, Problem, Sampling
from ..._optimise.space import Space
from ..movie_settings import MovieSettings
from ..runs import runs_of
from .ring_layout import MOST_RINGS
from .ring_means import Profiles
from .ring_response import Shells, ring_response

# Frames are merged into at most this many rows, and padded to one of these counts.
_ROWS = (24, 48, 72)
# The error of the solver, as a share of the depth of the spot.
_ACCURACY = 2e-5
# A frame's rough brightness is that of the rings beyond this share of them.
_OUTER_RINGS = 0.7
# A brightness below this share of the usual is raised to it, so that it can divide.
_DIMMEST = 1e-3
# The read noise and the floors that are tried, as in `_weights`, and the first guess of the former.
_READ_NOISES, _FLOORS, _FIRST_READ_NOISE = (0.03, 0.1, 0.3, 1, 10), (0, 0.2, 0.5, 1, 3, 10), 0.3
# Neighbours that are more alike than this are a misfit more than they are noise.
_MOST_CORRELATION = 0.95
# A combination of levels with less than this share of a unit norm changes nothing.
_REDUNDANT = 1e-11
# Keeps the starting profile solvable where a ring is missing, as a share of the trace.
_RIDGE = 1e-12
# In one turn a level may fall by 70% or treble, and no more.
_LEVEL_STEPS = (-0.7, 2)
# An entry with more leverage than this is fitted by its own parameters, and shows no noise.
_MOST_LEVERAGE = 0.9


class Kymograph(NamedTuple):
    """Row 0 is the pre-bleach image, and the others are frames or runs of frames.

    Attributes:
        signal: Every frame over the pre-bleach image, and over a rough brightness. For
            photoactivation, less that image and over the peak.
        row_of: The row of each frame.
        observed: The mean of `signal` in each row.
        times: The mean time of each row.
        frames: For the model, with two times that stand for each row's frames.
        photons: The number of pixel values behind each entry of `observed`.
        counts: What `observed` = 1 stands for on the detector.
        base: What `observed` = 0 stands for.
        flat: The level of `observed` where there is no spot.
    """

    signal: np.ndarray
    row_of: np.ndarray
    observed: np.ndarray
    times: np.ndarray
    frames: Observation
    photons: np.ndarray
    counts: np.ndarray
    base: np.ndarray
    flat: float


class Levels(NamedTuple):
    """The present estimates of all but the kinetics. `weights` are 1/sd of `observed`."""

    brightness: np.ndarray
    static: np.ndarray
    model: np.ndarray
    weights: np.ndarray

    def corrected(
        self, signal: np.ndarray, flat: float, rows: slice | np.ndarray = slice(None)
    ) -> np.ndarray:
        signal = signal / self.brightness[rows, None]
        return (
            signal / (1 + self.static)
            if flat
            else signal - self.static / self.brightness[rows, None]
        )


def kymograph_of(profiles: Profiles, settings: MovieSettings) -> Kymograph:
    means, layout, before = profiles.means, profiles.layout, int(profiles.times.searchsorted(0))
    if settings.photoactivation:
        base = profiles.reference * bool(profiles.averaged)
        counts = np.full_like(means, np.nanmax(means - base))
        light = np.ones_like(profiles.light)
    else:
        base, reference = np.zeros_like(means), np.maximum(profiles.reference, 1e-30)
        outer = layout.sizes * (np.arange(len(layout.sizes)) >= _OUTER_RINGS * len(layout.sizes))
        seen = outer * np.isfinite(means)
        rough = np.nansum(seen * means, axis=1) / (np.sum(seen * reference, axis=1) + 1e-30)
        counts = np.maximum(rough, _DIMMEST)[:, None] * reference
        light = np.maximum(profiles.light, _DIMMEST * profiles.light.mean())
    signal, flat = (means - base) / counts, float(not settings.photoactivation)

    row_of = np.append(np.zeros(before, int), 1 + runs_of(len(means) - before, _ROWS[-1] - 1))
    members = np.equal.outer(np.arange(row_of[-1] + 1), row_of).astype(float)
    share = members / np.maximum(members.sum(axis=1, keepdims=True), 1)
    times = share @ profiles.times
    spread = np.sqrt(share @ (profiles.times - times[row_of]) ** 2)
    # The mean over a run of frames is that at its mean time ± one standard deviation.
    elapsed = (times + [[-1], [1]] * spread)[:, 1:] + settings.delay
    padding = next(size for size in _ROWS if size >= len(times)) - len(times)
    elapsed = np.pad(elapsed, [(0, 0), (1, padding)]).ravel().clip(math.exp(NEVER))
    shells = Shells(layout.distances, light, layout.firsts)
    response = ring_response(shells, profiles.spot_radius, settings, MOST_RINGS)
    frames = Observation(elapsed, np.log(elapsed), 2 * np.log(profiles.spot_radius), response)

    observed, photons = share @ np.nan_to_num(signal), members.sum(axis=1)[:, None] * layout.sizes
    photons *= members @ np.isnan(signal) == 0
    observed[0], photons[0] = flat, profiles.averaged * layout.sizes
    counts, base = share @ counts, share @ base
    counts[0], base[0] = profiles.reference[0] if flat else counts[1], base[1]
    return Kymograph(signal, row_of, observed, times, frames, photons, counts, base, flat)


def first_levels(data: Kymograph) -> Levels:
    rows, rings = data.observed.shape
    model = np.ones((rows, rings)) if data.flat else data.observed
    return Levels(
        np.ones(rows), np.zeros(rings), model, _weights(data, model, _FIRST_READ_NOISE, 0)
    )


def _weights(data: Kymograph, expected: np.ndarray, read: float, floor: float) -> np.ndarray:
    """For shot noise, `read` noise as a share of a typical pixel's, and a `floor` under
    the error of any ring as a share of a typical one's."""
    level = np.maximum(expected * data.counts + data.base, 0)
    variance = (level + read * level.mean()) / np.maximum(data.photons, 1) / data.counts**2
    # The floor stands for what the model misses, and there is no model before the bleach.
    variance[1:] += floor**2 * np.median(variance)
    weights = (data.photons > 0) / np.sqrt(variance)
    return weights / np.sqrt(np.mean(weights[1:] ** 2))


def neighbour_correlation(residuals: np.ndarray) -> float:
    """Along each row, or 0 unless it is clear."""
    lagged = np.sum(residuals[:, 1:] * residuals[:, :-1]) / (np.sum(residuals**2) + 1e-300)
    return (
        min(float(lagged), _MOST_CORRELATION)
        if lagged > SIGNIFICANT / math.sqrt(residuals.size)
        else 0.0
    )


@dataclass(frozen=True)
class _Projected:
    """The weighted fit with the levels projected out, and then the spot itself."""

    model: KineticModel

    def __call__(self, values: Values, data: tuple[Observation, Array, Array, Array]) -> Array:
        frames, weights, nuisance, target = data
        recovered = self.model._recovered(values, None, frames)
        recovered = recovered.reshape(MOST_RINGS, MOST_RINGS, 2, -1).mean(axis=2)
        start = jnp.reshape(frames.response.start, (MOST_RINGS, MOST_RINGS, 1))
        after = np.arange(recovered.shape[-1]) > 0
        hats = (start - values["mobile_fraction"] * recovered) * after
        hats = hats.transpose(0, 2, 1).reshape(-1, MOST_RINGS)

        design = weights[:, None] * hats
        design -= nuisance @ (nuisance.T @ design)
        gram = design.T @ design
        ridge = _RIDGE * jnp.trace(gram) * np.eye(MOST_RINGS)
        amounts = jnp.linalg.solve(gram + ridge, target @ design)
        return jnp.concatenate([design @ amounts, hats @ amounts])


class Linearised:
    """The problem near some levels, which `improved` then moves."""

    def __init__(self, data: Kymograph, levels: Levels) -> None:
        self.data, self.levels = data, levels
        rows, rings = self._shape = data.observed.shape
        self._padded = (len(np.asarray(data.frames.times)) // 2, MOST_RINGS)
        gain = levels.brightness[:, None] * (1 + data.flat * levels.static)
        self.weights = levels.weights * gain
        self.corrected = levels.corrected(data.observed, data.flat)

        # Photoactivation has no level to measure brightness by, so the first frame sets it.
        self._held = 1 if data.flat else 2
        by_static = levels.model if data.flat else 1 / gain
        columns = np.concatenate(
            [
                np.eye(rows)[self._held :, :, None] * levels.model * self.weights,
                np.eye(rings)[:, None, :] * by_static * self.weights,
            ]
        )
        # An orthonormal basis for these, less any combination that changes nothing.
        columns = self._flat(columns)
        norms = np.linalg.norm(columns, axis=1) + 1e-100
        squares, mixes = np.linalg.eigh(columns @ columns.T / np.outer(norms, norms))
        kept = squares > _REDUNDANT
        self._solver = mixes[:, kept] / np.sqrt(squares[kept]) / norms[:, None]
        self._basis = columns.T @ self._solver
        self.target = self._flat(self.weights * (self.corrected - data.flat))
        self.target -= self._basis @ (self.target @ self._basis)
        self.solved_out = int(kept.sum()) + rings - 1

    def _flat(self, grids: np.ndarray) -> np.ndarray:
        """Padded, and ring after ring, so that neighbours are neighbours in time."""
        padded = np.zeros(grids.shape[:-2] + self._padded[::-1])
        padded[..., : self._shape[1], : self._shape[0]] = grids.swapaxes(-1, -2)
        return padded.reshape(*grids.shape[:-2], -1)

    def _grid(self, flat: np.ndarray) -> np.ndarray:
        return flat.reshape(self._padded[::-1]).T[: self._shape[0], : self._shape[1]]

    def as_grid(self, nodes: np.ndarray) -> np.ndarray:
        """Values at the problem's weighted points, as rows and rings."""
        return self._grid(nodes[: self.target.size])

    def problem(self, model: KineticModel, space: Space, inflation: float = 1.0) -> Problem:
        weights, spare = self._flat(self.weights), sum(self._padded) - self._basis.shape[1]
        data = (self.data.frames, weights, np.pad(self._basis, [(0, 0), (0, spare)]), self.target)
        sampling = Sampling.direct(np.append(weights > 0, 0 * weights))
        accuracy = _ACCURACY * np.abs(self.corrected - self.data.flat)[self.weights > 0].max()
        return Problem(
            Predictor(
                _Projected(model),
                data,
                space,
                sampling,
                unscored=-self.solved_out,
                inflation=inflation,
            ),
            np.append(self.target, 0 * weights)[None],
            [float(accuracy)],
        )

    def residuals(self, nodes: np.ndarray) -> np.ndarray:
        """Weighted, as rows and rings, for what the problem predicted."""
        return self._grid(self.target - nodes[: self.target.size])

    def improved(self, nodes: np.ndarray, reweigh: bool) -> Levels:
        data, levels = self.data, self.levels
        model = data.flat + self._grid(nodes[self.target.size :])
        left = self._flat(self.weights * (self.corrected - model))
        steps = (self._solver @ (left @ self._basis)).clip(*_LEVEL_STEPS)
        split = len(model) - self._held
        brightness = levels.brightness * (1 + np.append([0] * self._held, steps[:split]))
        static = levels.static + steps[split:] * (1 + data.flat * levels.static)
        weights = self._likeliest_weights(nodes, model) if reweigh else levels.weights
        return Levels(brightness, static, model, weights)

    def _likeliest_weights(self, nodes: np.ndarray, model: np.ndarray) -> np.ndarray:
        levels, leverage = self.levels, self._grid(np.sum(self._basis**2, axis=1))
        judged = (levels.weights > 0) & (leverage < _MOST_LEVERAGE)
        judged[:2] = False  # The first rows are largely fitted by their own parameters.
        squares = (self.residuals(nodes)[judged] / levels.weights[judged]) ** 2
        squares /= 1 - leverage[judged]
        expected = model * levels.brightness[:, None] * (1 + self.data.flat * levels.static)

        def cost(weights: np.ndarray) -> float:
            w = weights[judged] ** 2
            return w.size * math.log(np.mean(w * squares) + 1e-300) - np.log(w).sum()

        choices = product(_READ_NOISES, _FLOORS)
        weights = min((_weights(self.data, expected, *c) for c in choices), key=cost)
        # A misfit that lasts is not evidence, frame after frame, against the pre-bleach
        # image, whose own error is only the part of the noise that does not last.
        lasting = neighbour_correlation(self.residuals(nodes)[1:].T)
        weights[0] *= math.sqrt(1 + lasting) / (1 - lasting)
        return weights
