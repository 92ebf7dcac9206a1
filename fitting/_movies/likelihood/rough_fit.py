"""Quick fits with no intervals: for a start, and to try other explanations of a movie."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import least_squares

from ..._models.kinetic_model import KineticModel
from ..._models.kinetics import DIFFUSION
from ..._optimise.space import Coordinate, Space
from .mode_likelihood import Crossing, ModeData, evaluated

# D is first tried at this many values, from where the fastest mode barely moves in the whole
# movie to where the slowest is gone by the second frame.
_TRIED, _BARELY, _GONE = 25, 0.02, 3
_MOBILE_GUESS = 0.9
# What leaves the modes is worked out from the last fit, and this often again.
_PATTERN_ROUNDS = 3
# Enough for a start, and for differences in χ² of about 0.1.
_TOLERANCE, _MOST_EVALUATIONS = 1e-6, 30


class Edge(Protocol):
    def crossing(self, pattern: np.ndarray) -> Crossing:
        """For the bleach with these amplitudes in the first modes."""


class RoughFit(NamedTuple):
    values: dict[str, float]
    squares: float
    variance: float
    data: ModeData


def has_pre_bleach(data: ModeData) -> bool:
    """Whether the unbleached sample is known, from an image or because it is even."""
    return bool(data.weights[0])


def bleach_time(model: KineticModel, data: ModeData) -> Coordinate:
    """The bleach's duration. It shows only beside an immobile pattern that it did not smooth."""
    longest = data.longest_bleach * model._is_spatial
    step = float(data.elapsed[2] - data.elapsed[1])
    return Coordinate("bleach_time", 0, float(longest), scale=step, hard=(True, True))


def first_guess(data: ModeData) -> dict[str, float]:
    """The plain diffusion that fits best, among values of D far apart."""
    eigenvalues = data.eigenvalues[data.is_fitted > 0]
    slowest = _BARELY / (eigenvalues.max() * data.elapsed[-1])
    fastest = _GONE / (eigenvalues.min() * (data.elapsed[2] - data.elapsed[1]))
    levels = {"mobile_fraction": _MOBILE_GUESS if has_pre_bleach(data) else 1.0, "bleach_time": 0.0}
    guesses = [{"D": float(D), **levels} for D in np.geomspace(slowest, fastest, _TRIED)]
    return min(guesses, key=lambda values: np.sum(residuals(DIFFUSION, values, data) ** 2))


def residuals(model: KineticModel, values: dict[str, float], data: ModeData) -> np.ndarray:
    return data.whitened(data.observed - evaluated(model, values, data).fitted)


def with_pattern(
    model: KineticModel, values: dict[str, float], data: ModeData, edge: Edge | None
) -> ModeData:
    """The data, with the pattern of this fit and the flux over any edge that follows from it."""
    if not leans_on_pattern(data, edge):
        return data
    pattern = np.append(data.pattern[0], evaluated(model, values, data).pattern[1:])
    return data._replace(pattern=pattern, crossing=edge.crossing(pattern) if edge else None)


def leans_on_pattern(data: ModeData, edge: Edge | None) -> bool:
    """Whether light leaves the modes, so that the prediction needs the pattern of the last fit."""
    return edge is not None or data.mixing is not None


def rough_fit(
    model: KineticModel, start: dict[str, float], data: ModeData, edge: Edge | None
) -> RoughFit:
    """For a model whose parameters are positive."""
    own = [
        Coordinate(name, start[name] / 1e4, start[name] * 1e4, positive=True)
        for name in model._units
    ]
    mobile = Coordinate("mobile_fraction", *((-1, 3) if has_pre_bleach(data) else (1, 1)))
    space = Space([*own, mobile, bleach_time(model, data)])
    x = np.array(space.encode(start))

    def values_of(free: np.ndarray) -> dict[str, float]:
        x[space.free] = free
        return space.decode(x.tolist())

    for _ in range(_PATTERN_ROUNDS if leans_on_pattern(data, edge) else 1):
        data = with_pattern(model, space.decode(x.tolist()), data, edge)
        scale = math.sqrt(np.sum(residuals(model, space.decode(x.tolist()), data) ** 2)) or 1.0
        found = least_squares(
            lambda free, data=data, scale=scale: (
                residuals(model, values_of(free), data).ravel() / scale
            ),
            x[space.free],
            bounds=space.box[:, space.free],
            method="dogbox",
            ftol=_TOLERANCE,
            max_nfev=_MOST_EVALUATIONS,
        )
        values = values_of(found.x)
    squares = 2 * found.cost * scale**2
    return RoughFit(values, squares, squares / max(data.freedom, 1), data)
