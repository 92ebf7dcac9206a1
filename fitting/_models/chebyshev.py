"""Interpolation of smooth functions from few points."""

import numpy as np


def chebyshev_nodes(
    x: np.ndarray, low: float, high: float, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """Nodes inside (low, high), and the barycentric weights that interpolate at `x`."""
    angles = (np.arange(count) + 0.5) * (np.pi / count)
    nodes = (low + high) / 2 - (high - low) / 2 * np.cos(angles)
    weights = np.sin(angles) * (-1.0) ** np.arange(count) / (x[:, None] - nodes + 1e-300)
    return nodes, weights / weights.sum(axis=1, keepdims=True)
