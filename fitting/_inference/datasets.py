"""The data of each experiment, and what is known of its noise."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._arrays import as_numbers
from .._errors import InputError, choice

# The name of a data set that was not given in a dict.
ONLY = ""
# A simulation is trusted to this share of the data's size, so that exact data converge.
_ACCURACY = 1e-8
# Noise in proportion to the signal stops falling at this share of the peak, as a zero has none.
_FAINTEST = 1e-6


class Dataset(NamedTuple):
    """One experiment.

    Attributes:
        observed: NaN marks a missing point.
        times: Of each row.
        weights: 1/variance of each point, and 0 for one that is skipped. If the noise is fitted,
            they have a mean of 1. If it is proportional, they are for a signal of 1.
    """

    name: str
    observed: np.ndarray
    times: np.ndarray
    weights: np.ndarray
    is_noise_fitted: bool
    is_proportional: bool

    @property
    def used(self) -> np.ndarray:
        return self.weights > 0

    @property
    def points(self) -> int:
        return int(self.used.sum())

    @property
    def size(self) -> float:
        return float(np.abs(self.observed[self.used]).max()) or 1.0

    def weights_at(self, signal: Any) -> np.ndarray:
        if not self.is_proportional:
            return self.weights
        return self.weights / (np.square(signal) + (_FAINTEST * self.size) ** 2)

    @property
    def least_variance(self) -> float:
        return (_ACCURACY * (1.0 if self.is_proportional else self.size)) ** 2


def in_words(name: str) -> str:
    return "the data" if name == ONLY else f"the data {name!r}"


def datasets_from(observed: Any, t: Any, weights: Any, noise: Any) -> list[Dataset]:
    """All but `observed` may be one for every set, or a dict for some of them."""
    arrays = dict(observed) if isinstance(observed, Mapping) else {ONLY: observed}
    if not arrays or not all(isinstance(name, str) for name in arrays):
        raise InputError("observed takes an array, or a dict of one or more arrays by name.")
    options = {"t": t, "weights": weights, "noise": noise}
    for option, given in options.items():
        if isinstance(given, Mapping) and (unknown := given.keys() - arrays.keys()):
            raise InputError(f"{option} names {unknown.pop()!r}, which observed does not hold.")

    def for_one(name: str) -> list[Any]:
        return [own.get(name) if isinstance(own, Mapping) else own for own in options.values()]

    return [_dataset(name, array, *for_one(name)) for name, array in arrays.items()]


def _dataset(name: str, observed: Any, t: Any, weights: Any, noise: Any) -> Dataset:
    data = np.atleast_1d(as_numbers("observed", observed))
    times = np.arange(len(data), dtype=float) if t is None else as_numbers("t", t)
    weights = _per_point("weights", 1 if weights is None else weights, data)
    if not np.all((weights >= 0) & (weights < np.inf)) or times.shape != data.shape[:1]:
        raise InputError(
            "t needs an entry for each row, and weights a number, 0 or more, for each point of "
            f"{in_words(name)}, whose shape is {data.shape}."
        )
    used = np.isfinite(data) & (weights > 0)
    if not used.any():
        raise InputError(f"There are too few points: none in {in_words(name)} is a number.")

    kind, level = _kind_and_level(noise)
    if level is None:
        variance = weights[used].mean()
    else:
        deviation = np.where(used, _per_point("noise", level, data), 1)
        if not np.all((deviation > 0) & (deviation < np.inf)):
            raise InputError(
                f"The noise of {in_words(name)} must be a positive number, or one for each point."
            )
        variance = deviation**2
    weights = used * weights / variance
    return Dataset(name, data, times, weights, level is None, kind == "proportional")


def _kind_and_level(noise: Any) -> tuple[str, Any]:
    if noise is None or isinstance(noise, str):
        noise = (noise or "constant", None)
    if not (isinstance(noise, tuple | list) and len(noise) == 2 and isinstance(noise[0], str)):
        return "constant", noise
    choice("noise", noise[0], ("constant", "proportional"))
    return noise[0], noise[1]


def _per_point(option: str, given: Any, data: np.ndarray) -> np.ndarray:
    """NaN, which every check refuses, if the shapes do not match."""
    numbers = as_numbers(option, given)
    try:
        return np.broadcast_to(numbers, data.shape)
    except ValueError:
        return np.full(data.shape, np.nan)
