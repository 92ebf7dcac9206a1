"""One step of Rodas5P: eight linear solves with one matrix, fifth order and L-stable.

The coefficients are from G. Steinebach, BIT Numerical Mathematics 63, 27 (2023). Stage i solves

    (1 - γ h J) k_i = γ h f(y + Σ a_ij k_j, t + c_i h) + γ Σ C_ij k_j + γ d_i h² ∂f/∂t
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .closures import change_in
from .equation import Equation
from .krylov import Effort
from .linear import shifted_solver

ORDER = 5
_STAGES = 8
_GAMMA = 0.21193756319429014
# fmt: off
_WEIGHTS = (-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
            0.030198172008377946, 1.0, 1.0, 1.0)
_STATES = (
    (),
    (3.0,),
    (2.849394379747939, 0.45842242204463923),
    (-6.954028509809101, 2.489845061869568, -10.358996098473584),
    (2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641),
    _WEIGHTS[:5], _WEIGHTS[:6], _WEIGHTS[:7],
)
_COUPLINGS = (
    (),
    (-14.155112264123755,),
    (-17.97296035885952, -2.859693295451294),
    (147.12150275711716, -1.41221402718213, 71.68940251302358),
    (165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306),
    (24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471),
    (30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662),
    (37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627),
)
_TIMES = (0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716, 0.4288403609558664,
          1.0, 1.0, 1.0)
_DRIFTS = (_GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734,
           2.325825639765069, 0.0, 0.0, 0.0)
# Within a step, y changes by θ (change + (1 - θ) (b₀ + θ b₁ + θ² b₂)). These give each b.
_BENDS = np.array([
    (25.948786856663858, -2.5579724845846235, 10.433815404888879, -2.3679251022685204,
     0.524948541321073, 1.1241088310450404, 0.4272876194431874, -0.17202221070155493),
    (-9.91568850695171, -0.9689944594115154, 3.0438037242978453, -24.495224566215796,
     20.176138334709044, 15.98066361424651, -6.789040303419874, -6.710236069923372),
    (11.419903575922262, 2.8879645146136994, 72.92137995996029, 80.12511834622643,
     -52.072871366152654, -59.78993625266729, -0.15582684282751913, 4.883087185713722),
])
# fmt: on

# Row p gives the coefficient of θ^(p + 1) in that change.
_POWERS = np.diff(np.vstack([-np.array(_WEIGHTS), _BENDS, np.zeros(_STAGES)]), axis=0)

# A fast species can be right at both ends of a step and wrong between them. A ninth stage
# measures by how much the polynomial fails the equation at this θ.
_CHECKED_AT = 0.35


def _table() -> tuple[np.ndarray, ...]:
    exponents = np.arange(1, len(_POWERS) + 1)
    value = _CHECKED_AT**exponents @ _POWERS
    slope = exponents * _CHECKED_AT ** (exponents - 1) @ _POWERS

    def square(rows: tuple[tuple[float, ...], ...]) -> np.ndarray:
        return np.array([np.pad(np.array(row, float), (0, _STAGES + 1 - len(row))) for row in rows])

    states, couplings = square((*_STATES, tuple(value))), square((*_COUPLINGS, tuple(-slope)))
    return states, couplings, np.append(_TIMES, _CHECKED_AT), np.append(_DRIFTS, 0)


class Window(NamedTuple):
    """The first and last time at which the rate may be asked, so that a step sees no jump."""

    first: Array
    last: Array

    def clamp(self, t: Array) -> Array:
        """That moves `t` by a few roundings, and leaves its derivative."""
        return lax.stop_gradient(jnp.clip(t, self.first, self.last)) + change_in(t)


class Stride(NamedTuple):
    """The result of a step.

    Attributes:
        change: From its start to its end.
        powers: The coefficients of θ, θ², ... in the change up to the share θ of the step.
        errors: Of the change, and if it was asked for, of that polynomial.
    """

    change: Array
    powers: Array
    errors: Array

    def change_by(self, share: Array) -> Array:
        total = self.powers[-1]
        for coefficient in self.powers[-2::-1]:
            total = coefficient + share * total
        return share * total


@functools.partial(jax.jit, static_argnames=("effort", "checks_inside"))
def rodas_step(
    equation: Equation,
    y: Array,
    t: Array,
    h: Array,
    window: Window,
    tolerance: Array,
    effort: Effort,
    checks_inside: bool = False,
) -> Stride:
    """From `y` at `t` for `h` seconds, with the linear solves good to `tolerance`."""
    start = window.clamp(t)
    solve = shifted_solver(equation, y, start, _GAMMA * h, tolerance, effort)
    _, drift = jax.jvp(lambda t: equation(y, t), (start,), (jnp.ones_like(t),))
    count = _STAGES + checks_inside

    def combined(weights: Array, stages: Array) -> Array:
        return jnp.asarray(sum(weights[j] * stages[j] for j in range(_STAGES)))

    def stage(stages: Array, row: tuple[Array, ...]) -> tuple[Array, None]:
        number, state, coupling, time, drift_weight = row
        slope = equation(y + combined(state, stages), window.clamp(t + time * h))
        b = _GAMMA * (h * (slope + drift_weight * h * drift) + combined(coupling, stages))
        return stages.at[number].set(equation.levelled(solve(b))), None

    rows = (jnp.arange(count), *(jnp.asarray(part[:count], y.dtype) for part in _table()))
    stages, _ = lax.scan(stage, jnp.zeros((count, *y.shape), y.dtype), rows)
    return Stride(
        combined(jnp.asarray(_WEIGHTS, y.dtype), stages),
        jnp.stack([combined(jnp.asarray(row, y.dtype), stages) for row in _POWERS]),
        stages[_STAGES - 1 :],
    )
