"""Movies of cells that are not round, made without the code under test. Lengths are in µm.

The truth is solved on a mesh twice as fine as the pixels, by a Crank-Nicolson scheme.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, sparse, special
from scipy.sparse.linalg import splu

PIXEL, SIDE, INTERVAL, BEFORE, AFTER, D, MOBILE = 0.2, 80, 0.15, 6, 44, 1.5, 0.8
T = np.arange(-BEFORE, AFTER) * INTERVAL
_STEP, _SUBSTEPS = PIXEL / 2, 8


def grid(fields=1):
    """x and y, turned so that nothing lies along the pixels."""
    y, x = (np.indices((2 * SIDE * fields,) * 2) - (2 * SIDE * fields - 1) / 2) * _STEP
    return 0.9 * x + 0.436 * y, 0.9 * y - 0.436 * x


def blob(x, y, a=6.5, b=5.0):
    """Below 1 inside a lumpy ellipse."""
    return np.hypot(x / a, y / b) / (1 + 0.08 * np.cos(3 * np.arctan2(y, x) + 1))


def soft(distance):
    return special.erfc(distance / 0.3) / 2


def spot(x, y, radius=1.3):
    return soft(np.hypot(x, y) - radius)


@dataclass
class Cell:
    density: np.ndarray
    dose: np.ndarray
    slowed: np.ndarray | float = 1.0
    bleach_time: float = 0.0
    exchange: float = 0.0
    other_light: np.ndarray | float = 0.0
    gain: np.ndarray | float = 1.0


def generator(cell, D):
    inside = cell.density > 0
    index, conductivity = np.cumsum(inside).reshape(inside.shape) - 1, cell.density * cell.slowed
    links = sparse.csr_array((inside.sum(),) * 2)
    for a, b in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        both = inside[a] & inside[b]
        faces = D * np.sqrt(conductivity[a] * conductivity[b])[both] / _STEP**2
        links = links + sparse.csr_array((faces, (index[a][both], index[b][both])), links.shape)
    links = links + links.T
    return sparse.diags_array(1 / cell.density[inside]) @ (
        links - sparse.diags_array(links.sum(axis=1))
    )


def stepper(matrix, duration, steps):
    half, unit = matrix * duration / steps / 2, sparse.eye_array(matrix.shape[0])
    solve = splu((unit - half).tocsc(), "MMD_AT_PLUS_A").solve

    def advance(u):
        for _ in range(steps):
            u = solve(u + half @ u)
        return u

    return advance


def expected(cell, D=D):
    """The noise-free frames on the fine mesh, with 1 for unit density."""
    cell.density = 1.0 * cell.density
    inside, matrix = cell.density > 0, generator(cell, D)
    dose = 1.5 * cell.dose[inside]
    moving = fixed = np.exp(-dose)
    if cell.bleach_time:
        sink = sparse.diags_array(dose / cell.bleach_time)
        moving = stepper(matrix - sink, cell.bleach_time, 40)(np.ones_like(dose))
    advance, frames = stepper(matrix, INTERVAL, _SUBSTEPS), np.array([cell.density] * len(T))
    for frame in frames[BEFORE:]:
        frame[inside] *= MOBILE * moving + (1 - MOBILE) * fixed
        moving = 1 - (1 - advance(moving)) * np.exp(-cell.exchange * INTERVAL)
    return frames * cell.gain + cell.other_light


def in_pixels(frames):
    """Blurred, cut to the field of view, binned, and fading by a tenth."""
    margin = frames.shape[1] // 2 - SIDE
    frames = ndimage.gaussian_filter(frames, (0, 1.3, 1.3), mode="nearest")
    frames = frames[:, margin : margin + 2 * SIDE, margin : margin + 2 * SIDE]
    fading = np.linspace(1, 0.9, len(frames))[:, None, None]
    return frames.reshape(-1, SIDE, 2, SIDE, 2).mean(axis=(2, 4)) * fading


def recorded(pixels, photons=2000, seed=0):
    rng = np.random.default_rng(seed)
    counts = 2 * rng.poisson(photons * pixels.clip(0)) + rng.normal(100, 3, pixels.shape)
    return counts.round().astype(np.uint16)


def _kinds():
    x, y = grid()
    cell, wide = blob(x, y) < 1, grid(2)
    holes = (np.hypot(x - 2.7, y) < 1.2) | (np.hypot(x + 1, y - 2.6) < 1.1)
    held = 1 + 2.5 * (spot(x - 0.3, y, 1) + spot(x + 3, y - 1, 1) + spot(x - 3, y + 2, 1))
    u, v = wide
    fork = (np.abs(v - np.where(u > 0, 0.6 * u, 0)) < 0.7) | ((np.abs(v + 0.6 * u) < 0.7) & (u > 0))
    tube, beads = (np.abs(y) < 0.8) & (np.abs(x) < 7), 0.8 + 0.5 * np.cos(2.5 * x)
    first, second = np.hypot(x + 3, y) < 4, np.hypot(x - 3.6, y) < 3.6
    return {
        "near edge": Cell(cell, spot(x - 1, y - 3)),
        "half": Cell(cell, soft(x + 0.5)),
        "strip": Cell(cell, soft(np.abs(x - 2) - 0.8)),
        "two spots": Cell(cell, spot(x - 2, y, 1.1) + spot(x + 2, y - 1, 1.1)),
        "holes": Cell(cell & ~holes, spot(x, y)),
        "dome": Cell(np.maximum(1 - blob(x, y, 7, 6) ** 2, 0), spot(x - 3, y)),
        "foci": Cell(cell * held / 2, spot(x, y, 1.6), slowed=1 / held),
        "fork": Cell(fork, spot(u + 1, v, 1.8)),
        "beads": Cell(tube * beads, spot(x - 0.6, y, 1.8)),
        "uneven focus": Cell(tube, spot(x - 0.6, y, 1.8), gain=beads),
        "cropped": Cell(blob(u + 6, v, 10, 12) < 1, spot(u - 1.5, v, 1.5)),
        "open strip": Cell(np.ones_like(u), soft(np.abs(u) - 1)),
        "touching": Cell(
            first & (x < 0.45), spot(x + 1.5, y), other_light=1.0 * (second & (x >= 0.45))
        ),
        "nucleus": Cell(
            blob(x, y, 4.5, 3.5) < 1,
            spot(x - 2, y),
            other_light=0.3 * ((blob(x, y, 4.5, 3.5) >= 1) & (blob(x, y, 7.5, 6.5) < 1)),
        ),
        "slow bleach": Cell(cell, spot(x - 1, y - 2), bleach_time=0.8),
        "round and slow": Cell(np.hypot(x, y) < 6.5, spot(x, y), bleach_time=0.8),
        "two zones": Cell(cell, spot(x, y, 2), slowed=np.where(x > 0, 0.25, 1)),
        "refilling": Cell(cell, spot(x - 1, y - 2), exchange=0.8),
    }


KINDS = _kinds()
UNSOUND = ("two zones", "refilling")
