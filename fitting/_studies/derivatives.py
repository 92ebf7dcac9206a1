"""Local and global sensitivities, and Fisher information, of any differentiable model."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import InputError
from .._precision import in_float64
from .sobol import sobol_indices

Function = Callable[..., Array]

# A direction with less than this share of the strongest one's effect shows only rounding.
_NO_INFORMATION = 1e-9
# A parameter with more than this part in such a direction is not determined.
_TAKES_PART = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Derivatives:
    """A model's `output` at `values`, and its `derivatives` by each, in the output's shape.

    If `relative`, they are d log output / d log value, and NaN where the output is 0.
    """

    values: dict[str, float]
    output: np.ndarray
    derivatives: dict[str, np.ndarray]
    relative: bool


@dataclass(frozen=True, eq=False, repr=False)
class Fisher:
    """What noisy data can say about the parameters.

    Attributes:
        values: Where it was worked out.
        matrix: The Fisher information, in the order of `values`.
        errors: The Cramér-Rao bound on each standard error; infinite if there is none.
        relative_errors: The same over each value.
        combinations: From best to worst determined: the power of each parameter in a
            product, and the relative error of that product.
    """

    values: dict[str, float]
    matrix: np.ndarray
    errors: dict[str, float]
    relative_errors: dict[str, float]
    combinations: list[tuple[dict[str, float], float]]

    @property
    def undetermined(self) -> list[dict[str, float]]:
        """The combinations whose relative error is above 1."""
        return [powers for powers, error in self.combinations if error > 1]


@dataclass(frozen=True, eq=False, repr=False)
class GlobalMeasures:
    """Sobol' indices over ranges of the parameters, and measures from derivatives.

    Attributes:
        mean_square: The mean squared derivative by each parameter's place in its range,
            from 0 to 1, in the output's shape.
        variance: The variance of the output over the ranges.
        bounds: Σ mean_square / (π² Σ variance), which is at least the parameter's total
            Sobol' index. One with a small bound can be fixed.
        first_order: The share of the output's variance that the parameter causes alone.
        total: The share that it has any part in, with other parameters or alone.
        first_order_errors: The standard error of each, from the number of samples.
        total_errors: Likewise.
    """

    mean_square: dict[str, np.ndarray]
    variance: np.ndarray
    bounds: dict[str, float]
    first_order: dict[str, float]
    total: dict[str, float]
    first_order_errors: dict[str, float]
    total_errors: dict[str, float]


def _with_jacobian(model: Function, names: list[str]) -> Callable[[Array], tuple[Array, Array]]:
    """Forward mode, which stores no trajectory. The parameters are the last axis."""

    def twice(x: Array) -> tuple[Array, Array]:
        output = jnp.asarray(model(**dict(zip(names, x, strict=True))))
        return output, output

    return jax.jacfwd(twice, has_aux=True)


def _require_finite(where: str, *arrays: np.ndarray) -> None:
    if not all(np.isfinite(array).all() for array in arrays):
        raise InputError(
            f"The model or its derivative is not finite {where}. If it steps in time, "
            "check that dt is stable there, or use jufdm.solve."
        )


def differentiate(model: Function, values: dict[str, float], relative: bool) -> Derivatives:
    with in_float64(model, values):
        found = jax.jit(_with_jacobian(model, list(values)))(np.array(list(values.values())))
    jacobian, output = map(np.asarray, found)
    _require_finite("at these values", jacobian, output)
    if relative:
        jacobian = (
            jacobian * list(values.values()) / np.where(output == 0, np.nan, output)[..., None]
        )
    return Derivatives(
        values, output, dict(zip(values, np.moveaxis(jacobian, -1, 0), strict=True)), relative
    )


def fisher(local: Derivatives, noise: np.ndarray) -> Fisher:
    names = list(local.values)
    scales = np.array([abs(v) or 1.0 for v in local.values.values()])
    jacobian = np.array([(d / noise).ravel() for d in local.derivatives.values()]).T
    # The SVD of the Jacobian keeps digits that forming its square would lose.
    padded = np.vstack([jacobian * scales, np.zeros((len(names), len(names)))])
    _, strengths, directions = np.linalg.svd(padded, full_matrices=False)
    seen = strengths > _NO_INFORMATION * strengths[0]
    spreads = np.where(seen, 1 / np.where(seen, strengths, 1), math.inf)

    relative = np.sqrt(spreads[seen] ** 2 @ directions[seen] ** 2)
    relative[np.abs(directions[~seen]).max(axis=0, initial=0) > _TAKES_PART] = math.inf
    combinations = []
    for direction, spread in zip(directions, spreads, strict=True):
        largest = direction[np.abs(direction).argmax()]
        combinations.append(
            (
                dict(zip(names, (direction / largest).tolist(), strict=True)),
                float(spread / abs(largest)),
            )
        )
    errors = dict(zip(names, (relative * scales).tolist(), strict=True))
    shares = {name: errors[name] / abs(v) if v else math.inf for name, v in local.values.items()}
    return Fisher(local.values, jacobian.T @ jacobian, errors, shares, combinations)


def measure_globally(
    model: Function,
    ranges: Mapping[str, tuple[float, float]],
    log: bool,
    samples: int,
    batch_size: int,
    seed: int,
) -> GlobalMeasures:
    """Call it under `in_float64`."""
    from scipy.stats import qmc

    def on_unit_cube(**places: Array) -> Array:
        return model(
            **{
                name: low * (high / low) ** places[name]
                if log and low > 0
                else low + (high - low) * places[name]
                for name, (low, high) in ranges.items()
            }
        )

    batches = math.ceil(samples / batch_size)
    points = qmc.Halton(len(ranges), seed=seed).random(batches * batch_size)
    evaluate = jax.jit(jax.vmap(_with_jacobian(on_unit_cube, list(ranges))))
    squares = total = total_squares = origin = np.zeros(())
    for k, batch in enumerate(np.split(points, batches)):
        jacobians, outputs = map(np.asarray, evaluate(batch))
        _require_finite("everywhere in these ranges", jacobians, outputs)
        # About a typical output, so that the variance does not cancel away.
        origin = origin if k else outputs[0]
        squares = squares + np.sum(jacobians**2, axis=0)
        total = total + np.sum(outputs - origin, axis=0)
        total_squares = total_squares + np.sum((outputs - origin) ** 2, axis=0)

    variance = total_squares / len(points) - (total / len(points)) ** 2
    mean_square = dict(zip(ranges, np.moveaxis(squares, -1, 0) / len(points), strict=True))
    whole = math.pi**2 * float(variance.sum()) or math.inf
    bounds = {name: float(m.sum()) / whole for name, m in mean_square.items()}
    indices = sobol_indices(
        _in_batches(on_unit_cube, list(ranges), batch_size), len(ranges), samples, seed
    )
    by_name = [dict(zip(ranges, part.tolist(), strict=True)) for part in indices]
    return GlobalMeasures(mean_square, variance, bounds, *by_name)


def _in_batches(
    model: Function, names: list[str], batch_size: int
) -> Callable[[np.ndarray], np.ndarray]:
    """From rows of parameters to rows of outputs, with one compilation."""
    evaluate = jax.jit(jax.vmap(lambda x: model(**dict(zip(names, x, strict=True)))))

    def outputs_at(points: np.ndarray) -> np.ndarray:
        padded = np.pad(points, [(0, -len(points) % batch_size), (0, 0)], "edge")
        batches = padded.reshape(-1, batch_size, len(names))
        outputs = np.concatenate([evaluate(batch) for batch in batches])[: len(points)]
        _require_finite("everywhere in these ranges", outputs)
        return outputs

    return outputs_at
