"""Two filters of `scipy.ndimage`, in forms that are far quicker on a whole movie."""

import itertools

import numpy as np
from scipy import fft, sparse


def sampled(images: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each image at the same `points`, of shape (2, ...): `map_coordinates` of order 1."""
    shape = images.shape[1:]
    flat = points.reshape(2, -1)
    last = np.subtract(shape, 1)[:, None]
    below, beyond = np.divmod(flat.clip(0, last), 1)
    pixels = []
    weights = []
    for corner in itertools.product((0, 1), repeat=2):
        step = np.array(corner)[:, None]
        pixels.append(np.ravel_multi_index(tuple(below.astype(int) + step), shape, mode="clip"))
        weights.append(np.prod(np.where(step, beyond, 1 - beyond), axis=0))
    rows = np.tile(np.arange(flat.shape[1]), len(pixels))
    matrix = sparse.csr_array(
        (np.ravel(weights).astype(images.dtype), (rows, np.ravel(pixels))),
        (flat.shape[1], images[0].size),
    )
    return (matrix @ images.reshape(len(images), -1).T).T.reshape(-1, *points.shape[1:])


def broadly_smoothed(values: np.ndarray, width: float, axis: int) -> np.ndarray:
    """`gaussian_filter1d` for a `width` of several points, at a cost that does not grow with it."""
    along = np.moveaxis(values, axis, -1)
    waves = np.pi * np.arange(along.shape[-1]) / along.shape[-1]
    # Beyond these, a wave keeps less than 1e-8 of its height.
    waves = waves[waves * width < 6]
    cosines = fft.idct(np.eye(len(waves), along.shape[-1]), norm="ortho").astype(values.dtype)
    kept = np.exp(-((waves * width) ** 2) / 2).astype(values.dtype)
    return np.moveaxis((along @ cosines.T * kept) @ cosines, -1, axis)
