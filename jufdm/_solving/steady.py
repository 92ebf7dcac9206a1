"""The state that a start settles to, and its derivatives."""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from .._checks import concrete, nan_unless, static_count
from .._operator import Operator, require_operator
from .._rates import Rate
from .amounts import amounts_among, trial_states
from .closures import change_in, jvp_by_moved
from .equation import Equation, equation_of, largest, require_steady_equation
from .error_control import Tolerance, scale_of
from .krylov import Effort, Linear
from .linear import close_tolerance, shifted_solver
from .outcomes import Outcome, raise_if_failed
from .settling import Rest, disturbed, settled, slide_remover

# A derivative is carried through this many implicit steps.
_LONG_STEPS = 8
# Each is so long that it leaves under a thirtieth of any mode that decays.
_SPAN = 4.0
# A pattern is nearly singular in a few modes, and each needs a direction of its own.
_EFFORT = Effort(memory=40, most=1000)
# A start and its steady state count as having the same totals within this share.
_SAME_TOTALS = 1e-3
# What is left of a slide, as a difference between neighbours only roughly gives its direction.
_LEFT_OF_SLIDE = 0.1


def steady_state(
    op: Operator,
    u0: ArrayLike,
    D: ArrayLike,
    rate: Rate | None = None,
    *,
    rtol: ArrayLike = 1e-5,
    max_steps: int = 4096,
) -> Array:
    """The state that `u0` settles to, to rounding error, with the totals that it conserves.

    An oscillation, endless growth, or a state that a small disturbance would leave is an error,
    or NaN under `jit` or `vmap`.

    Derivatives come from the steady equation and the totals, and not from the way there. If
    those do not fix the state, as with the final size of an epidemic, they are refused likewise.
    On a periodic grid a pattern is free to slide, so differentiate its shape and not its place.

    Args:
        op: The operator, with no rim or flow that changes in time.
        u0: The start, which sets the totals and chooses among several steady states.
        D: As for `solve`, with an infinite one for a well-mixed pool.
        rate: Maps the whole state, species first, to du/dt of the same shape.
        rtol: How closely the way there is followed.
        max_steps: The most steps to try on the way.

    Returns:
        The steady state, in the shape of `u0`.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> u0 = np.stack([1 + np.cos(np.pi * ring.x / 6), np.zeros(120)])
        >>> u = jufdm.steady_state(jufdm.fdm(ring), u0, [1.0, 0.0], jufdm.binding(3.0, 1.0))
        >>> [round(float(level), 3) for level in u[:, 0]]
        [0.25, 0.75]
    """
    require_operator(op)
    max_steps = static_count("max_steps", max_steps, least=1)
    equation, y0 = equation_of(op, op._fold(u0), D, rate)
    require_steady_equation(equation)
    if equation.may_have_amounts:
        equation = equation.with_amounts(_amounts(*lax.stop_gradient((equation, y0))))
    found = _search(*lax.stop_gradient((equation, y0, Tolerance.of(rtol, 0.0, y0))), max_steps)
    if concrete(found.rest.outcome) is not None:
        _raise_unless_steady(found, max_steps)
    y = _at_rest(equation, y0, found)
    is_steady = (found.rest.outcome == Outcome.FINISHED) & (found.fate == Outcome.FINISHED)
    return nan_unless(is_steady, equation.whole(y, jnp.ones((), y.dtype)))


class _Found(NamedTuple):
    """Where the start came to `rest`, the `fate` of a disturbance, and a long step's `span`."""

    rest: Rest
    fate: Array
    span: Array


@jax.jit
def _amounts(equation: Equation, y0: Array) -> Array:
    rates = jax.vmap(lambda y: equation.reaction(y, jnp.zeros((), y.dtype)))(trial_states(y0))
    return amounts_among(y0, [rates])


@functools.partial(jax.jit, static_argnums=3)
def _search(equation: Equation, y0: Array, tolerance: Tolerance, max_steps: int) -> _Found:
    rest = settled(equation, y0, tolerance, max_steps)
    disturbance = disturbed(
        equation, rest, jnp.where(rest.outcome == Outcome.FINISHED, max_steps, 0)
    )
    return _Found(rest, disturbance.outcome, _SPAN * disturbance.moving_until)


@jax.custom_jvp
def _at_rest(equation: Equation, y0: Array, found: _Found) -> Array:
    return found.rest.y


@functools.partial(_at_rest.defjvp, symbolic_zeros=True)
def _implicit_derivative(primals: Any, tangents: Any) -> tuple[Array, Array]:
    equation, y0, found = lax.stop_gradient(primals)
    detour, is_determined = _detour(equation, y0, found)
    if concrete(is_determined) == 0:
        raise ValueError(
            "This steady state depends on the way there, and not only on conserved totals, so "
            "it has no implicit derivative. Differentiate `solve` at a late time."
        )

    def root(given: tuple[Equation, Array]) -> Array:
        return found.rest.y + nan_unless(is_determined, _shift_of_root(*given, found, detour))

    return jvp_by_moved(root, primals[:2], tangents[:2])


@jax.jit
def _shift_of_root(equation: Equation, y0: Array, found: _Found, detour: Array) -> Array:
    """0, with the derivatives that the implicit function theorem gives the steady state.

    Newton's method from a root has those derivatives. Its matrix is singular wherever something
    is conserved: a total, one for each compartment, or one for each node of species that do not
    move. That of a long implicit step is not, and keeps them all without being told of them.
    """
    y = found.rest.y
    zero = jnp.zeros_like(found.span)
    solve = _long_step_solver(equation, found)

    def newton(shift: Array, _: None) -> tuple[Array, None]:
        return shift + solve(found.span * change_in(equation(y + shift, zero))), None

    # This has the totals of y0, even where a parameter changes what they are totals of.
    start = y0 + jax.jvp(lambda y: equation(y, zero), (y,), (detour,))[1]
    return lax.scan(newton, change_in(start), length=_LONG_STEPS)[0]


@jax.jit
def _detour(equation: Equation, y0: Array, found: _Found) -> tuple[Array, Array]:
    """What the Jacobian at rest takes to the change since the start, and whether anything does.

    If nothing does, the start left more behind than linear totals.
    """
    rest = found.rest
    solve = _long_step_solver(equation, found)
    left, stages = lax.scan(lambda x, _: (solve(x),) * 2, rest.y - y0, length=_LONG_STEPS)
    unexplained = slide_remover(equation, rest.y)(left)
    allowed = _SAME_TOTALS * scale_of(rest.peak, rest.peak)
    allowed += _LEFT_OF_SLIDE * largest(left - unexplained)
    return -found.span * jnp.sum(stages - left, axis=0), jnp.all(abs(unexplained) <= allowed)


def _long_step_solver(equation: Equation, found: _Found) -> Linear:
    y = found.rest.y
    zero = jnp.zeros_like(found.span)
    return shifted_solver(equation, y, zero, found.span, close_tolerance(y), _EFFORT)


def _raise_unless_steady(found: _Found, max_steps: int) -> None:
    rest = found.rest
    raise_if_failed(float(rest.outcome), float(rest.t))
    if rest.outcome != Outcome.FINISHED:
        raise ValueError(
            f"The state was not steady at t = {rest.t:.4g} s, after {max_steps} steps: it "
            "oscillates, travels or grows. Look at it with `solve`, and if it is only slow to "
            "settle, raise max_steps."
        )
    if found.fate != Outcome.FINISHED:
        raise ValueError(
            "The start leads to a state that is steady but unstable: a small disturbance of it "
            "does not die away. Start further from it, or with less symmetry, or use `solve`."
        )
