"""Time steps: pytrees that map a state to the next state."""

from dataclasses import dataclass, field, replace

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

from ._checks import concrete, floating, non_negative
from ._operator import Method, Operator, StateMap, require_species
from ._rates import Rate
from ._reactions import Reaction
from ._stability import enforce_limit
from ._symmetry import outer_half
from ._ufdm import UFDM


@register_dataclass
@dataclass(frozen=True, eq=False)
class Step:
    """One time step, made by `explicit`, `semi_implicit` or `react`.

    It is a pytree. Its leaves are `D`, `dt`, and those of its operator and its rates, so
    it can be an argument of `jit`, a result of `vmap`, or what `grad` differentiates by.

    Attributes:
        D: The diffusion coefficient in µm²/s: a number, or one for each species.
        dt: The time step in seconds.
        op: The operator.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> op, u0 = jufdm.ufdm(ring), np.exp(-ring.x**2)
        >>> steps = jax.vmap(lambda D: jufdm.explicit(op, D, dt=0.01))(np.array([0.1, 0.2]))
        >>> jax.vmap(lambda step: step(u0))(steps).shape
        (2, 120)
    """

    D: Array
    dt: Array
    op: Operator
    _method: Method = field(metadata={"static": True})
    _check_stability: bool = field(metadata={"static": True})
    _reactions: tuple[Reaction, ...] = ()

    def __call__(self, u: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """The state one step after `u`. `t` is the time of `u` in seconds."""
        self._check_start(u, t)
        return self.op._unfold(self._advancer(is_repeated=False)(self._fold(u), floating(t)))

    def _spread(self) -> Array:
        """D dt in µm², shaped to multiply a state.

        The leaves are checked at each use, since a transformation may have changed them.
        """
        if jnp.ndim(self.dt) != 0:
            raise ValueError(
                f"This is a batch of steps, with dt of shape {jnp.shape(self.dt)}. Use it "
                "under jax.vmap."
            )
        spread = diffusivity(self.op, self.D) * non_negative("dt", self.dt)
        if not self._check_stability:
            return spread
        return enforce_limit(self.op, self.D, self.dt, self._method, spread)

    def _fold(self, u: ArrayLike) -> Array:
        folded = self.op._fold(u)
        require_species("D", jnp.shape(self.D), self.op.grid, folded)
        return folded

    def _advancer(self, is_repeated: bool) -> StateMap:
        """The step on folded states, with all that does not change worked out already."""
        op, spread = self.op, self._spread()
        if self._method == "explicit":
            diffuse = op._explicit(spread, self.dt)
        else:
            diffuse = op._semi_implicit(spread, self.dt)
            if is_repeated and isinstance(op, UFDM) and op._is_dense and op._is_plain:
                diffuse = _tabulated(diffuse, spread, op._cells + 1)
        if not self._reactions:
            return diffuse

        def advance(u: Array, t: Array) -> Array:
            # On the whole state: a rate may depend on position, or on a mean over the ring.
            whole = self._react(op._unfold(u), t)
            return diffuse(outer_half(whole) if isinstance(op, UFDM) else whole, t)

        # Without the checkpoint, reverse mode would store every sub-step of a whole frame.
        return jax.checkpoint(advance)

    def _react(self, u: Array, t: Array) -> Array:
        for reaction in self._reactions:
            u = reaction.advance(self.op, u, t, self.dt)
        return u

    def _check_start(self, u: ArrayLike, t: ArrayLike) -> None:
        """Try the reactions on a concrete state, where a fault can raise, even in `jit`."""
        if self._reactions and jnp.ndim(self.dt) == 0 and concrete(u) is not None:
            with jax.ensure_compile_time_eval():
                self._react(self.op._unfold(self._fold(u)), floating(t))


def explicit(op: Operator, D: ArrayLike, dt: ArrayLike, *, check_stability: bool = True) -> Step:
    """u ← u + D dt (along + across) u, the forward Euler step.

    Args:
        op: The operator, from `fdm` or `ufdm`.
        D: The diffusion coefficient in µm²/s: a number, or one for each species.
        dt: The time step in seconds.
        check_stability: Refuse a `dt` past `safe_dt`: with an error if `D`, `dt` and the
            operator are concrete, and by making every state NaN if any is traced.

    Returns:
        The step. `step(u)` is the next state, and `rollout` runs it many times.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> step = jufdm.explicit(jufdm.ufdm(ring), D=0.1, dt=0.01)
        >>> round(float(step(np.exp(-ring.x**2))[ring.centre]), 3)
        0.996
    """
    return _step(op, D, dt, "explicit", check_stability)


def semi_implicit(
    op: Operator, D: ArrayLike, dt: ArrayLike, *, check_stability: bool = True
) -> Step:
    """(1 - D dt along) u_next = (1 + D dt across) u.

    On an `fdm` operator nothing flows across, so this is the implicit FDM, which is
    stable for any `dt`. With a `Domain` or a mobility, `fdm` solves it by conjugate
    gradients.

    Args:
        op: The operator, from `fdm` or `ufdm`.
        D: The diffusion coefficient in µm²/s: a number, or one for each species.
        dt: The time step in seconds.
        check_stability: As for `explicit`.

    Returns:
        The step. `step(u)` is the next state, and `rollout` runs it many times.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> step = jufdm.semi_implicit(jufdm.fdm(ring), D=1.0, dt=1000.0)
        >>> round(float(step(ring.r < 3).std()), 2)  # One long step evens it out.
        0.0
    """
    return _step(op, D, dt, "semi_implicit", check_stability)


def react(step: Step, rate: Rate, *, substeps: int = 1) -> Step:
    """Euler sub-steps of du/dt = rate(u), each of dt/`substeps`, and then `step`.

    A reaction that is too fast for its sub-steps is an error, as is one that breaks the
    symmetry of a `ufdm` operator. Where JAX is tracing the run, every state turns to NaN.

    Args:
        step: The diffusion step, from `explicit`, `semi_implicit` or `react`.
        rate: Maps the whole state, species first, to du/dt of the same shape. If it
            needs two arguments, it is called as `rate(u, t)`, with the time in seconds
            at the middle of the sub-step.
        substeps: Enough to make dt/`substeps` short beside the fastest reaction.

    Returns:
        The step with the reaction in front of it.

    Example:
        A bleach of the middle that lasts 0.2 s:

        >>> ring = jufdm.Ring(12.0, 120)
        >>> def bleach(u, t):
        ...     return -10.0 * (t < 0.2) * (ring.r < 1) * u
        >>> step = jufdm.react(jufdm.explicit(jufdm.ufdm(ring), D=0.1, dt=0.01), bleach)
        >>> centre = jufdm.rollout(step, np.ones(120), 100, save_every=20)[:, ring.centre]
        >>> int(centre.argmin())
        1
    """
    if not isinstance(step, Step):
        raise TypeError(
            "react takes its dt from the step, so that must come from explicit, "
            f"semi_implicit or react, but got {step!r}."
        )
    return replace(step, _reactions=(Reaction.of(rate, substeps, step.dt), *step._reactions))


def diffusivity(op: Operator, D: ArrayLike) -> Array:
    """D, checked, with an axis of length one for each axis of the grid."""
    if not isinstance(op, Operator):
        raise TypeError(f"Expected an operator from fdm or ufdm, but got {op!r}.")
    D = non_negative("D", D)
    if D.ndim > 1:
        raise ValueError(
            f"D must be a number, or one for each species, but got shape {D.shape}. "
            "Use jax.vmap for a batch."
        )
    return D.reshape(D.shape + (1,) * op.grid.ndim)


def _step(op: Operator, D: ArrayLike, dt: ArrayLike, method: Method, check_stability: bool) -> Step:
    if jnp.ndim(dt) != 0 or concrete(dt) == 0:
        raise ValueError(f"dt must be one positive number, but got {dt}.")
    step = Step(floating(D), floating(dt), op, method, bool(check_stability))
    step._spread()  # So that a bad argument is refused here, and not at the first use.
    return step


def _tabulated(advance: StateMap, spread: Array, size: int) -> StateMap:
    """A linear step as its matrix, so that a scan over it is one product a step."""
    shape, t = (*spread.shape[:-1], size), jnp.zeros(())
    column = jax.vmap(lambda unit: advance(jnp.broadcast_to(unit, shape), t), out_axes=-1)
    matrix = column(jnp.eye(size))
    return lambda u, t: jnp.einsum(
        "...ij,...j->...i", matrix.astype(u.dtype), u, precision="highest"
    )
