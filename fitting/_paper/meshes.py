"""The paper's meshes, and long linear runs on them."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

import jufdm

from .item import msd

D = 0.1
LENGTH = 12.0
END = 300.0
RING = jufdm.Ring(LENGTH, 120)
SQUARE = jufdm.Square(LENGTH, 120)
Method = Literal["explicit", "semi_implicit"]
STEPPERS = {"explicit": jufdm.explicit, "semi_implicit": jufdm.semi_implicit}
HUNDREDTHS = tuple(k / 100 for k in range(1, 11))


def ring_of(dx: float, length: float = LENGTH) -> jufdm.Ring:
    """With exactly this spacing, and as near to `length` as that allows."""
    points = 2 * round(length / 2 / dx)
    return jufdm.Ring(points * dx, points)


def matrix_of(linear: Callable[[np.ndarray], object], ring: jufdm.Ring) -> np.ndarray:
    """What a linear map does to the half of a symmetric state from the centre on."""
    half = slice(ring.centre, None)
    return np.asarray(linear(1.0 * np.equal.outer(ring.r[half], ring.r)))[:, half].T


class Spreading(NamedTuple):
    """A peak as a scheme spreads it, and as the Fourier solution does."""

    x: np.ndarray
    times: np.ndarray
    states: np.ndarray
    exact: np.ndarray

    @property
    def msd(self) -> np.ndarray:
        return msd(self.states, self.exact)

    @property
    def first_peak(self) -> float:
        return float(self.msd[self.times < 12].max())


def spread(dx: float, dy: float | None, dt: float, method: Method, rows: int = 300) -> Spreading:
    """exp(-x²) at so many times up to the first step past 300 s. With no `dy`, the 1D-FDM
    beside the 1D solution; else the 1D-uFDM beside the central row of the 2D one.

    A step is linear, so a million of them are a power of its matrix.
    """
    ring = ring_of(dx)
    op = jufdm.fdm(ring) if dy is None else jufdm.ufdm(ring, dy)
    steps = int(np.ceil(END / rows / dt - 1e-9))
    leap = np.linalg.matrix_power(matrix_of(STEPPERS[method](op, D, dt), ring), steps)
    times = np.arange(np.ceil(END / (steps * dt) - 1e-9) + 1) * steps * dt
    halves = [np.exp(-(ring.x[ring.centre :] ** 2))]
    for _ in times[1:]:
        halves.append(leap @ halves[-1])
    states = np.array(halves)[:, np.abs(np.arange(ring.points) - ring.centre)]
    line = np.asarray(jufdm.fourier_solution(ring, D, times))
    return Spreading(ring.x, times, states, line if dy is None else line * line[:, [ring.centre]])


def near_limit(dx: float, dy: float, method: Method) -> float:
    """The time step of the paper's sweeps: a tenth short of its limit."""
    return 0.9 * jufdm.paper_dt(jufdm.ufdm(ring_of(dx), dy), D, method=method)
