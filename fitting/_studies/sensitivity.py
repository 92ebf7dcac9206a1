"""Sensitivity studies."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from .._arrays import as_numbers, check_times
from .._curves.batch import normalise
from .._curves.experiment import settings_from
from .._curves.half_time import half_time_diffusivity, half_times
from .._curves.length_errors import shifts_by_length
from .._curves.single_model import solve_batch
from .._errors import InputError, number
from .._models.kinetic_model import KineticModel
from .._models.kinetics import BUILT_IN
from .._models.parameter import Parameter
from .._optimise.space import require_known
from .._precision import in_float64
from .._results.fit import Fit
from .._results.parts import Estimate
from .._settings import SETTING_NAMES, checked_bounds, checked_fix, model_in
from . import derivatives
from .displays import GlobalSensitivity, Information, InputSensitivity, Sensitivity


def _values(values: Mapping[str, float]) -> dict[str, float]:
    if not (checked := checked_fix(values)):
        raise InputError("Give a value for each parameter to study, by name.")
    return checked


def sensitivity(
    model: Callable[..., Array], values: Mapping[str, float], *, relative: bool = False
) -> Sensitivity:
    """The derivative of `model(**values)`, at every time and place, by each parameter.

    Args:
        model: `recovery_model(t, ...)`, or any differentiable function of named parameters.
        values: Where to differentiate, by name.
        relative: Give d log output / d log parameter.

    Returns:
        The `output`, and the `derivatives` by name, each in the shape of the output.

    Example:
        >>> model = fitting.recovery_model(np.arange(-10, 200) * 0.05, radius=1.0)
        >>> found = fitting.sensitivity(model, {"D": 1.0, "depth": 0.7})
        >>> round(float(found.derivatives["depth"][10]), 3)  # The first frame after the bleach.
        -1.0
    """
    return Sensitivity(**vars(derivatives.differentiate(model, _values(values), relative)))


def information(
    model: Callable[..., Array], values: Mapping[str, float], *, noise: ArrayLike
) -> Information:
    """The Fisher information and Cramér-Rao bound of `model(**values)`.

    The information is JᵀJ/noise², where J holds the derivatives of the output.

    Args:
        model: `recovery_model(t, ...)`, or any differentiable function of named parameters.
        values: The parameters to be estimated, by name. Any others count as known.
        noise: The standard deviation of independent Gaussian noise: a number, or an array
            in the shape of the output.

    Returns:
        The `matrix`, each parameter's least `errors` and `relative_errors`, and the
        products of parameters that are `undetermined`.

    Example:
        >>> model = fitting.recovery_model(np.arange(-10, 200) * 0.05, radius=1.0)
        >>> fitting.information(model, {"D": 1.0, "radius": 1.0}, noise=0.02).errors["D"]
        inf
    """
    local = derivatives.differentiate(model, _values(values), False)
    sd = as_numbers("noise", noise)
    if not np.all(sd > 0) or sd.shape not in ((), local.output.shape):
        raise InputError(
            f"noise must be positive: one number, or an array of shape {local.output.shape}."
        )
    return Information(**vars(derivatives.fisher(local, sd)))


def global_sensitivity(
    model: Callable[..., Array],
    ranges: Mapping[str, tuple[float, float]],
    *,
    log: bool = False,
    samples: int = 512,
    batch_size: int = 32,
    seed: int = 0,
) -> GlobalSensitivity:
    """Which parameters matter anywhere in their `ranges`: Sobol' indices, and bounds on them.

    Args:
        model: `model(**parameters)` returns an array.
        ranges: `(low, high)` by name.
        log: Sample positive ranges evenly in the logarithm.
        samples: The number of quasi-random points, rounded up to whole batches. The indices
            run the model about 4 × `samples` × (parameters + 2) times.
        batch_size: How many are mapped at once, which bounds the memory.
        seed: Scrambles the points.

    Returns:
        By name, the `first_order` and `total` Sobol' indices, their `first_order_errors` and
        `total_errors`, and `bounds` from mean squared derivatives, which the totals cannot pass.

    Example:
        >>> found = fitting.global_sensitivity(lambda a, b: a + 0.1 * b, {"a": (0, 1), "b": (0, 1)})
        >>> round(found.total["a"], 2), round(found.bounds["a"] / found.bounds["b"])
        (0.99, 100)
    """
    spans = {
        n: (a, b)
        for n, (a, b) in checked_bounds(ranges).items()
        if a is not None and b is not None and a < b
    }
    if not spans or len(spans) < len(ranges):
        raise InputError("Each range must be a finite (low, high), with low below high.")
    count = math.ceil(number("samples", samples))
    batch = math.ceil(number("batch_size", batch_size))
    with in_float64(model, {name: low for name, (low, _) in spans.items()}):
        found = derivatives.measure_globally(model, spans, log, count, batch, seed)
    return GlobalSensitivity(**vars(found))


def input_sensitivity(
    fit: Fit, parameter: str = "D", *, model: KineticModel | None = None
) -> InputSensitivity:
    """How a fitted parameter moves with the lengths that were assumed.

    It takes a central difference of the solved recovery in each length, and carries that
    through the optimum by implicit differentiation. A wrong pixel size scales every length
    at once, and so D by its square.

    Args:
        fit: Of a curve or a movie that was fitted alone.
        parameter: One that the fit determined.
        model: The model of the fit, if it was your own.

    Returns:
        The `exponents`: d log parameter / d log length, for each length by name.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> fit = fitting.fit_curve(t, fitting.simulate(t, D=1.0, radius=1.0), radius=1.0)
        >>> round(fitting.input_sensitivity(fit).exponents["radius"], 2)
        2.0
    """
    estimate = fit.parameters.get(parameter, Estimate())
    if fit.curve is None or estimate.is_open or "geometry" not in fit.settings or fit.shared:
        raise InputError(
            f"This needs a FRAP curve or movie, fitted alone, that determines {parameter}."
        )
    by_pixel = {
        "pixel_size": float(Parameter(parameter, fit.parameters[parameter].unit)._length_power)
    }
    if fit._is_movie:
        return InputSensitivity(parameter, by_pixel)
    stored = model_in(fit.settings)
    model = model or (BUILT_IN.get(fit.model) if isinstance(stored, str) else stored)
    if model is None or model.name != fit.model:
        raise InputError(
            f"A result keeps only the name of its model. Pass {fit.model!r} as model=."
        )
    # The stored curve is normalised already, and `auto` may have held other models' parameters.
    baseline = fit.settings["baseline"] and float(not fit.settings["photoactivation"])
    held = {
        key: {n: v for n, v in fit.settings[key].items() if n in fit.parameters}
        for key in ("fix", "bounds")
    }
    stated = {name: value for name, value in fit.settings.items() if name in SETTING_NAMES}
    settings = settings_from(stated | held | {"baseline": baseline, "model": model})
    batch = normalise(fit.curve.times, fit.curve.observed[None], fit.curve.weights, settings)
    _, problem, solutions = solve_batch(batch, settings, settings._models[0], None)

    require_known(problem.space.names, {parameter: None})
    k = problem.space.names.index(parameter)
    x = solutions.each[0].best.x
    p = problem.space.parameters[k]
    shifts = shifts_by_length(problem, np.array([x]), settings)
    exponents = {
        name: float(shift[0, k]) * p.slope(x[k]) / p.decode(x[k]) for name, shift in shifts.items()
    }
    return InputSensitivity(parameter, exponents | by_pixel)


class HalfTimes(NamedTuple):
    t_half: Any
    D: Any


def half_time(
    t: ArrayLike, y: ArrayLike, *, radius: ArrayLike, effective_radius: ArrayLike | None = None
) -> HalfTimes:
    """`t_half` of one curve, and `D` = (r_n² + r_e²)/(8 t½), as a fit reports them.

    Both are differentiable with respect to `y` and the radii, and NaN for a flat curve.

    Args:
        t: Concrete seconds of shape (frames,): 0 at the first frame after the bleach.
        y: The curve, of the same shape.
        radius: r_n in µm.
        effective_radius: r_e in µm. The default is r_n.

    Returns:
        `t_half` in seconds, and `D` in µm²/s.

    Example:
        >>> t = np.arange(2000) * 0.01
        >>> round(float(fitting.half_time(t, 1 - 0.5**t, radius=2.0).D), 3)
        1.0
    """
    times = as_numbers("t", t)
    check_times(times)
    xp: Any = jnp if isinstance(y, jax.Array) else np
    after = int(times.searchsorted(0))
    signal = xp.asarray(y if xp is jnp else as_numbers("y", y), dtype=float)
    if signal.shape != times.shape or len(times) - after < 3:
        raise InputError(
            "A half time needs a value for each time, and three frames after the bleach."
        )
    (t_half,) = half_times(xp.asarray(times[after:]), signal[None, after:])
    t_half = xp.where(t_half > 0, t_half, np.nan)[()]
    return HalfTimes(t_half, half_time_diffusivity(t_half, radius, effective_radius))
