"""Time steps: pytrees that map a state to the next state."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import jax
import jax.numpy as jnp
from jax import Array
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

from ._checks import as_pytree, concrete, floating, non_negative
from ._operator import Method, Operator, StateMap, diffusivity, require_species
from ._rates import Rate, reads_time, takes_time
from ._reactions import Reaction
from ._solving.equation import pools_apart
from ._solving.fixed import check_rate, implicit_change, rosenbrock_change
from ._splitting import keeps_mass, unless_biased
from ._stability import enforce_limit, enforce_stencil_limit
from ._tally import Tally
from ._ufdm import UFDM
from ._watch import note_call

Advance = Callable[[Tally, Array], Tally]


@register_dataclass
@dataclass(frozen=True, eq=False)
class Step:
    """One time step, made by `explicit`, `semi_implicit`, `rosenbrock` or `react`.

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
    _method: Method | Literal["rosenbrock"] = field(metadata={"static": True})
    _check_stability: bool = field(metadata={"static": True})
    _reactions: tuple[Reaction, ...] = ()
    _rate: Rate | None = None  # That which `rosenbrock` takes together with diffusion.

    def __call__(self, u: ArrayLike, t: ArrayLike | None = None) -> Array:
        """The state one step after `u`. `t` is the time of `u` in seconds.

        A step that depends on time needs `t`. Without it, it warns and takes it to be 0.
        """
        folded = self._fold(u)
        note_call(self, t, lacks_time=t is None and self._reads_time(folded))
        t = floating(0.0 if t is None else t)
        self._check_start(u, t)
        return self.op._unfold(self._advancer(is_repeated=False)(Tally(folded), t).u)

    def _reads_time(self, folded: Array) -> bool:
        rates = [reaction.rate for reaction in self._reactions] + [self._rate]
        u = self.op._unfold(folded)
        return self.op._reads_time(u) or any(reads_time(r, u) for r in rates if r is not None)

    def _spread(self) -> Array:
        """D dt in µm², shaped to multiply a state.

        The leaves are checked at each use, since a transformation may have changed them.
        """
        if jnp.ndim(self.dt) != 0:
            raise ValueError(
                f"This is a batch of steps, with dt of shape {jnp.shape(self.dt)}. Use it "
                "under jax.vmap."
            )
        dt = non_negative("dt", self.dt)
        if self._method == "rosenbrock":
            return pools_apart(self.op, self.D)[1] * dt
        spread = diffusivity(self.op, self.D) * dt
        if not self._check_stability or not self.op._is_scaled_by_D:
            return spread
        return enforce_limit(self.op, self.D, self.dt, self._method, spread)

    def _fold(self, u: ArrayLike) -> Array:
        folded = self.op._fold(u)
        require_species("D", jnp.shape(self.D), self.op.grid, folded)
        return folded

    @property
    def _can_fail(self) -> bool:
        """Whether a fault can show itself on the way, and not only in the arguments."""
        return bool(self._reactions) or self._rate is not None or not self.op._is_scaled_by_D

    def _changer(self, is_repeated: bool) -> StateMap:
        """The change but for any `react`, with all that stays the same worked out already."""
        op = self.op
        spread = self._spread()
        dt = non_negative("dt", self.dt)
        if self._method == "rosenbrock":
            return lambda u, t: rosenbrock_change(op, self.D, self._rate, u, t, dt)
        if not op._is_scaled_by_D:
            if self._method == "semi_implicit":
                return lambda u, t: implicit_change(op, self.D, u, t, dt)
            return _explicit_transport(op, diffusivity(op, self.D), dt, self._check_stability)
        if self._method == "explicit":
            return op._explicit(spread, dt)
        change = op._semi_implicit(spread, dt)
        if is_repeated and isinstance(op, UFDM) and op._is_dense and op._is_plain:
            return _tabulated(change, spread, op._cells + 1)
        return change

    def _advancer(self, is_repeated: bool) -> Advance:
        """The step on folded states."""
        change = self._changer(is_repeated)

        def advance(tally: Tally, t: Array) -> Tally:
            return self._advance(change, tally, t)

        # Without the checkpoint, reverse mode would store every sub-step of a whole frame.
        is_elaborate = self._reactions or self._method == "rosenbrock"
        return jax.checkpoint(advance) if is_elaborate else advance

    def _advance(self, change: StateMap, tally: Tally, t: Array) -> Tally:
        op = self.op
        before = tally.u
        euler = jnp.zeros(())
        if self._reactions:
            # On the whole state: a rate may depend on position, or on a mean over the ring.
            whole = jax.tree.map(op._unfold, tally)
            for reaction in self._reactions:
                whole, in_one_step = reaction.advance(op, whole, t, self.dt)
                euler += op._fold_any(in_one_step)
            tally = jax.tree.map(op._fold_any, whole)
        moved = change(tally.u, t)
        if self._method != "explicit" and any(r.substeps > 1 for r in self._reactions):
            moved = unless_biased(op, moved, tally.u, tally.u - before, euler, self.dt)
        return tally.plus(moved)

    def _check_end(self, start: Array, end: Array) -> Array | None:
        """Whether a run between these folded states is sound, if there is any doubt."""
        op = self.op
        can_drift = self._method == "semi_implicit" and isinstance(op, UFDM) and op.rim is None
        if not (can_drift and self._reactions) or self._reads_time(start):
            return None

        def rate(u: Array) -> Array:
            each = [r.rate_at(op, op._unfold(u), jnp.zeros(())) for r in self._reactions]
            return op._fold_any(jnp.asarray(sum(each)))

        return keeps_mass(op, rate, start, end, self.dt)

    def _check_start(self, u: ArrayLike, t: ArrayLike) -> None:
        """Try the step on a concrete state, where a fault can raise, even in `jit`."""
        if not self._can_fail or jnp.ndim(self.dt) != 0 or concrete(u) is None:
            return
        with jax.ensure_compile_time_eval():
            folded = self._fold(u)
            t = floating(t)
            if self._method == "rosenbrock" and not self._reactions:
                # Its own checks are far quicker than compiling it once more.
                check_rate(self.op, self.D, self._rate, folded, t, self.dt)
            else:
                self._advance(self._changer(is_repeated=False), Tally(folded), t)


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


def rosenbrock(op: Operator, D: ArrayLike, dt: ArrayLike, rate: Rate | None = None) -> Step:
    """The step that `solve` takes, at a length of your own. It has no limit on `dt`.

    It takes diffusion, flow and `rate` together, and is fifth order in `dt`. Nothing checks its
    error, so halve `dt` to see it, and let any jump in time lie at the end of a step.

    Args:
        op: The operator, from `fdm` or `ufdm`.
        D: As for `solve`, with an infinite one for a well-mixed pool.
        dt: The time step in seconds.
        rate: As for `solve`.

    Returns:
        The step. `step(u)` is the next state, and `rollout` runs it many times.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> step = jufdm.rosenbrock(jufdm.ufdm(ring), D=0.1, dt=2.5)  # 75 explicit steps.
        >>> round(float(jufdm.rollout(step, np.exp(-ring.x**2), 4)[-1, ring.centre]), 3)
        0.2
    """
    step = _step(op, D, dt, "rosenbrock", False)
    if rate is None:
        return step
    takes_time(rate)  # So that what is no rate is refused here.
    return replace(step, _rate=as_pytree(rate))


def react(step: Step, rate: Rate, *, substeps: int = 1) -> Step:
    """Euler sub-steps of du/dt = rate(u), each of dt/`substeps`, and then `step`.

    A reaction that is too fast for its sub-steps is an error, as is one that breaks the
    symmetry of a `ufdm` operator, or that outruns an implicit step so far as to slow diffusion.
    Where JAX is tracing the run, every state turns to NaN. For fast reactions use `solve`.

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


def _step(op: Operator, D: ArrayLike, dt: ArrayLike, method: Any, check_stability: bool) -> Step:
    if jnp.ndim(dt) != 0 or concrete(dt) == 0:
        raise ValueError(f"dt must be one positive number, but got {dt}.")
    step = Step(floating(D), floating(dt), op, method, bool(check_stability))
    step._spread()  # So that a bad argument is refused here, and not at the first use.
    return step


def _explicit_transport(op: Operator, D: Array, dt: Array, check_stability: bool) -> StateMap:
    transport = op._transport(D)

    def change(u: Array, t: Array) -> Array:
        length = enforce_stencil_limit(op, D, u, t, dt) if check_stability else dt
        return length.astype(u.dtype) * transport(u, t) + op._pull(u, t + dt, D > 0)

    return change


def _tabulated(change: StateMap, spread: Array, size: int) -> StateMap:
    """A linear change as its matrix, so that a scan over it is one product a step."""
    shape = (*spread.shape[:-1], size)
    t = jnp.zeros(())
    column = jax.vmap(lambda unit: change(jnp.broadcast_to(unit, shape), t), out_axes=-1)
    matrix = column(jnp.eye(size))
    return lambda u, t: jnp.einsum(
        "...ij,...j->...i", matrix.astype(u.dtype), u, precision="highest"
    )
