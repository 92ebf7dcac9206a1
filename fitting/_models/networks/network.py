"""A reaction scheme as a model."""

import contextlib
import importlib.util
import json
import math
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

import jufdm

from ..._errors import InputError
from ..._optimise.space import require_known
from ..._results.catalogue import MEAN_DIFFUSION
from ..kinetic_model import KineticModel, Marked, Values
from ..observation import Observation
from ..parameter import Parameter
from . import equations
from .arrows import PLACES, Flux, Term, names_in
from .dynamics import in_best_precision
from .radial_mesh import marked_on_mesh
from .reactions import (
    Reactions,
    as_written,
    checked_reactions,
    hint_for,
    parameters_of,
    term_as_written,
)
from .regimes import starts_over_regimes
from .varying_rates import MeshedScheme, place_of

# Marks a stored scheme that cannot be built again from what is stored.
NEEDS_PYTHON = "needs_python"
# One recovery tells few species apart, and the memory of a fit grows as their square.
_MOST_FITTED_SPECIES = 40


class Network(KineticModel):
    """Species, and the arrows between them. Solve it, or pass it as `model=` to fit a FRAP.

    Arrows follow mass action. A rate constant may also be a function, whose arguments are named
    for what it reads: parameters, species, the time `t`, the place `x`, `y`, `z` or `r` in µm, or
    in a movie the pre-bleach `brightness`.

    Args:
        species: The D of each: a parameter's name, a number in µm²/s, or `math.inf` for a
            well-mixed pool.
        reactions: For each arrow, such as `"a + b -> c"` or `"2 a -> d"`, its rate constant: a
            parameter's name, a number or a function. A `Flux` gives the whole flux instead.
            `"-> a"` makes unbleached molecules, `"a ->"` removes them, and `<->` takes a pair.
        fluorescent: The species that are seen, and so bleached. By default all are.
        start: The state at time 0, and for a FRAP that from which the scheme settles. Each is a
            number, a parameter's name or a function of the place. Any species left out is 0.
        parameters: A `Parameter` for any that needs a start, limits or a unit.
        name: What results call it.

    Example:
        >>> cycle = fitting.Network(
        ...     species={"free": "D", "loose": 0, "tight": 0},
        ...     reactions={"free -> loose": "k1", "loose -> tight": "k2", "tight -> free": "k3"},
        ... )
        >>> cycle
        ∂free/∂t = D ∇²free + k3 tight - k1 free
        ∂loose/∂t = k1 free - k2 loose
        ∂tight/∂t = k2 loose - k3 tight
        conserved: free + loose + tight
        fluorescence = free + loose + tight
        >>> fitting.simulate([0, 1, 10], model=cycle, D=5, k1=1, k2=2, k3=0.2, radius=1).round(2)
        array([0.3 , 0.48, 0.88])
    """

    def __init__(
        self,
        species: Mapping[str, str | float],
        reactions: Mapping[str, Term | Flux | Sequence[Term | Flux]],
        *,
        fluorescent: Collection[str] | None = None,
        start: Mapping[str, Term] | None = None,
        parameters: Sequence[Parameter] = (),
        name: str = "network",
    ) -> None:
        self._reactions = own = checked_reactions(species, reactions, fluorescent, start)
        self.name = name
        self.parameters = parameters_of(own, parameters)
        self.description = self._described()
        self._varies = bool(own.reads)
        self._dynamics = own.dynamics
        with contextlib.suppress(InputError):  # It is met again if the scheme is bleached.
            self._is_conserved = own.is_conserved and not self._varies
        finite = all(math.inf != D for D in own.species.values())
        has_D = any(p._length_power == 2 for p in self.parameters)
        if self._is_conserved and own.steps and finite and has_D:  # Then fast exchange hides it.
            self._if_diffusion_fits = MEAN_DIFFUSION

    @staticmethod
    def from_sbml(
        path: str | os.PathLike[str], D: Mapping[str, str | float] | None = None
    ) -> "Network":
        """Load a model of SBML Level 2 or 3. This needs the extra `sbml`.

        Args:
            path: Its file.
            D: For each species that moves, a number or a parameter's name.

        Raises:
            InputError: The file is faulty, or uses what is not solved, such as events.
        """
        if importlib.util.find_spec("libsbml") is None:
            raise InputError(
                'SBML needs python-libsbml. In jufdm\'s folder, run: pip install ".[sbml]"'
            )
        from .sbml.loaded import LoadedNetwork

        return LoadedNetwork(path, D or {})

    @property
    def values(self) -> dict[str, float]:
        """The parameters' own values: those of an SBML file, or each `Parameter`'s first start."""
        return {p.name: p.start[0] for p in self.parameters if isinstance(p.start, tuple)}

    def solve(
        self,
        times: ArrayLike,
        op: jufdm.Operator | None = None,
        values: Mapping[str, ArrayLike] | None = None,
        *,
        start: Mapping[str, Any] | None = None,
        **options: Any,
    ) -> dict[str, Array]:
        """Follow the scheme from its start. It works under `jit`, `vmap` and `grad`.

        Args:
            times: From 0.
            op: The operator. With none, the species are well mixed.
            values: Parameters by name, in place of the network's own `values`.
            start: Concentrations in place of its own: numbers, arrays over the nodes, or
                functions of the place.
            **options: For `jufdm.solve`. An `observe` is given the state by name.

        Returns:
            By name, each species' concentration with a row for each time, and whatever a rule of
            an SBML model sets. A call that JAX does not trace is made in float64.

        Example:
            >>> pair = fitting.Network({"a": 0, "d": 0}, {"2 a -> d": "k"}, start={"a": 1.0})
            >>> pair.solve([0, 1, 4], values={"k": 0.5})["a"].round(3).tolist()
            [1.0, 0.5, 0.2]
        """

        def solved() -> Any:
            grid = op or jufdm.fdm(jufdm.Point())
            known = self._known_on(grid, values or {})
            return self._dynamics.solve(grid, times, known, start or {}, options)

        return in_best_precision(solved, times, op, values, start, options)

    def diffusivities(self, values: Mapping[str, ArrayLike]) -> Array:
        """The D of each species, in their order, for `jufdm.solve`.

        Args:
            values: Each parameter by name.
        """
        return self._dynamics.diffusivities(self._with_own_values(values))

    def rate(self, op: jufdm.Operator, values: Mapping[str, ArrayLike]) -> Callable[..., Array]:
        """The reactions' du/dt for `jufdm.solve`, for a state with a row for each species.

        Args:
            op: The operator, whose grid gives the place.
            values: Each parameter by name.
        """
        return self._dynamics.rate(self._known_on(op, values))

    def steady_state(self, op: jufdm.Operator, values: Mapping[str, ArrayLike]) -> Array:
        """A row for each species. Unless `start` or synthesis says otherwise, their mean sum is 1.

        Args:
            op: The operator.
            values: Each parameter by name.
        """
        if self._has_levels():
            return self._on(op, values).steady_state()
        known = self._known_on(op, values)
        u0 = self._dynamics.state_at_start(op.grid.shape, known, {})
        return jufdm.steady_state(op, u0, self.diffusivities(values), self._dynamics.rate(known))

    def bleached_rate(
        self, op: jufdm.Operator, values: Mapping[str, ArrayLike], steady: ArrayLike
    ) -> Callable[[Array], Array]:
        """As `rate`, for the bleached molecules alone. It is linear, whatever the scheme.

        Args:
            op: The operator.
            values: Each parameter by name.
            steady: The state that was bleached.
        """
        return self._on(op, values).bleached_rate(jnp.asarray(steady))

    def bleach(
        self,
        op: jufdm.Operator,
        values: Mapping[str, ArrayLike],
        t: ArrayLike,
        *,
        depth: ArrayLike = 0.0,
        laser: ArrayLike | Callable[[Array], ArrayLike] | None = None,
        region: ArrayLike | None = None,
        **options: Any,
    ) -> Array:
        """Bleach the steady state: at once, for a time, or again and again as in FLIP.

        It is differentiable, so `fit_simulation` and the sensitivity studies can take it.

        Args:
            op: The operator, of any geometry.
            values: Each parameter by name.
            t: Seconds since the bleach began. Negative ones show the steady state.
            depth: The share that is bleached at each node at time 0.
            laser: The rate of bleaching in 1/s at each node from then on, or a function that
                gives it for a time.
            region: Weights over the nodes, as from `jufdm.region_weights`, or a stack of them.
            **options: For `jufdm.solve`, such as `rtol` and `max_steps`.

        Returns:
            For each time, the fluorescence at every node, or else that of each region over what
            it had before.

        Example:
            A laser that stays on empties the cell, far beyond its spot:

            >>> network = fitting.Network({"free": "D"}, {})
            >>> op = jufdm.ufdm(jufdm.Ring(10.0, 40))
            >>> rim, spot = op.grid.r > 4, op.grid.r < 1
            >>> network.bleach(op, {"D": 5.0}, [-1, 5, 50], laser=9.0 * spot, region=rim).round(1)
            Array([1. , 0.5, 0. ], dtype=float32)
        """
        if laser is None and not isinstance(depth, jax.core.Tracer) and not np.any(depth):
            raise InputError("Nothing is bleached. Give depth, laser, or both.")
        scheme = self._on(op, values)
        steady = scheme.steady_state()
        light = scheme.fluorescence(steady)

        def observe(image: Array) -> Array:
            if region is None:
                return image
            weights = jnp.asarray(region, light.dtype)
            own, before = (jnp.tensordot(weights, a, light.ndim) for a in (image, light))
            return own / before

        times = jnp.asarray(t, light.dtype)
        in_time = laser if laser is None or callable(laser) else lambda _: laser
        missing = scheme.darkened(steady, depth, times.clip(0), observe, in_time, **options)
        is_after = (times >= 0).reshape(times.shape + (1,) * (missing.ndim - times.ndim))
        return observe(light) - is_after * missing

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        """As for any `KineticModel`. Only a scheme with constant rates has modes."""
        self._require_steady(values)
        if self._varies:
            raise InputError("The rates vary, so the scheme has no modes. Use its bleach method.")
        kind = jnp.result_type(float, eigenvalue, t)
        eigenvalue = jnp.asarray(eigenvalue, kind)
        t = jnp.asarray(t, kind)
        left = self._reactions.even(values).left(eigenvalue.ravel(), t.ravel())
        rows, columns = (np.arange(a.size).reshape(a.shape) for a in (t, eigenvalue))
        return left[rows, columns]

    def starts(self, D: float, rate: float) -> list[dict[str, float]]:
        """As for any `KineticModel`. They are spread from slow to fast exchange."""
        return starts_over_regimes(self._reactions, self.parameters, D, rate)

    def _has_levels(self) -> bool:
        """Whether its steady state is that of a FRAP, and not only where a start leads."""
        reactions = self._reactions
        return not reactions.start or (reactions.is_first_order and not reactions.is_linear)

    def _require_steady(self, values: Mapping[str, Any]) -> None:
        if self._dynamics.reads_time({**self._units, **values}):
            raise InputError(
                f"A rate of the {self.name} model reads the time t, so it has no steady state to "
                "bleach. If t is a parameter, list it in parameters."
            )
        self._reactions.require_steady_labels()

    def _require_fittable(self) -> None:
        self._require_steady({})
        if (count := len(self._reactions.species)) > _MOST_FITTED_SPECIES:
            raise InputError(
                f"The scheme has {count} species, and a FRAP can be fitted with up to "
                f"{_MOST_FITTED_SPECIES}. Merge those that exchange quickly."
            )

    def _described(self) -> str:
        steps = [f"{a} ({term_as_written(a.term)})" for a in self._reactions.steps]
        scheme = f"the scheme {', '.join(steps)}".replace("->", "→")
        return ", ".join([scheme.strip(), *_remarks(self._reactions)])

    def _with_own_values(self, values: Mapping[str, Any]) -> dict[str, Any]:
        values = self.values | dict(values)
        require_known([*self._units, *self._dynamics.reads & {"t"}], values)
        self._require_values(values)
        for p in self.parameters:
            value = values[p.name]
            # A rate of 0 turns its arrow off.
            if not isinstance(value, jax.core.Tracer) and not np.ndim(value) and value != 0:
                p._checked(value)
        return values

    def _known_on(self, op: jufdm.Operator, values: Mapping[str, Any]) -> dict[str, Any]:
        place = place_of(op.grid)
        self._require_places(place, str(op.grid))
        return place | self._with_own_values(values)

    def _require_values(self, given: Collection[str]) -> None:
        if missing := [name for name in self._units if name not in given]:
            raise InputError(
                f"The {self.name} model needs a value for {' and '.join(missing)}."
                + hint_for(missing, self._reactions)
            )

    def _on(self, op: jufdm.Operator, values: Mapping[str, Any]) -> MeshedScheme:
        self._require_steady(values)
        return MeshedScheme(self._reactions, op, self._known_on(op, values))

    def _require_places(self, known: Collection[str], where: str) -> None:
        terms = [*(a.term for a in self._reactions.steps), *self._reactions.start.values()]
        read = {name for term in terms if callable(term) for name in names_in(term)}
        if lacking := [name for name in PLACES if name in read and name not in known]:
            remedy = f"Write it with {', '.join(known)}."
            if lacking[0] == "brightness":
                remedy = "Fit the movie itself, or for a curve use --model binding."
            raise InputError(
                f"The {self.name} model reads {lacking[0]}, which {where} lacks. {remedy}"
            )

    def _left(self, values: Values, eigenvalues: Array, elapsed: Array) -> Array:
        return self._reactions.even(values).left(eigenvalues, elapsed)

    def _recovered(self, values: Values, amounts: Array | None, seen: Observation) -> Array:
        assert amounts is not None
        if self._varies:
            return self._marked(values, amounts, seen).recovered
        eigenvalues, amplitudes = seen.spectrum(self._pace(values), amounts)
        scheme = self._reactions.even(values)
        elapsed = jnp.exp(seen.log_elapsed)
        return amplitudes.sum() - scheme.left(eigenvalues, elapsed, amplitudes[None])[:, 0]

    def _marked(self, values: Values, amounts: Array, seen: Observation) -> Marked:
        if self._varies:
            own = {name: values[name] for name in self._units}
            return marked_on_mesh(self._reactions, own, amounts, seen)
        marked = super()._marked(values, amounts, seen)
        if self._is_conserved:
            return marked
        left = self._left(values, jnp.zeros(1), jnp.exp(seen.log_elapsed))[:, 0]
        return marked._replace(recovered_in_cell=marked.in_cell * (1 - left))

    @property
    def _is_spatial(self) -> bool:
        return self._varies or any(D not in (0, math.inf) for D in self._reactions.species.values())

    @property
    def _has_one_rate(self) -> bool:
        return False

    @property
    def _is_plain_data(self) -> bool:
        """Whether `_written` is all there is to it."""
        reactions = self._reactions
        has_code = any(
            map(callable, [*(step.term for step in reactions.steps), *reactions.start.values()])
        )
        return not has_code and self.parameters == parameters_of(reactions, ())

    @property
    def _written(self) -> dict[str, Any]:
        written = {"name": self.name, **as_written(self._reactions)}
        return written if self._is_plain_data else written | {NEEDS_PYTHON: True}

    def __eq__(self, other: object) -> bool:
        """Those that hold no code are alike if they are written alike, and then compile once."""
        if self is other or not isinstance(other, Network):
            return self is other
        is_alike = json.dumps(self._written) == json.dumps(other._written)
        return is_alike and self._is_plain_data

    def __hash__(self) -> int:
        return hash(self.description)

    def __repr__(self) -> str:
        return equations.as_text(self._reactions)

    def _repr_latex_(self) -> str:
        return equations.as_latex(self._reactions)


def _remarks(reactions: Reactions) -> Iterator[str]:
    for name, D in reactions.species.items():
        if math.inf == D:
            yield f"with {name} well mixed"
        elif D != 0:
            yield f"with {name} diffusing at {D if isinstance(D, str) else f'{D:g} µm²/s'}"
    if len(reactions.fluorescent) < len(reactions.species):
        yield f"with only {' and '.join(reactions.fluorescent)} seen"
