"""One step of Rodas5P: eight linear solves with one matrix, fifth order and L-stable.

The coefficients are from G. Steinebach, BIT Numerical Mathematics 63, 27 (2023). Stage i solves

    (1 - γ h J) k_i = γ h f(y + Σ a_ij k_j, t + c_i h) + γ Σ C_ij k_j + γ d_i h² ∂f/∂t
"""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .equation import Equation, largest
from .krylov import Effort
from .linear import is_dense, shifted_solver
from .stride import Stride, Window, combined, jitter_pattern, padded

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
# A jitter of this many roundings stands for all the rounding in a step.
_JITTER = 64
# The matrix is taken where no amount is below this share of the tolerance, since at 0 itself
# the slope of a root is so steep that it would hold the state still.
_LEAST_AMOUNT = 1e-3


def _table(checks_inside: bool, measures_noise: bool) -> tuple[np.ndarray, ...]:
    """For each stage its state, its coupling, its time and its drift."""
    rows = list(zip(_STATES, _COUPLINGS, _TIMES, _DRIFTS, strict=True))
    if checks_inside:
        exponents = np.arange(1, len(_POWERS) + 1)
        value = _CHECKED_AT**exponents @ _POWERS
        slope = exponents * _CHECKED_AT ** (exponents - 1) @ _POWERS
        rows.append((tuple(value), tuple(-slope), _CHECKED_AT, 0.0))
    if measures_noise:
        rows.append(rows[0])
    states, couplings, times, drifts = zip(*rows, strict=True)
    return padded(states, _STAGES), padded(couplings, _STAGES), np.array(times), np.array(drifts)


@functools.partial(jax.jit, static_argnames=("effort", "checks_inside", "measures_noise"))
def rodas_step(
    equation: Equation,
    y: Array,
    t: Array,
    h: Array,
    window: Window,
    tolerance: Array,
    effort: Effort,
    checks_inside: bool = False,
    measures_noise: bool = False,
) -> Stride:
    """From `y` at `t` for `h` seconds, with the linear solves good to `tolerance`."""
    start = window.clamp(t)
    point = _matrix_point(equation, y, start, h, tolerance)
    solve = shifted_solver(equation, point, start, _GAMMA * h, tolerance, effort)
    drift: Array | float = 0.0
    if equation.reads_time:
        _, drift = jax.jvp(lambda t: equation(y, t), (start,), (jnp.ones_like(t),))
    count = _STAGES + checks_inside + measures_noise

    def stage(stages: Array, row: tuple[Array, ...]) -> tuple[Array, None]:
        number, weights, coupling, time, drift_weight = row
        state = y + combined(weights, stages)
        if measures_noise:
            state += jnp.where(number == count - 1, _jitter(equation, y, stages[0], tolerance), 0)
        slope = equation(state, window.clamp(t + time * h))
        b = _GAMMA * (h * (slope + drift_weight * h * drift) + combined(coupling, stages))
        return lax.dynamic_update_index_in_dim(stages, equation.levelled(solve(b)), number, 0), None

    table = (jnp.asarray(part, y.dtype) for part in _table(checks_inside, measures_noise))
    stages, _ = lax.scan(stage, jnp.zeros((count, *y.shape), y.dtype), (jnp.arange(count), *table))
    return Stride(
        end=y + change_in_step(stages),
        stages=stages,
        powers=jnp.asarray(_POWERS, y.dtype),
        error=stages[_STAGES - 1],
        inside_error=stages[_STAGES] if checks_inside else None,
        noise=stages[-1] - stages[0] if measures_noise else None,
    )


def change_in_step(stages: Array) -> Array:
    """With the digits that are lost when it is added to the state."""
    return combined(jnp.asarray(_WEIGHTS, stages.dtype), stages)


def _matrix_point(equation: Equation, y: Array, t: Array, h: Array, tolerance: Array) -> Array:
    if not equation.may_have_amounts:
        return y
    size = jnp.maximum(largest(y), h * largest(equation(y, t)))
    return equation.raised(y, lax.stop_gradient(_LEAST_AMOUNT * tolerance * size))


def _jitter(equation: Equation, y: Array, first_stage: Array, tolerance: Array) -> Array:
    """What rounding, and a linear solve that stops at its tolerance, may leave in a state."""
    jitter = _JITTER * jnp.finfo(y.dtype).eps * y
    if not is_dense(y):
        jitter += lax.stop_gradient(tolerance * largest(first_stage))
    return jitter * jitter_pattern(equation, y)
