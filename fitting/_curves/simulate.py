"""Simulate a recovery, and fit models that a user writes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from .._arrays import as_numbers, check_times
from .._errors import InputError, choice, number
from .._models.bleach_profiles import AXELROD_DEEPEST
from .._models.kinetic_model import KINETICS
from .._optimise.solve import Optimizer
from .._optimise.space import require_known
from .._results.fit import Fit, as_fit
from .._settings import Settings, checked_bounds, checked_fix
from .fit_curves import SETTING_NAMES, settings_from
from .function_fit import fit_function
from .signal import UNITS, Signal, frames_of

LEVELS = {"depth": 0.7, "mobile_fraction": 1.0}


def complete_values(settings: Settings, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter of the model: those given, and defaults for the levels."""
    if settings.model == "auto":
        raise InputError("Choose one model here: auto is for fitting.")
    baseline = 0.0 if settings.photoactivation else 1.0
    values = {**LEVELS, "baseline": baseline if settings.baseline is None else settings.baseline}
    if settings.fading is not None:
        values["fading"] = 0.0 if settings.fading == "fit" else settings.fading
    values |= {**settings.fix, **given}
    names = Signal.of(settings, settings.model).parameters
    require_known(names, values)
    if missing := [name for name in names if name not in values]:
        raise InputError(f"The {settings.model} model needs a value for {' and '.join(missing)}.")
    return {name: values[name] for name in names}


def split_values(options: Mapping[str, Any]) -> tuple[Settings, dict[str, float]]:
    """Keyword arguments that mix settings and parameters, as both, checked."""
    settings = settings_from({k: v for k, v in options.items() if k in SETTING_NAMES})
    values = complete_values(settings, {k: v for k, v in options.items() if k not in SETTING_NAMES})
    for name in (*KINETICS[settings.model].parameters, *LEVELS):
        values[name] = number(name, values[name], zero_allowed=name.endswith("fraction"))
    deepest = (
        AXELROD_DEEPEST
        if settings.profile == "axelrod"
        else np.inf
        if settings.photoactivation
        else 1
    )
    for name, most in (
        ("depth", deepest),
        ("mobile_fraction", 1),
        ("slow_fraction", 1),
        ("D_slow", values.get("D")),
    ):
        if name in values and values[name] > most:
            raise InputError(f"{name} can be at most {most:g}, but got {values[name]:g}.")
    return settings, values


def recovery_model(t: ArrayLike, **settings: Any) -> Callable[..., Array]:
    """The FRAP curve at the times `t`, as a JAX function of its parameters by name.

    It can be differentiated, mapped and compiled: `model(D=1.0, depth=0.7)`. The depth
    defaults to 0.7 and the mobile fraction to 1. `settings` are those of `fit_curve`.
    """
    times, checked = as_numbers("t", t), settings_from(settings)
    check_times(times)
    frames, signal = frames_of(times, checked), Signal.of(checked, checked.model)

    def model(**given: Any) -> Array:
        values = {
            name: jnp.asarray(v, float) for name, v in complete_values(checked, given).items()
        }
        return _evaluate(signal, values, frames)

    return model


_evaluate = jax.jit(Signal.__call__, static_argnums=0)


def simulate(t: ArrayLike, *, noise: float = 0.0, seed: int = 0, **options: Any) -> np.ndarray:
    """A recovery curve at the times `t`, with Gaussian noise of this standard deviation.

    `options` are the settings of `fit_curve` and the model's parameters together:
    `simulate(t, D=1.0, radius=1.0, mobile_fraction=0.85)`.
    """
    noise = number("noise", noise, zero_allowed=True)
    settings, values = split_values(options)
    with jax.enable_x64(True):
        curve = np.asarray(recovery_model(t, **vars(settings))(**values))
    rng = np.random.default_rng(int(number("seed", seed, zero_allowed=True)))
    return curve + noise * rng.standard_normal(curve.shape)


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
    """Fit the parameters of any differentiable simulation.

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
    """
    data = np.atleast_1d(as_numbers("observed", observed))
    starts = [checked_fix(s) for s in ([start] if isinstance(start, Mapping) else start)]
    if not starts or not starts[0] or any(s.keys() != starts[0].keys() for s in starts):
        raise InputError("Each start must give a value for the same parameters, one or more.")
    axis = np.arange(len(data), dtype=float) if t is None else as_numbers("t", t)
    try:
        weighted = np.broadcast_to(
            as_numbers("weights", 1 if weights is None else weights), data.shape
        )
    except ValueError:
        weighted = np.full(1, np.nan)
    if not np.all((weighted >= 0) & (weighted < np.inf)) or axis.shape != data.shape[:1]:
        raise InputError(
            "t needs an entry for each row, and weights a number, 0 or more, for each point."
        )
    result = fit_function(
        simulation,
        data,
        starts,
        axis=axis,
        weights=weighted,
        fix=checked_fix(fix),
        bounds=checked_bounds(bounds),
        units={**UNITS, **(units or {})},
        optimizer=optimizer,
        bootstrap=int(number("bootstrap", bootstrap, zero_allowed=True)),
        seed=seed,
    )
    return as_fit(
        result, name=name, settings={"axes": ["row" if t is None else "time (s)", "value"]}
    )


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
    """
    choice("profile", profile, ("gaussian", "axelrod"))
    radii, values = as_numbers("r", r), as_numbers("intensity", intensity)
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
        dose = depth * jnp.exp(-2 * (radii / effective_radius) ** 2)
        return 1 - dose if profile == "gaussian" else jnp.exp(-dose)

    depth = 1 - float(np.nanmin(values))
    starts = [{"effective_radius": np.abs(radii).max() / k, "depth": depth} for k in (1, 3, 10)]
    fit = fit_simulation(
        shape, values, starts, t=radii, weights=weights, units={"effective_radius": "µm"}
    )
    return as_fit(
        fit, model=f"{profile} profile", settings={"axes": ["radius (µm)", "normalised intensity"]}
    )
