"""A recovery curve from its parameters: as an array, and as a JAX function."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from .._arrays import as_numbers, check_times
from .._choices import Geometry, Scheme, Solver
from .._errors import InputError, flag, number
from .._keywords import described_by, warn_ignored
from .._models.bleach_profiles import AXELROD_DEEPEST
from .._models.kinetic_model import KineticModel
from .._models.observation import Observation, log_elapsed
from .._models.parameter import Parameter
from .._models.response import modal_response
from .._models.traced_response import traced_response
from .._optimise.space import require_known
from .._precision import private_copy
from .._settings import (
    HALVES,
    LEAST_REACH,
    LENGTHS,
    SETTING_NAMES,
    WIDTH_RATIOS,
    Fading,
    Model,
    Settings,
    settings_among,
)
from .experiment import experiment_of, response_of, settings_from
from .signal import Signal
from .steady_pattern import require_steady

_DEFAULT_DEPTH = 0.7
ONLY_FOR_FITS = ("until", "at", "bounds", "pixel_size", "uncertainty", "bootstrap", "seed")


@described_by(Settings)
def recovery_model(
    t: ArrayLike,
    *,
    radius: float | None = None,
    effective_radius: float | None = None,
    profile: Any = None,
    geometry: Geometry = "plane",
    cell_radius: float | None = None,
    model: Model = "diffusion",
    solver: Solver = "modal",
    scheme: Scheme = "ufdm",
    delay: float = 0.0,
    fading: Fading = None,
    photoactivation: bool = False,
    whole_cell: bool = False,
    baseline: float | None = None,
    fix: Mapping[str, float] | None = None,
    **settings: Any,
) -> Callable[..., Array]:
    """The FRAP curve as a JAX function of its parameters, for `grad`, `vmap` and `jit`.

    Args:
        t: Seconds, of shape (frames,): 0 at the first frame after the bleach.
        fix: Defaults for parameters that a call leaves out, by name.

    Returns:
        A function that takes the model's parameters by name, and returns the curve at
        `t` in JAX's present precision. `depth` defaults to 0.7 and `mobile_fraction` to 1.
        It also takes `radius`, `effective_radius` and `cell_radius`, and is differentiable
        in them. A length that is out of range raises, or gives NaN if it is traced.

    Example:
        In an unbounded plane only D/radius² matters:

        >>> model = fitting.recovery_model([0.0, 0.25], radius=1.0)
        >>> by_D, by_radius = jax.grad(lambda *x: model(D=x[0], radius=x[1])[1], (0, 1))(1.0, 1.0)
        >>> round(float(by_radius / by_D), 2)
        -2.0
    """
    options = settings_among(locals()) | settings
    return _curve_function(t, settings_from(without(options, ONLY_FOR_FITS)), is_smooth=True)


@described_by(Settings)
def simulate(
    t: ArrayLike,
    *,
    D: float | None = None,
    depth: float | None = None,
    mobile_fraction: float | None = None,
    noise: float = 0.0,
    seed: int = 0,
    radius: float | None = None,
    effective_radius: float | None = None,
    profile: Any = None,
    geometry: Geometry = "plane",
    cell_radius: float | None = None,
    model: Model = "diffusion",
    solver: Solver = "modal",
    scheme: Scheme = "ufdm",
    delay: float = 0.0,
    fading: Fading = None,
    photoactivation: bool = False,
    whole_cell: bool = False,
    baseline: float | None = None,
    fix: Mapping[str, float] | None = None,
    **options: Any,
) -> np.ndarray:
    """A recovery curve, with Gaussian noise if asked for.

    Args:
        t: Seconds, of shape (frames,): 0 at the first frame after the bleach.
        D: The diffusion coefficient in µm²/s.
        depth: The depth of the bleach, K. The default is 0.7.
        mobile_fraction: The share of molecules that move. The default is 1.
        noise: The standard deviation of a frame, where the pre-bleach signal is 1.
        seed: Seeds the noise.
        fix: Further values of parameters, by name.
        **options: The model's other parameters, such as `k_on` and `k_off` in 1/s, or a
            droplet's `permeability` in µm/s.

    Returns:
        The curve at `t` as float64, which is 1 before the bleach.

    Example:
        >>> fitting.simulate([-1.0, 0.0, 1e4], D=1.0, radius=1.0, mobile_fraction=0.5).round(2)
        array([1.  , 0.3 , 0.65])
    """
    settings, values = split_values({**locals(), "seed": None}, options, ONLY_FOR_FITS)
    noise = number("noise", noise, zero_allowed=True)
    with jax.enable_x64(True):
        curve = np.asarray(_curve_function(t, settings, is_smooth=False)(**values))
    if settings._varying and np.isnan(curve).any():
        require_steady(values, settings)
    rng = np.random.default_rng(int(number("seed", seed, zero_allowed=True)))
    return curve + noise * rng.standard_normal(curve.shape)


def without(options: Mapping[str, Any], ignored: Collection[str]) -> dict[str, Any]:
    """The `options` less the `ignored` ones, of which any that was set earns a warning."""
    warn_ignored([name for name in settings_among(options) if name in ignored], "in this call")
    return {name: value for name, value in options.items() if name not in ignored}


def split_values(
    arguments: Mapping[str, Any], others: Mapping[str, Any], ignored: Collection[str]
) -> tuple[Settings, dict[str, float]]:
    """The settings and every parameter, checked, from a call's named and `others` arguments."""
    options = without(settings_among(arguments) | dict(others), ignored)
    model = options.get("model")
    of_settings = set(SETTING_NAMES) - set(model._units if isinstance(model, KineticModel) else ())
    settings = settings_from({k: v for k, v in options.items() if k in of_settings})
    given = {k: arguments[k] for k in ("D", "depth", "mobile_fraction") if arguments[k] is not None}
    values = _completed(
        settings, given | {k: v for k, v in options.items() if k not in of_settings}
    )

    deepest = math.inf if settings.photoactivation else 1
    levels = (
        Parameter("depth", high=AXELROD_DEEPEST if settings.profile == "axelrod" else deepest),
        Parameter("mobile_fraction", low=0, high=1),
    )
    values |= settings._models[0]._checked_values(values)
    return settings, values | {p.name: p._checked(values[p.name]) for p in levels}


def _completed(settings: Settings, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter of the model: those given, and defaults for the levels."""
    if settings.flip:
        raise InputError("A FLIP needs the laser's place and times. Simulate it by Network.bleach.")
    if settings.model == "auto":
        raise InputError("Choose one model here: auto is for fitting.")
    baseline = 0.0 if settings.photoactivation else 1.0
    values = {
        "depth": _DEFAULT_DEPTH,
        "mobile_fraction": 1.0,
        "baseline": baseline if settings.baseline is None else settings.baseline,
    }
    if settings.profile in HALVES:
        values["spill"] = 0.0
    if settings.fading is not None:
        values["fading"] = 0.0 if settings.fading == "fit" else settings.fading
    values |= {**settings.fix, **given}
    (model,) = settings._models
    names = list(Signal.of(settings, model).units)
    require_known(names, values)
    model._require_values(values)
    return {name: values[name] for name in names}


_evaluate = jax.jit(Signal.__call__, static_argnums=0)


def _curve_function(t: ArrayLike, settings: Settings, is_smooth: bool) -> Callable[..., Array]:
    times = np.array(as_numbers("t", t))
    check_times(times)
    signal = Signal.of(settings, settings._models[0])
    elapsed = log_elapsed(times, settings.delay)
    log_area = 2 * math.log(settings._length)
    seen = Observation(times, elapsed, log_area, response_of(settings, is_smooth), is_smooth)

    @jax.jit
    def resized(values: dict[str, Array], lengths: dict[str, Array]) -> Array:
        whole_cell = settings.whole_cell and "cell_radius" in lengths
        in_cell = replace(signal, whole_cell=whole_cell)
        own = replace(private_copy(seen), log_area=2 * jnp.log(lengths["radius"]))
        curve = in_cell(
            values, replace(own, response=traced_response(experiment_of(settings, lengths)))
        )
        if settings.solver == "scan":
            # The steppers run for the lengths as first given, and the modes add the change.
            modal = private_copy(modal_response(experiment_of(settings), is_smooth))
            curve += signal(values, own) - signal(values, replace(own, response=modal))
        return curve * jnp.where(_are_usable(lengths, settings), 1, jnp.nan)

    def model(**given: Any) -> Array:
        lengths = {name: given.pop(name) for name in LENGTHS if name in given}
        values = {name: jnp.asarray(v, float) for name, v in _completed(settings, given).items()}
        if any(length is not None for length in lengths.values()):
            return resized(values, _all_lengths(settings, lengths))
        return _evaluate(signal, values, private_copy(seen))

    return model


def _all_lengths(settings: Settings, given: Mapping[str, Any]) -> dict[str, Array]:
    """The lengths of a call, with those of the settings for the rest."""
    given = {name: length for name, length in given.items() if length is not None}
    if settings.geometry == "droplet":
        raise InputError("A droplet's lengths cannot change in a call. Make a model for each.")
    if settings._varying:
        raise InputError("Where rates vary, no length can change in a call. Make a model for each.")
    if "effective_radius" in given and settings.profile not in ("gaussian", "axelrod"):
        raise InputError(
            f"This model's profile has no {flag('effective_radius')}. Give recovery_model "
            "one too, which makes the profile Gaussian."
        )
    if not any(isinstance(length, jax.core.Tracer) for length in given.values()):
        replace(settings, **given)  # For its checks.
    lengths = {name: getattr(settings, name) for name in LENGTHS} | given
    return {name: jnp.asarray(v, float) for name, v in lengths.items() if v is not None}


def _are_usable(lengths: Mapping[str, Array], settings: Settings) -> Array:
    """The checks of `Settings`, for traced lengths."""
    radius = lengths["radius"]
    narrowest, widest = WIDTH_RATIOS
    width = lengths.get("effective_radius", radius) / radius
    around = math.pi if settings.geometry == "sphere" else 1
    has_room = around * lengths.get("cell_radius", math.inf) >= LEAST_REACH * radius
    return (radius > 0) & (width >= narrowest) & (width <= widest) & has_room
