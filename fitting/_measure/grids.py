"""The even grid in log t on which shapes are kept, and even points in a cube."""

import numpy as np

# Between entries this far apart in log t, a cubic follows any recovery to 1e-5.
LOG_STEP = 0.125
# The steps of a lattice must be far from any fraction, and from each other.
_IRRATIONALS = np.sqrt([1.25, 2, 3, 7, 11]) + 0.5


def cubic_weights(positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The four nearest entries to each position on a grid, and their weights."""
    below = np.floor(positions)
    x = positions - below
    weights = [
        -x * (x - 1) * (x - 2) / 6,
        (x + 1) * (x - 1) * (x - 2) / 2,
        -(x + 1) * x * (x - 2) / 2,
        (x + 1) * x * (x - 1) / 6,
    ]
    return below.astype(int)[:, None] + np.arange(-1, 3), np.transpose(weights)


def lattice(count: int, dimensions: int) -> np.ndarray:
    """Points that fill a unit cube more evenly than random ones, with a row for each dimension."""
    steps = np.append(1 / count, _IRRATIONALS)[:dimensions]
    return np.outer(steps, np.arange(count) + 0.5) % 1
