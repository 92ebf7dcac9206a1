"""The equations of a scheme, whether it was written as arrows or loaded, and their solution."""

import contextlib
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jufdm

from ..._errors import InputError
from .arrows import require_species
from .formulas import ONE, TIME, Called, Formula, evaluator, leaves_of, names_of

# With no mesh to limit the accuracy, a tighter tolerance is cheap. It is for double precision.
_WELL_MIXED_RTOL = 1e-6


class Dynamics(NamedTuple):
    """d state/dt = D ∇² state + scale · (stoichiometry @ fluxes).

    Attributes:
        start: The formula of each state at time 0, by name.
        D: That of each that moves: a number, or a parameter's name.
        stoichiometry: A row for each state, and a column for each of the `fluxes`.
        scales: For each state, as a volume turns a flux into a concentration's rate.
        outputs: What a solution gives, by name.
        per_concentration: For a state that is an amount, its volume at time 0.
    """

    start: Mapping[str, Formula]
    D: Mapping[str, str | float]
    fluxes: tuple[Formula, ...]
    stoichiometry: np.ndarray
    scales: tuple[Formula, ...]
    outputs: Mapping[str, Formula]
    per_concentration: Mapping[str, Formula]

    @property
    def reads(self) -> set[str]:
        """The names of all that is no state."""
        formulas = [*self.start.values(), *self.D.values(), *self.fluxes, *self.scales]
        return set().union(*map(names_of, [*formulas, *self.outputs.values()])) - set(self.start)

    def reads_time(self, known: Mapping[str, Any]) -> bool:
        """To a function, `t` is the time unless it has been given a value."""
        leaves = (leaf for flux in (*self.fluxes, *self.scales) for leaf in leaves_of(flux))
        may_be_t = "t" not in known and "t" not in self.start
        return any(
            leaf == TIME or (may_be_t and isinstance(leaf, Called) and "t" in names_of(leaf))
            for leaf in leaves
        )

    def diffusivities(self, known: Mapping[str, Any]) -> Array:
        each = (self.D.get(name, 0.0) for name in self.start)
        return jnp.array([known[D] if isinstance(D, str) else D for D in each], float)

    def rate(self, known: Mapping[str, Any]) -> Callable[..., Array]:
        """As `jufdm.solve` takes it: of the state, and of the time if any flux reads that."""
        states = list(self.start)
        fluxes, scales = (evaluator(own, states, known) for own in (self.fluxes, self.scales))
        is_scaled = set(self.scales) != {ONE}

        def in_time(u: Array, t: Any) -> Array:
            u = jnp.asarray(u)
            if u.shape[:1] != (len(states),):
                raise InputError(
                    f"A state needs a row for each of {', '.join(states)}, but has shape {u.shape}."
                )
            u = u.astype(jnp.result_type(u, float))
            matrix = self.stoichiometry.astype(u.dtype)
            change = jnp.tensordot(matrix, fluxes(u, t), 1, precision="highest")
            return change * scales(u, t) if is_scaled else change

        return in_time if self.reads_time(known) else lambda u: in_time(u, 0.0)

    def state_at_start(
        self, shape: tuple[int, ...], known: Mapping[str, Any], given: Mapping[str, Any]
    ) -> Array:
        """The concentrations that are `given` replace the scheme's own."""
        nothing = jnp.zeros((0, *shape))
        u0 = evaluator(list(self.start.values()), [], known)(nothing, 0.0)
        for name, term in given.items():
            require_species(name, self.start, "start")
            volume = evaluator([self.per_concentration.get(name, ONE)], [], known)(nothing, 0.0)
            level = (
                evaluator([Called(term)], [], known)(nothing, 0.0)[0] if callable(term) else term
            )
            try:
                u0 = u0.at[list(self.start).index(name)].set(level * volume[0])
            except (ValueError, TypeError):
                raise InputError(
                    f"The start of {name} must be a number, or an array of shape {shape}."
                ) from None
        return u0

    def solve(
        self,
        op: jufdm.Operator,
        times: Any,
        known: Mapping[str, Any],
        start: Mapping[str, Any],
        options: Mapping[str, Any],
    ) -> Any:
        u0 = self.state_at_start(op.grid.shape, known, start)
        options = dict(options)
        observe = options.pop("observe", None) or (lambda named: named)
        if isinstance(op.grid, jufdm.Point) and u0.dtype == jnp.float64:
            options.setdefault("rtol", _WELL_MIXED_RTOL)
        outputs = evaluator(list(self.outputs.values()), list(self.start), known)

        def observed(u: Array, t: Any) -> Any:
            return observe(dict(zip(self.outputs, outputs(u, t), strict=True)))

        times = (
            jnp.asarray(times, u0.dtype)
            if isinstance(times, Array)
            else np.asarray(times, u0.dtype)
        )
        if not self.start:
            states = jnp.zeros((*times.shape, *u0.shape))
        elif not any(TIME in names_of(own) for own in self.outputs.values()):
            D = self.diffusivities(known)
            return jufdm.solve(
                op, u0, D, times, self.rate(known), observe=lambda u: observed(u, 0.0), **options
            )
        else:
            states = jufdm.solve(
                op, u0, self.diffusivities(known), times, self.rate(known), **options
            )
        rows = jax.vmap(observed)(states.reshape(times.size, *u0.shape), times.ravel())
        return jax.tree.map(lambda own: own.reshape(*times.shape, *own.shape[1:]), rows)

    def conserved(self) -> list[dict[str, int]]:
        """The totals that no reaction changes, each as a whole weight for some of the states."""
        names = list(self.start)
        rows = [[Fraction(x).limit_denominator() for x in own] for own in self.stoichiometry.T]
        pivots: dict[int, list[Fraction]] = {}
        for row in rows:
            for column, pivot in pivots.items():
                row = _less(row, pivot, column)
            # Complexes are mostly listed last, so this leaves a total for each of their parts.
            if (last := max((k for k, x in enumerate(row) if x), default=None)) is not None:
                row = [x / row[last] for x in row]
                pivots = {k: _less(own, row, last) for k, own in pivots.items()} | {last: row}
        totals = []
        for free in sorted(set(range(len(names))) - set(pivots)):
            weights = {free: Fraction(1)} | {
                k: -row[free] for k, row in pivots.items() if row[free]
            }
            whole = np.lcm.reduce([weight.denominator for weight in weights.values()])
            totals.append({names[k]: int(weights[k] * int(whole)) for k in sorted(weights)})
        return totals


def _less(row: list[Fraction], pivot: list[Fraction], column: int) -> list[Fraction]:
    return [x - row[column] * y for x, y in zip(row, pivot, strict=True)] if row[column] else row


def in_best_precision(compute: Callable[[], Any], *arguments: Any) -> Any:
    """In float64, as NumPy's arrays, unless JAX is tracing the call or is in float64 already."""
    leaves = [jnp.zeros(()) + 0, *jax.tree.leaves(arguments)]
    is_own = not (
        jax.config.values["jax_enable_x64"] or any(isinstance(x, jax.core.Tracer) for x in leaves)
    )
    with jax.enable_x64(True) if is_own else contextlib.nullcontext():
        return jax.tree.map(np.asarray, compute()) if is_own else compute()
