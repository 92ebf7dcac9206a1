"""Movies with known answers, made without the code under test. Lengths are in pixels.

Each scene is the unbleached share, 1 before the bleach, indexed by time, row and column.
"""

import numpy as np
from scipy import linalg, ndimage, special

PIXEL, INTERVAL, BEFORE = 0.15, 0.25, 5
CENTRE = (45.3, 50.6)


def times(count=40, before=BEFORE):
    return np.arange(-before, count) * INTERVAL


def distances(side=96, centre=CENTRE):
    y, x = np.indices((side, side))
    return np.hypot(y - centre[0], x - centre[1])


def disc(r, radius=10.0, depth=0.8):
    return depth * special.erfc((r - radius) / 1.5) / 2


def _with_pre_bleach(t, bleached):
    return np.where((t < 0)[:, None, None], 1.0, 1 - bleached)


def spread(t, start, D=0.5, mobile=0.8, decay=None, flow=(0, 0)):
    """`start` on an unbounded plane, by Fourier modes. `decay(k², t)` replaces diffusion."""
    side = len(start)
    k = 2 * np.pi * np.fft.fftfreq(3 * side)
    ky, kx = k[:, None], k[: 3 * side // 2 + 1]
    squares, spectrum = (ky**2 + kx**2) / PIXEL**2, np.fft.rfft2(start, (3 * side,) * 2)
    frames = []
    for now in np.maximum(t, 0):
        left = np.exp(-D * squares * now) if decay is None else decay(squares, now)
        moved = np.exp(-1j * now * (ky * flow[0] + kx * flow[1]))
        gain = (mobile * left + 1 - mobile) * moved
        frames.append(np.fft.irfft2(gain * spectrum)[:side, :side])
    return _with_pre_bleach(t, np.array(frames))


def binding_decay(D, k_on, k_off):
    def decay(squares, t):
        grid = np.geomspace(1e-4, squares.max(), 300)
        matrices = [[[-D * s - k_on, k_off], [k_on, -k_off]] for s in grid]
        left = linalg.expm(np.array(matrices) * t).sum(axis=1) @ [k_off, k_on]
        return np.interp(np.log(squares + 1e-9), np.log(grid), left / (k_on + k_off))

    return decay


def gaussian(t, r, dimensions, D=0.5, width=10.0, mobile=0.8):
    """A Gaussian spot spreading in 1, 2 or 3 dimensions, at the distances `r`."""
    squares = width**2 + 8 * D / PIXEL**2 * np.maximum(t, 0)[:, None, None]
    left = (width**2 / squares) ** (dimensions / 2) * np.exp(-2 * r**2 / squares)
    return _with_pre_bleach(t, 0.8 * (mobile * left + (1 - mobile) * left[t >= 0][0]))


def on_sphere(t, angles, radius, D=0.5):
    """A cap spreading over a sphere, by Legendre's polynomials."""
    nodes, weights = np.polynomial.legendre.leggauss(200)
    n = np.arange(60)
    start = disc(radius * np.arccos(nodes))
    amounts = (n + 0.5) * (special.eval_legendre(n[:, None], nodes) @ (weights * start))
    rates = D / PIXEL**2 * n * (n + 1) / radius**2
    modes = special.eval_legendre(n[:, None, None], np.cos(angles))
    decays = amounts * np.exp(-np.outer(np.maximum(t, 0), rates))
    return _with_pre_bleach(t, np.tensordot(decays, modes, 1))


def in_cell(t, start, inside, D=0.5):
    """`start` spreading within a mask, by small steps between neighbouring pixels."""
    u, frames, now = start * inside, [], 0.0
    down, right = inside[1:] & inside[:-1], inside[:, 1:] & inside[:, :-1]
    for until in np.maximum(t, 0):
        steps = int(np.ceil(D / PIXEL**2 * (until - now) * 6))
        for _ in range(steps):
            a = D / PIXEL**2 * (until - now) / steps
            flows = np.diff(u, axis=0) * down, np.diff(u, axis=1) * right
            u = u + a * np.diff(flows[0], axis=0, prepend=0, append=0)
            u += a * np.diff(flows[1], axis=1, prepend=0, append=0)
        frames.append(u)
        now = until
    return _with_pre_bleach(t, np.array(frames)) * inside


def recorded(scene, counts=100, offset=0, fading=0.0, light=1.0, blur=0.0, seed=0):
    """What a camera makes of a scene: blur, uneven light, fading, shot noise, offset."""
    scene = ndimage.gaussian_filter(scene, (0, blur, blur), mode="nearest")
    fade = np.exp(-fading * np.linspace(0, 1, len(scene)))[:, None, None]
    photons = np.random.default_rng(seed).poisson(counts * (light * fade * scene).clip(0))
    return (photons + offset).astype(np.uint16)


def plain_movie(counts=100, seed=0, **kinetics):
    return recorded(spread(times(), disc(distances()), **kinetics), counts, seed=seed)
