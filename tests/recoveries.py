"""Recoveries of many shapes, each scaled to a half time of 1. None comes from the package."""

import functools

import closed_forms as exact
import numpy as np
from scipy import optimize, special

DEPTH, MOBILE, BEFORE = 0.7, 0.85, 10


def _sharp_ball(t):
    waves = np.exp(np.arange(-5, 8, 0.004))
    shares = special.spherical_jn(1, waves) ** 2 * waves
    return np.exp(-np.outer(t, waves**2)) @ shares / shares.sum()


SHAPES = {
    "exponential": lambda t: np.exp(-t),
    "sharp disc": exact.left_disc,
    "Gaussian": lambda t: exact.left_gaussian(t, 1.25),
    "two phases": lambda t: 0.55 * np.exp(-12 * t) + 0.45 * np.exp(-t),
    "binding": lambda t: exact.left_binding(t, D=4, k_on=0.6, k_off=0.5, radius=1.5),
    "disc in a cell of 3 radii": lambda t: exact.left_disc_in_cell(t, 3, modes=600),
    "3D, sharp": _sharp_ball,
    "3D, Gaussian": lambda t: exact.left_gaussian_ball(t, 1.2),
    "anomalous, α = 0.72": lambda t: exact.left_disc(t**0.72),
    "strip": exact.left_strip,
    "three phases": lambda t: 0.4 * np.exp(-16 * t) + 0.35 * np.exp(-4 * t) + 0.25 * np.exp(-t),
    "two diffusing species": lambda t: 0.6 * exact.left_disc(8 * t) + 0.4 * exact.left_disc(t),
    "cap on a sphere": lambda t: exact.left_cap(t, 1.5, modes=600),
}


@functools.cache
def left(name):
    """The share of the recovery that is still to come, against t/t½."""
    start, end = SHAPES[name](np.array([0, 1e14]))

    def scaled(t):
        return (SHAPES[name](t) - end) / (start - end)

    t_half = optimize.brentq(lambda t: scaled(np.array([t]))[0] - 0.5, 1e-5, 1e3)
    return lambda t: scaled(t * t_half)


def times(frames=200):
    return exact.frames(frames, 1.0, BEFORE)


def clean(name, t_half, frames=200, mobile=MOBILE):
    return exact.curve(times(frames), lambda t: left(name)(t / t_half), DEPTH, mobile)


def noisy(name, t_half, noise, count, seed=0, frames=200, mobile=MOBILE):
    rng = np.random.default_rng(seed)
    return clean(name, t_half, frames, mobile) + rng.normal(0, noise, (count, BEFORE + frames))
