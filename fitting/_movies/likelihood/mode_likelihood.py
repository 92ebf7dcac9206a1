"""The least-squares problem of a movie that has been projected on modes.

    a_k(t) = A_k (m f(λ_k, t) + 1 - m) + e_k

f is the kinetic model's decay, and m the mobile fraction. A_k holds the bleach pattern and
e_k the pre-bleach image, which is row 0 of the data. Both are solved out at every step.
Every frame is divided by its uniform mode, and the prediction likewise, which takes out
fading and flicker. A droplet regains light from outside, so its frames stay as they are, and
their fading is one more parameter: see `FadingPrior`.

Where only a part or a section of the compartment is seen, the modes of the image pass their
light on to each other. f is then a matrix for each block of modes that do so: see `Mixing`.

Where rates vary in space, no mode decays alone. The solver then carries the bleach that the first
frame shows, and f only what A_k adds to that: see `Tracer`.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._arrays import TINY
from ..._models.kinetic_model import KineticModel, Values
from ..._optimise.jacobians import by_own_jacobian
from ..._optimise.problem import Predictor, Problem, Sampling
from ..._optimise.space import Space
from .regression import RIDGE, Regressors, regressed

# Modes are padded to a multiple of this, so that few movies compile anew.
MODE_GRAIN = 112
# So are rows, to a multiple of this.
_ROW_GRAIN = 16
_FEWEST_ROWS = 32
# The mean over the bleach's duration is taken at these shares of it. They crowd towards
# its end, from when the fast modes are left.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)
_DURING = ((_NODES + 1) / 2) ** 2
_DURING_WEIGHTS = _WEIGHTS * (_NODES + 1) / 2
# The error of the mesh, as a share of the largest amplitude.
_ACCURACY = 1e-4
# That of a `Tracer`, whose binding sites are known only as blurred and binned.
_ACCURACY_OF_TRACER = 5e-3
# The uniform mode's eigenvalue, as a model may divide by it.
_UNIFORM = 1e-100

Decay = Callable[[Array], Array]


class Mixing(Protocol):
    """How the modes of an image feed each other. It is a pytree."""

    def left(self, decay: Decay, leak: Array) -> Array:
        """What each mode's start passes to each mode, by block, start, mode and time.

        `decay` takes eigenvalues to what is left of them, with a row for each time.
        `leak` is κ/D at a droplet's surface.
        """


class Traced(NamedTuple):
    """A bleach's amplitudes at `first` and `later`, and what is `left` of each mode if even."""

    first: Array
    later: Array
    left: Array


class Tracer(Protocol):
    """Follows the bleach where rates vary in space. It is a pytree."""

    def traced(self, values: Values, eigenvalues: Array, times: Array) -> Traced:
        """The bleach's amplitudes, with a row for each time."""

    def refined(self, values: Mapping[str, float]) -> "Tracer | None":
        """A tracer that is more accurate near these values, if one is needed."""


class Crossing(NamedTuple):
    """The bleach pattern in a compartment that goes on beyond the wall of its modes.

    Attributes:
        eigenvalues: Those of the pattern's modes in the unwalled compartment.
        amplitudes: How each of them shows in each mode of the data.
        is_open: 1 if there is such an edge, and else 0.
    """

    eigenvalues: Any
    amplitudes: Any
    is_open: Any


class FadingPrior(NamedTuple):
    """What else is known of the fading of frames that are not scaled by their own light.

    Attributes:
        clock: The seconds from the pre-bleach image to each row.
        rate: In 1/s.
        weight: The noise of a weighted amplitude over the error of that rate. 0 holds it.
    """

    clock: Any
    rate: Any
    weight: Any


class ModeData(NamedTuple):
    """Arrays have a row for each time, and a column for each mode.

    Attributes:
        elapsed: The seconds since the bleach.
        is_after: 0 for the pre-bleach image, and 1 for the other rows.
        eigenvalues: Of each mode in 1/µm². The first mode is uniform.
        observed: Each amplitude over that of the uniform mode.
        weights: For each row, 1/sd of its shot noise, up to a factor. 0 leaves it out.
        whitener: The matrix that makes the noise of the rows independent and equal.
        is_fitted: 1 for each mode that counts, and 0 for the uniform one and any padding.
        unbleached: The uniform mode before a bleach, which is 1, or before an activation, 0.
        pattern: The A_k of the last fit. The first one is measured, and stays.
        longest_bleach: The seconds that the bleach may have lasted.
        crossing: For modes that decay alone, what crosses their wall.
        mixing: For modes that do not, how they mix.
        fading: For a droplet. Its frames are not scaled, and its uniform mode is fitted.
        tracer: For a model whose rates vary in space.
    """

    elapsed: Any
    is_after: Any
    eigenvalues: Any
    observed: Any
    weights: Any
    whitener: Any
    is_fitted: Any
    unbleached: Any
    pattern: Any
    longest_bleach: Any
    crossing: Crossing | None = None
    mixing: Mixing | None = None
    fading: FadingPrior | None = None
    tracer: Tracer | None = None

    def whitened(self, values: Any) -> Any:
        return self.whitener @ values * self.is_fitted

    def first_rows(self, count: int) -> "ModeData":
        """The data of the first rows alone, with independent noise."""
        return self._replace(
            elapsed=self.elapsed[:count],
            is_after=self.is_after[:count],
            observed=self.observed[:count],
            weights=self.weights[:count],
            whitener=np.diag(self.weights[:count]),
            fading=self.fading and self.fading._replace(clock=self.fading.clock[:count]),
        )

    @property
    def freedom(self) -> int:
        """The number of points, less the two unknowns of each mode."""
        return (int(np.count_nonzero(self.weights)) - 2) * int(self.is_fitted.sum())


class ModeFit(NamedTuple):
    """The fit of the modes, by row and mode.

    `fitted` = (`pattern` × `shapes` + `static` + what came from elsewhere) / `totals`.
    """

    fitted: Any
    pattern: Any
    static: Any
    shapes: Any
    totals: Any

    def amplitudes(self, has_static: bool) -> np.ndarray:
        """The fitted amplitudes from the bleach on, no longer divided by the total light."""
        amplitudes = self.fitted * self.totals - (0 if has_static else self.static)
        amplitudes[:, 0] = self.totals[:, 0]
        return amplitudes[1:]


def _times_since_bleach(values: Values, elapsed: Array) -> Array:
    """Several for each row. Molecules move during the bleach, which smooths its pattern."""
    # At exactly 0 the derivative by the bleach's duration would be lost.
    return jnp.ravel(TINY + elapsed[:, None] + values["bleach_time"] * _DURING.copy())


def _by_row(by_time: Array) -> Array:
    by_row = by_time.reshape(-1, len(_DURING), by_time.shape[-1])
    return jnp.einsum("tsk,s->tk", by_row, _DURING_WEIGHTS.copy())


def fit_modes(model: KineticModel, values: Values, data: ModeData) -> ModeFit:
    mobile = values["mobile_fraction"]
    after = data.is_after[:, None]
    left, crossed = _left(model, values, data)
    size = left.shape[1]
    crossed = after * mobile * crossed
    if data.fading is None:
        carried = data.pattern[:size] @ left[0, :, 0]
        uniform = mobile * carried[:, None] + (1 - mobile) * data.pattern[0]
        totals = jnp.where(after > 0, data.unbleached + uniform + crossed[:, :1], 1)
    else:
        totals = jnp.exp(values["fading"] * data.fading.clock)[:, None]

    design = Regressors(left, mobile, after / totals, data.is_fitted)
    pattern, static = regressed(data.observed - crossed / totals, design, 1 / totals, data.whitener)
    own = jnp.einsum("bcct->tbc", left).reshape(len(after), -1)
    fitted = design.times(pattern) + (static + crossed) / totals
    return ModeFit(fitted, pattern, static, after * (mobile * own + 1 - mobile), totals)


def _decay(model: KineticModel, values: Values, times: Array) -> Decay:
    return lambda rates: _by_row(model._left(values, jnp.maximum(rates, _UNIFORM), times))


def _mixed(model: KineticModel, values: Values, data: ModeData) -> Array:
    """`Mixing.left`, which is costly, with no tangents for the values that it does not read."""
    names = [*model._units, "bleach_time"]

    def left(x: Array, given: tuple[Mixing, Array]) -> Array:
        own = dict(zip(names, x, strict=True))
        (mixing, elapsed) = given
        return mixing.left(_decay(model, own, _times_since_bleach(own, elapsed)), model._leak(own))

    x = jnp.array([values[name] for name in names])
    return by_own_jacobian(left, x, (data.mixing, data.elapsed))


def _left(model: KineticModel, values: Values, data: ModeData) -> tuple[Array, Array]:
    """What is left of each mode, and what it gained over an open edge or from uneven rates."""
    if data.mixing is not None:
        return _mixed(model, values, data), jnp.zeros(1)
    times = _times_since_bleach(values, data.elapsed)
    assert data.crossing is not None
    count = len(data.eigenvalues)
    crossing = data.crossing
    eigenvalues = jnp.append(data.eigenvalues, crossing.eigenvalues)
    if data.tracer is None:
        left = _decay(model, values, times)(eigenvalues)
        gained = jnp.zeros(())
    else:
        traced = data.tracer.traced(values, jnp.maximum(eigenvalues, _UNIFORM), times)
        left = _by_row(traced.left)
        gained = _by_row(traced.later) - traced.first * left[:, :count]
    walled = left[:, :count]
    unwalled = left[:, count:] @ crossing.amplitudes.T
    return walled.T[:, None, None], gained + crossing.is_open * (unwalled - data.pattern * walled)


_fit_modes = jax.jit(fit_modes, static_argnums=0)


def evaluator(model: KineticModel, data: ModeData) -> Callable[[dict[str, float]], ModeFit]:
    """A function from values to their `ModeFit` in NumPy, for many values on the same data."""
    rows, modes = data.observed.shape
    with jax.enable_x64(True):
        padded = jax.device_put(_padded(data))

    def evaluate(values: dict[str, float]) -> ModeFit:
        with jax.enable_x64(True):
            found = map(np.asarray, _fit_modes(model, values, padded))
        return ModeFit(*(a[:rows, :modes] if a.ndim == 2 else a[:modes] for a in found))

    return evaluate


def evaluated(model: KineticModel, values: dict[str, float], data: ModeData) -> ModeFit:
    return evaluator(model, data)(values)


@dataclass(frozen=True)
class _Weighted:
    """The weighted fit, mode after mode, so that neighbours are neighbours in time."""

    model: KineticModel

    def __call__(self, values: Values, data: ModeData) -> Array:
        fitted = data.whitened(fit_modes(self.model, values, data).fitted).T.ravel()
        return jnp.append(fitted, prior_residual(values, data))


def prior_residual(values: Mapping[str, Any], data: ModeData) -> Any:
    """The last point of the problem, which is 0 unless the fading is fitted."""
    return (
        0.0 if data.fading is None else data.fading.weight * (values["fading"] - data.fading.rate)
    )


def mode_problem(model: KineticModel, space: Space, data: ModeData) -> Problem:
    solved_out = 2 * int(data.is_fitted.sum())
    largest = float(np.abs(data.whitened(data.observed - data.observed[-1])).max())
    data = _padded(data)
    sampling = Sampling.direct(
        np.append(np.outer(data.is_fitted, data.weights > 0), data.fading is not None)
    )
    predictor = Predictor(_Weighted(model), data, space, sampling, unscored=-solved_out)
    target = np.append(data.whitened(data.observed).T, 0)
    accuracy = _ACCURACY if data.tracer is None else _ACCURACY_OF_TRACER
    return Problem(predictor, target[None], [accuracy * largest / np.sqrt(solved_out)])


def less_line(
    values: np.ndarray, shapes: np.ndarray, data: ModeData, totals: np.ndarray
) -> np.ndarray:
    """Each mode's `values`, whitened, less what a constant and a multiple of `shapes` can fit."""
    level = data.whitener @ (1 / totals)
    values, shapes = (data.whitener @ (a / totals) for a in (values, shapes))
    values, shapes = (
        a - level * np.sum(level * a, axis=0) / np.sum(level**2) for a in (values, shapes)
    )
    return values - shapes * np.sum(values * shapes, axis=0) / (np.sum(shapes**2, axis=0) + RIDGE)


def as_grid(flat: np.ndarray, data: ModeData) -> np.ndarray:
    """Values at the points of `mode_problem`, in the shape of the data."""
    rows, modes = data.observed.shape
    return flat[:-1].reshape(-1, _padded_rows(rows)).T[:rows, :modes]


def _padded_rows(count: int) -> int:
    return max(count + -count % _ROW_GRAIN, _FEWEST_ROWS)


def _padded(data: ModeData) -> ModeData:
    """Modes that mix come in a fixed number already."""
    row_count, mode_count = data.observed.shape
    rows = (0, _padded_rows(row_count) - row_count)
    modes = (0, -mode_count % MODE_GRAIN)
    if (crossing := data.crossing) is None:
        modes = (0, 0)
    else:
        crossing = crossing._replace(amplitudes=np.pad(crossing.amplitudes, [modes, (0, 0)]))
    return data._replace(
        elapsed=np.pad(data.elapsed, rows, "edge"),
        is_after=np.pad(data.is_after, rows),
        eigenvalues=np.pad(data.eigenvalues, modes, "edge"),
        observed=np.pad(data.observed, [rows, modes]),
        weights=np.pad(data.weights, rows),
        whitener=np.pad(data.whitener, rows),
        is_fitted=np.pad(data.is_fitted, modes),
        pattern=np.pad(data.pattern, modes),
        crossing=crossing,
        fading=data.fading and data.fading._replace(clock=np.pad(data.fading.clock, rows)),
    )
