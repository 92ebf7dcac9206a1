"""The figures that a curve's analysis would need, read off a movie's rings."""

import math

import numpy as np
from scipy.optimize import least_squares

from ..movie_settings import MovieSettings


def spot_shape(
    radii: np.ndarray, profile: np.ndarray, weights: np.ndarray, settings: MovieSettings
) -> tuple[float, float]:
    """r_e and K of the first frame: of a Gaussian, or of Axelrod's form if it is named."""
    seen = weights > 0
    if seen.sum() < 3:
        return math.nan, math.nan
    radii = radii[seen]
    profile = profile[seen]
    weights = weights[seen]

    def residuals(p: np.ndarray) -> np.ndarray:
        dose = p[1] * np.exp(-2 * (radii / p[0]) ** 2)
        shape = np.exp(-dose) if settings.is_axelrod else 1 - dose
        return weights * ((dose if settings.photoactivation else shape) - profile)

    width, K = least_squares(residuals, [radii[-1] / 4, 0.5], bounds=(1e-9, np.inf)).x
    return float(width), float(K)
