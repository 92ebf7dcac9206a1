"""The paper's exact solutions (appendices 4 and 5), to test the schemes against."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._checks import non_negative, static_count, static_length
from ._grids import Ring, Square


def fourier_solution(
    grid: Ring | Square,
    D: ArrayLike,
    times: ArrayLike,
    *,
    width: float = 1.0,
    modes: int | None = None,
) -> Array:
    """The periodic diffusion equation solved from u0 = exp(-r²/width²), on `grid`.

    A `Ring` gives the 1D solution and a `Square` the 2D one, which is the product of
    two 1D solutions.

    Args:
        grid: Sets the period, and the points at which the series is summed.
        D: The diffusion coefficient in µm²/s.
        times: Seconds, none negative.
        width: The 1/e radius of the initial peak in µm.
        modes: The number of cosines. The default reaches rounding error, at time 0
            only if the peak has died away by the edge of the grid.

    Returns:
        One state for each of `times`, of shape `(*times.shape, *grid.shape)`.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> u = jufdm.fourier_solution(ring, D=0.1, times=7.5)
        >>> round(float(u[ring.centre]), 4)  # 1/√(1 + 4 D t)
        0.5
    """
    if not isinstance(grid, Ring | Square):
        raise TypeError(f"fourier_solution needs a Ring or a Square, but got {grid!r}.")
    width = static_length("width", width)
    if modes is None:
        modes = max(256, math.ceil(2 * grid.length / width))
    modes = static_count("modes", modes, least=1)
    wavenumbers = 2 * np.pi / grid.length * np.arange(modes)
    cosines = np.cos(np.outer(wavenumbers, grid.x))
    terms = _coefficients(wavenumbers, grid.length / 2, width)[:, None] * cosines

    if jnp.ndim(D) != 0:
        raise ValueError(f"D must be one number, but got shape {jnp.shape(D)}.")
    spread = (non_negative("D", D) * non_negative("times", times))[..., None]
    decay = jnp.exp(-spread * jnp.asarray(wavenumbers**2, spread.dtype))
    line = jnp.matmul(decay, jnp.asarray(terms, spread.dtype), precision="highest")
    return line if grid.ndim == 1 else line[..., :, None] * line[..., None, :]


def _coefficients(k: np.ndarray, half: float, width: float) -> np.ndarray:
    """The cosine coefficients of exp(-x²/width²) on [-half, half].

    The paper multiplies exp(-b²) by erfi(b ± ia), and the second overflows as the first
    underflows. The Faddeeva function holds their product, which stays small.
    """
    from scipy.special import wofz  # Slow to import, and needed only here.

    a, b = half / width, k * width / 2
    tails = np.exp(-(a**2) - 2j * a * b) * wofz(1j * a - b)
    integrals = width * math.sqrt(math.pi) * (np.exp(-(b**2)) - tails.real)
    return integrals / half * np.where(k == 0, 0.5, 1.0)
