"""Recordings in which more happens than one bleach, made without the code under test."""

import numpy as np
from scipy import ndimage

PIXEL, INTERVAL, BEFORE, D = 0.3, 0.3, 6, 1.0
_Y, _X = np.indices((56, 64))
CELL = np.hypot((_Y - 27.5) / 21, (_X - 31.5) / 25) < 1
SPOT = ndimage.gaussian_filter(1.0 * (np.hypot(_Y - 26, _X - 25) < 6), 0.7)
_SUBSTEPS = 20


def _diffused(u):
    """One frame on, in the closed cell."""
    for _ in range(_SUBSTEPS):
        change = np.zeros_like(u)
        for a, b in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
            flux = D * INTERVAL / _SUBSTEPS / PIXEL**2 * (u[a] - u[b]) * (CELL[a] & CELL[b])
            change[a] -= flux
            change[b] += flux
        u = u + change
    return u


def light(count, bleaches=(BEFORE,), activation=False):
    u = CELL * (0.005 if activation else 1.0)
    frames = []
    for k in range(count):
        if k in bleaches:
            u = u + SPOT * CELL if activation else u * (1 - 0.8 * SPOT)
        frames.append(u)
        u = _diffused(u)
    return np.array(frames)


def recorded(frames, seed=0):
    return (100 + np.random.default_rng(seed).poisson(500 * frames)).astype(np.uint16)


def curve(count=120, bleaches=(10,), t_half=5.0, mobile=1.0):
    """A frame a second. Each bleach takes 60%."""
    moving, fixed = mobile, 1 - mobile
    values = []
    for k in range(count):
        if k in bleaches:
            moving, fixed = 0.4 * moving, 0.4 * fixed
        values.append(moving + fixed)
        moving += (mobile - moving) * (1 - 0.5 ** (1 / t_half))
    return np.array(values)


def write_table(path, seed=0, **columns):
    values = np.transpose(list(columns.values()))
    noisy = (
        values
        + 3 * np.random.default_rng(seed).normal(size=(1000, 4))[: len(values), : len(columns)]
    )
    rows = np.column_stack([np.arange(len(values)), noisy])
    np.savetxt(path, rows, "%.3f", ",", header=",".join(["time (s)", *columns]), comments="")
    return path
