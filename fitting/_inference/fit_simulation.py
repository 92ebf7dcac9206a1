"""Fit a simulation that a user writes, and a measured profile."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from .._arrays import as_numbers
from .._errors import InputError, choice
from .._optimise.solve import Optimizer
from .._results.fit import Fit
from .inference import Inference


def fit_simulation(
    simulation: Callable[..., Array],
    observed: ArrayLike,
    start: Mapping[str, float] | Sequence[Mapping[str, float]],
    *,
    t: ArrayLike | None = None,
    weights: ArrayLike | None = None,
    fix: Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
    units: Mapping[str, str] | None = None,
    optimizer: Optimizer = None,
    bootstrap: int = 0,
    seed: int = 0,
    name: str = "",
) -> Fit:
    """Fit the parameters of any differentiable simulation. `Inference` does this and more.

    Args:
        simulation: `simulation(**parameters)` returns an array shaped like `observed`.
            It runs under `jit` in float64.
        observed: The data. NaN marks a missing point.
        start: A value for each parameter, or a list of such starts. A parameter that
            starts positive stays so, unless its lower bound is negative or None.
        t: The time of each row, for the figure.
        weights: 1/variance of each point, up to a common factor.
        fix: Parameters to hold, by name.
        bounds: `(low, high)` by name.
        units: By name, for the report.
        optimizer: Any optax optimiser. The default is damped Gauss-Newton.
        bootstrap: The number of resamples for a second set of intervals.
        seed: Seeds them.
        name: For the report.

    Returns:
        The least-squares fit, with a profile interval for each parameter.

    Example:
        >>> t = np.linspace(0, 5, 50)
        >>> fit = fitting.fit_simulation(lambda k: jnp.exp(-k * t), np.exp(-0.8 * t), {"k": 1.0})
        >>> round(fit.parameters["k"].value, 3)
        0.8
    """
    inference = Inference(
        simulation,
        observed,
        start,
        t=t,
        weights=weights,
        fix=fix,
        bounds=bounds,
        units=units,
        name=name,
    )
    return inference.fit(optimizer=optimizer, bootstrap=bootstrap, seed=seed)


def fit_profile(
    r: ArrayLike,
    intensity: ArrayLike,
    *,
    profile: str = "gaussian",
    weights: ArrayLike | None = None,
) -> Fit:
    """Estimate `effective_radius` (r_e) and `depth` (K) from the first post-bleach profile.

    Args:
        r: The distance from the spot's centre in µm.
        intensity: The first post-bleach frame over the pre-bleach one, so 1 far out.
        profile: `"gaussian"` or `"axelrod"`. Use the same one to fit the curve.
        weights: 1/variance of each point, such as the number of pixels in its ring.

    Returns:
        The fit of 1 - K exp(-2r²/r_e²), or for `"axelrod"` of exp(-K exp(-2r²/r_e²)).

    Example:
        >>> r = np.linspace(0, 4, 30)
        >>> fit = fitting.fit_profile(r, 1 - 0.6 * np.exp(-2 * r**2 / 1.5**2))
        >>> round(fit.parameters["effective_radius"].value, 3)
        1.5
    """
    choice("profile", profile, ("gaussian", "axelrod"))
    radii = as_numbers("r", r)
    values = as_numbers("intensity", intensity)
    if (
        radii.ndim != 1
        or radii.shape != values.shape
        or not np.isfinite(radii).all()
        or not np.nansum(values < 1)
    ):
        raise InputError(
            "A profile needs a radius for each intensity, and values below 1 in the spot."
        )

    def shape(effective_radius: Array, depth: Array) -> Array:
        dose = depth * jnp.exp(-2 * (radii.copy() / effective_radius) ** 2)
        return 1 - dose if profile == "gaussian" else jnp.exp(-dose)

    depth = 1 - float(np.nanmin(values))
    starts = [{"effective_radius": np.abs(radii).max() / k, "depth": depth} for k in (1, 3, 10)]
    fit = fit_simulation(shape, values, starts, t=radii, weights=weights)
    return replace(
        fit, model=f"{profile} profile", settings={"axes": ["radius (µm)", "normalised intensity"]}
    )
