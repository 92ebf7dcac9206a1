"""The linear stability of a state: the eigenvalues of the equation's Jacobian there."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import lu_factor, lu_solve
from jax.typing import ArrayLike

from .._checks import concrete, nan_unless, static_count
from .._operator import Operator, require_operator
from .._rates import Rate, off_centre
from .equation import Equation, equation_of, pools_apart, require_steady_equation

# All the eigenvalues of a matrix of more rows than this take many minutes.
_MOST_VALUES = 5000
# The norm of this power of a matrix has all but forgotten the units of the species.
_POWER = 16


def growth_rates(
    op: Operator, u: ArrayLike, D: ArrayLike, rate: Rate | None = None, count: int = 6
) -> Array:
    """How quickly small disturbances about the steady state `u` grow.

    Each goes as exp(λ t). The state is unstable if any λ has a positive real part, and an
    imaginary part is an angular frequency. A conserved total has λ = 0. The 1D-uFDM has only
    the disturbances that share its symmetry.

    First derivatives hold in forward and reverse mode, except where two rates cross. To have
    `u` follow a parameter, work it out from that parameter, as `steady_state` does.

    Args:
        op: The operator, with no rim or flow that changes in time.
        u: The state, of at most 5000 values. It is not checked for being steady.
        D: As for `solve`. A pool is disturbed only as a whole.
        rate: Maps the whole state, species first, to du/dt of the same shape.
        count: How many rates to give, if the state has that many values.

    Returns:
        The complex λ in 1/s, the largest real part first. Any that only a pool or a fixed rim
        would have had, and that those wipe out at once, is -inf.

    Example:
        Growth at 1/s outruns diffusion only in the longest waves.

        >>> line = jufdm.Line(np.pi, 200)
        >>> found = jufdm.growth_rates(jufdm.fdm(line), np.zeros(200), 0.5, lambda u: u, count=3)
        >>> [round(float(growth), 2) for growth in found.real]
        [1.0, 0.5, -1.0]
    """
    require_operator(op)
    count = static_count("count", count, least=1)
    folded = op._fold(u)
    equation, y = equation_of(op, folded, D, rate)
    require_steady_equation(equation)
    inside = np.flatnonzero(np.broadcast_to(op._sizes > 0, y.shape))
    if len(inside) > _MOST_VALUES:
        raise ValueError(
            f"growth_rates takes a state of at most {_MOST_VALUES} values, but this one has "
            f"{len(inside)}. Use a coarser mesh or a smaller part of the pattern, or follow a "
            "small disturbance with `solve`."
        )
    is_free = op._free(jnp.ones_like(folded), pools_apart(op, D)[1] > 0).reshape(y.shape)
    matrix, possible = _linearised(equation, y, is_free, inside)

    is_symmetric = jnp.all(equation.asymmetry(y, jnp.zeros((), y.dtype)) == 0)
    is_finite = jnp.isfinite(matrix).all()
    if concrete(is_finite) == 0:
        raise ValueError(
            "The rate has no finite slope at this state, so there are no growth rates. Look for "
            "0/0, or a root or a logarithm of 0."
        )
    if concrete(is_symmetric) == 0:
        raise off_centre(0.0)
    return _leading(matrix, possible, is_finite & is_symmetric, min(count, len(inside)))


@jax.jit
def _linearised(equation: Equation, y: Array, is_free: Array, inside: Array) -> tuple[Array, Array]:
    """The Jacobian, and the projection on the disturbances that pools and rims allow."""

    def allowed(values: Array) -> Array:
        return is_free * equation.state_from(jnp.zeros(y.size, y.dtype).at[inside].set(values))

    def slope(values: Array) -> Array:
        return equation(y + allowed(values), jnp.zeros((), y.dtype)).ravel()[inside]

    none = jnp.zeros(len(inside), y.dtype)
    return jax.jacfwd(slope)(none), jax.jacfwd(lambda x: allowed(x).ravel()[inside])(none)


@functools.partial(jax.jit, static_argnums=3)
def _leading(matrix: Array, possible: Array, is_sound: Array, count: int) -> Array:
    """What is not `possible` is made to decay the fastest, as no shape can depend on D."""
    matrix = jnp.where(jnp.isfinite(matrix), matrix, 0)
    bound = _radius_bound(lax.stop_gradient(matrix))
    impossible = jnp.eye(len(matrix), dtype=matrix.dtype) - lax.stop_gradient(possible)
    found = _eigenvalues(matrix - 3 * bound * impossible, bound, count)
    return jnp.where(found.real < -2 * bound, -jnp.inf, nan_unless(is_sound, found))


def _radius_bound(matrix: Array) -> Array:
    """No eigenvalue is larger than this, by Gelfand's formula, and it is not 0."""

    def multiplied(x: Array, _: None) -> tuple[Array, Array]:
        x = abs(matrix) @ x
        return x / x.max(), jnp.log(x.max())

    _, logs = lax.scan(multiplied, jnp.ones(len(matrix), matrix.dtype), length=_POWER)
    return jnp.where(jnp.isfinite(logs.mean()), jnp.exp(logs.mean()), 1)


@functools.partial(jax.custom_jvp, nondiff_argnums=(2,))
def _eigenvalues(matrix: Array, bound: Array, count: int) -> Array:
    found = jnp.linalg.eigvals(matrix)
    return found[jnp.lexsort((-found.imag, -found.real))[:count]]


@_eigenvalues.defjvp
def _shifts_of_eigenvalues(count: int, primals: Any, tangents: Any) -> tuple[Array, Array]:
    """JAX's own rule inverts all the eigenvectors, which one defective rate anywhere spoils."""
    matrix, bound = primals
    change, _ = tangents
    found = _eigenvalues(matrix, bound, count)
    left, right = _eigenvectors(matrix, found + 4 * jnp.finfo(matrix.dtype).eps * bound)
    return found, jnp.einsum("ki,ij,kj->k", left, change, right, precision="highest")


@jax.custom_jvp
def _eigenvectors(matrix: Array, shifts: Array) -> tuple[Array, Array]:
    """The left and right one nearest each shift, by inverse iteration. Their product is 1.

    The left starts from the right, so the two belong together even where a rate is repeated.
    """
    start = jnp.asarray(np.random.default_rng(0).standard_normal(len(matrix)), shifts.dtype)

    def both(shift: Array) -> tuple[Array, Array]:
        factors = lu_factor(matrix - shift * jnp.eye(len(matrix), dtype=shift.dtype))

        def iterated(x: Array, trans: int) -> Array:
            for _ in range(2):
                x = lu_solve(factors, x, trans=trans)
                x /= abs(x).max()
            return x

        right = iterated(start, trans=0)
        left = iterated(right.conj(), trans=1)
        return left / jnp.sum(left * right), right

    return lax.map(both, shifts)


@_eigenvectors.defjvp
def _no_second_derivative(primals: Any, tangents: Any) -> Any:
    raise NotImplementedError("growth_rates has first derivatives only. Take differences of those.")
