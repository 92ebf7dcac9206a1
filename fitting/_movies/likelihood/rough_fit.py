"""Quick fits with no intervals: for a start, and to try other explanations of a movie."""

import functools
from collections.abc import Callable, Collection
from typing import NamedTuple, Protocol

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from ..._models.kinetic_model import KineticModel
from ..._optimise.space import Coordinate, Space
from .mode_likelihood import Crossing, ModeData, evaluated, evaluator, prior_residual

# D is first tried at this many values.
_TRIED = 25
# At the smallest, the fastest mode has this rate × time at the end of the movie.
_SLOWEST_DECAY = 0.02
# At the largest, the slowest mode has this rate × time at the second frame.
_FASTEST_DECAY = 3
_MOBILE_GUESS = 0.9
# A droplet is tried with these Biot numbers.
_BIOTS = (0.01, 0.3, 3, 30)
# Its fading is searched for within this many factors of e over the whole movie.
_FADING_REACH = 5
# A fit, and a correction that follows from it, are found in turn this often.
ROUNDS = 3
# A parameter stays within this factor of its start, which keeps its modes finite.
_REACH = 1e4
# The mobile fraction may leave 0 to 1, so that a wrong model shows itself there.
_MOBILE_RANGE = (-1, 3)
# A step that lowers χ² by less than this is the last. Rivals must differ by 4 or more.
_LEAST_GAIN = 0.02
# A search that takes more steps than this is creeping along a flat valley.
_MOST_EVALUATIONS = 30
# Over a shorter step, a slope is lost in the rounding of a very permeable droplet's modes.
SLOPE_STEP = 1e-5

Residuals = Callable[[dict[str, float]], np.ndarray]


class Edge(Protocol):
    def crossing(self, pattern: np.ndarray) -> Crossing:
        """What crosses the edge, for the bleach with these amplitudes in the first modes."""


class RoughFit(NamedTuple):
    model: KineticModel
    values: dict[str, float]
    squares: float
    variance: float
    data: ModeData


def has_pre_bleach(data: ModeData) -> bool:
    """Whether the unbleached sample is known, from an image or because it is even."""
    return bool(data.weights[0])


def nuisances(model: KineticModel, data: ModeData) -> list[Coordinate]:
    """The bleach's duration, and a droplet's fading.

    The first shows only beside an immobile pattern that it did not smooth.
    """
    longest = data.longest_bleach * model._is_spatial
    step = float(data.elapsed[2] - data.elapsed[1])
    found = [Coordinate("bleach_time", 0, float(longest), scale=step, hard=(True, True))]
    if data.fading is not None:
        rate = float(data.fading.rate)
        scale = 1 / float(data.fading.clock[-1])
        reach = _FADING_REACH * scale * bool(data.fading.weight)
        found.append(
            Coordinate("fading", rate - reach, rate + reach, scale=scale, hard=(not reach,) * 2)
        )
    return found


def first_guess(model: KineticModel, data: ModeData, radius: float | None) -> dict[str, float]:
    """The plain diffusion that fits best, among values of D far apart, in a droplet of `radius`."""
    eigenvalues = data.eigenvalues[1:][data.is_fitted[1:] > 0]
    slowest = _SLOWEST_DECAY / (eigenvalues.max() * data.elapsed[-1])
    fastest = _FASTEST_DECAY / (eigenvalues.min() * (data.elapsed[2] - data.elapsed[1]))
    levels = {"mobile_fraction": _MOBILE_GUESS if has_pre_bleach(data) else 1.0, "bleach_time": 0.0}
    guesses = [{"D": float(D), **levels} for D in np.geomspace(slowest, fastest, _TRIED)]
    if data.fading is not None and radius:
        guesses = [
            guess | {"permeability": biot * guess["D"] / radius, "fading": float(data.fading.rate)}
            for guess in guesses[::2]
            for biot in _BIOTS
        ]
    misfit = _residuals_of(model, data)
    return min(guesses, key=lambda values: np.sum(misfit(values) ** 2))


def residuals(model: KineticModel, values: dict[str, float], data: ModeData) -> np.ndarray:
    return _residuals_of(model, data)(values)


def _residuals_of(model: KineticModel, data: ModeData) -> Residuals:
    evaluate = evaluator(model, data)
    return lambda values: data.whitened(data.observed - evaluate(values).fitted)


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
    return edge is not None or (data.mixing is not None and data.fading is None)


def rough_fit(
    model: KineticModel,
    start: dict[str, float],
    data: ModeData,
    edge: Edge | None,
    held: Collection[str] = (),
) -> RoughFit:
    """Fit a model whose parameters are positive. Those that are `held` stay at their start."""
    own = [Coordinate(n, start[n] / _REACH, start[n] * _REACH, positive=True) for n in model._units]
    mobile = Coordinate("mobile_fraction", *(_MOBILE_RANGE if has_pre_bleach(data) else (1, 1)))
    coordinates = [*own, mobile, *nuisances(model, data)]
    space = Space(
        [
            c._replace(low=start[c.name], high=start[c.name]) if c.name in held else c
            for c in coordinates
        ]
    )
    x = np.array(space.encode(start))
    data = with_pattern(model, space.decode(x.tolist()), data, edge)
    x, squares = _minimum(model, data, space, x)
    return RoughFit(model, space.decode(x.tolist()), squares, squares / max(data.freedom, 1), data)


def _minimum(
    model: KineticModel, data: ModeData, space: Space, start: np.ndarray
) -> tuple[np.ndarray, float]:
    """The coordinates and their squares."""
    x = start.copy()
    misfit = _residuals_of(model, data)

    @functools.lru_cache(maxsize=1)  # The slopes are asked for where the last step ended.
    def unscaled(*free: float) -> np.ndarray:
        x[space.free] = free
        values = space.decode(x.tolist())
        return np.append(misfit(values)[:, data.is_fitted > 0], prior_residual(values, data))

    scale = float(np.linalg.norm(unscaled(*start[space.free]))) or 1.0

    def scaled(free: np.ndarray) -> np.ndarray:
        return unscaled(*free) / scale

    found = least_squares(
        scaled,
        start[space.free],
        jac=lambda free: approx_fprime(free, scaled, SLOPE_STEP),
        bounds=space.box[:, space.free],
        method="dogbox",
        ftol=_LEAST_GAIN / max(data.freedom, 1),
        max_nfev=_MOST_EVALUATIONS,
    )
    x[space.free] = found.x
    return x, 2 * found.cost * scale**2
