"""What a kinetic model is."""

import abc
import functools
import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import InputError
from .._precision import drop_stale_constants
from .._results.catalogue import Entry
from .observation import FOREVER, NEVER, Observation
from .parameter import Parameter

Values = Mapping[str, Array]

# The rate of a recovery is about this many times D over the spot's area, r_n² + r_e².
RATE_FACTOR = 5
# Each start costs a descent, and three parameters with three starts each make this many.
_MOST_STARTS = 27
# Before the bleach and long after, the early and the late, the broad and the fine.
_TRIAL_TIMES = (np.exp(NEVER), 1e-3, 1.0, 1e3, np.exp(FOREVER))
_TRIAL_EIGENVALUES = (1e-100, 1e-6, 1.0, 1e6)


class Marked(NamedTuple):
    """The bleached share of the region and of the cell, and what each has `recovered` in time."""

    in_region: Array
    recovered: Array
    in_cell: Array
    recovered_in_cell: Array | float = 0.0


class KineticModel(abc.ABC):
    """How molecules move and exchange. Subclass it, and pass an instance as `model=`.

    Any bleach, in any compartment, is a sum of modes φ with -∇²φ = λφ. A model says how
    one mode decays. Curves, movies, intervals, reports and plans all follow from that.
    The depth of the bleach and the mobile fraction are added to every model.

    A model is compiled when it is first used, so its attributes cannot be changed.

    Attributes:
        name: What results call it.
        description: A phrase that completes "The model assumed ...".
        parameters: A `Parameter` for each value that `decay` reads, the main one first.

    Example:
        Molecules that diffuse, and are also replaced everywhere at the rate k:

        >>> class Turnover(fitting.KineticModel):
        ...     name = "turnover"
        ...     description = "diffusion with turnover"
        ...     parameters = (fitting.Parameter("D", "µm²/s"), fitting.Parameter("k", "1/s"))
        ...
        ...     def decay(self, values, eigenvalue, t):
        ...         return jnp.exp(-(values["D"] * eigenvalue + values["k"]) * t)
        >>> t = np.arange(-10, 200) * 0.05
        >>> y = fitting.simulate(t, model=Turnover(), D=0.5, k=0.3, radius=1.0)
        >>> fit = fitting.fit_curve(t, y, model=Turnover(), radius=1.0)
        >>> round(fit.parameters["k"].value, 2)
        0.3
    """

    name: str = ""
    description: str = ""
    parameters: Sequence[Parameter] = ()

    # For a model that contains plain diffusion: what to say if that fits as well.
    _if_diffusion_fits: Entry | None = None
    # Whether a curve costs less to predict than a call from Python does.
    _is_cheap = False
    # Whether it is plain diffusion.
    _is_plain = False
    # Whether it only describes a shape. It would mimic the others, so `auto` leaves it out.
    _is_empirical = False
    # Whether its rates differ from place to place, so that it is solved on a mesh.
    _varies = False
    # Whether a closed cell keeps its bleach, and ends up evenly bleached.
    _is_conserved = True

    @abc.abstractmethod
    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        """The share of a mode that is left after a time. Write it with `jax.numpy`.

        Args:
            values: Each parameter by name, as a JAX scalar.
            eigenvalue: λ in 1/µm², as a row. It spans many decades, down to nearly 0.
            t: Seconds since the bleach, as a column, from nearly 0 to nearly infinite.

        Returns:
            An array that broadcasts to a row for each time and a column for each λ, and
            is 1 at t = 0. For plain diffusion it is exp(-D λ t).
        """

    def starts(self, D: float, rate: float) -> list[dict[str, float]]:
        """Where the fits start. Override it if the model has regimes that this misses.

        Args:
            D: The diffusion coefficient, in µm²/s, that best describes the data alone.
            rate: About the rate of the recovery in 1/s.

        Returns:
            A value of every parameter, for each start. By default these are combinations
            of the parameters' own starts.
        """
        each = [p._starts(D / rate, rate) for p in self.parameters]
        combinations = list(itertools.product(*each))
        chosen = np.random.default_rng(0).permutation(len(combinations))[:_MOST_STARTS]
        return [dict(zip(self._units, combinations[k], strict=True)) for k in sorted({0, *chosen})]

    @property
    def _units(self) -> dict[str, str]:
        return {p.name: p.unit for p in self.parameters}

    @property
    def _is_spatial(self) -> bool:
        """Whether any parameter holds a length, so that the size of the cell matters."""
        return any(p._length_power for p in self.parameters)

    @property
    def _has_one_rate(self) -> bool:
        """Whether t½ is inversely proportional to the only parameter."""
        return len(self.parameters) == 1 and self.parameters[0]._time_power == -1

    def _pace(self, values: Values) -> Array | float:
        """The first diffusion coefficient, which the scan solver steps by."""
        for p in self.parameters:
            if (p._length_power, p._time_power, p._is_positive) == (2, -1, True):
                return values[p.name]
        return 1.0

    def _marked(self, values: Values, amounts: Array, seen: Observation) -> Marked:
        start = seen.response.start
        cell_mean = seen.response.cell_mean
        recovered = self._recovered(values, amounts, seen)
        return Marked(jnp.sum(amounts * start), recovered, jnp.sum(amounts * cell_mean))

    def _recovered(self, values: Values, amounts: Array | None, seen: Observation) -> Array:
        """How much of the bleach has left the region at each time: the sum over the modes."""
        eigenvalues, amplitudes = seen.spectrum(self._pace(values), amounts)
        left = self._left(values, eigenvalues, jnp.exp(seen.log_elapsed))
        return jnp.matmul(amplitudes, (1 - left).T, precision="highest")

    def _left(self, values: Values, eigenvalues: Array, elapsed: Array) -> Array:
        """`decay`, with a row for each time and a column for each eigenvalue."""
        own = {name: values[name] for name in self._units}
        # In float32 a time of NEVER is 0, where a power of it has no derivative.
        elapsed = jnp.maximum(elapsed, jnp.finfo(elapsed.dtype).tiny ** 0.5)
        arguments = (own, eigenvalues, elapsed[:, None])
        if not type(self).__module__.startswith(__package__):
            shapes = jax.tree.map(lambda a: np.zeros(jnp.shape(a)), arguments)
            drop_stale_constants(self.decay, *shapes)
        return jnp.broadcast_to(self.decay(*arguments), (len(elapsed), len(eigenvalues)))

    def _half_time(self, values: Mapping[str, float], half_area: float) -> float | None:
        """t½, if it has a closed form. Plain diffusion has D t½ = `half_area`, or that is NaN."""
        return None

    def _leak(self, values: Values) -> Array:
        """κ/D at the surface of the compartment, in 1/µm. Only a droplet has any."""
        return jnp.zeros(())

    def _targets(self, fixed: Collection[str]) -> list[str]:
        """The parameters that a plan determines best unless it is told which."""
        free = [p for p in self.parameters if p.name not in fixed]
        return [p.name for p in free if p.unit] or [p.name for p in free]

    def _require_values(self, given: Collection[str]) -> None:
        if missing := [name for name in self._units if name not in given]:
            raise InputError(f"The {self.name} model needs a value for {' and '.join(missing)}.")

    def _checked_values(self, values: Mapping[str, float]) -> dict[str, float]:
        """The values that a user gave for a simulation, if the model allows them."""
        return {p.name: p._checked(values[p.name]) for p in self.parameters}

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self):
            raise AttributeError(f"A model cannot change once made. Make one with a new {name}.")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        """Instances that hold nothing are alike, and so share their compiled code."""
        return self is other or (type(self) is type(other) and not vars(self) and not vars(other))

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"<KineticModel {self.name!r} of {', '.join(self._units)}>"


def check_names(model: KineticModel, reserved: Collection[str]) -> None:
    """Refuse a user's model whose names would fail, or mislead, deep inside a fit."""
    label = type(model).__name__
    if not all(isinstance(text, str) and text for text in (model.name, model.description)):
        raise InputError(f"The model {label} needs a name and a description.")
    parameters = model.parameters
    if not (isinstance(parameters, Sequence) and all(isinstance(p, Parameter) for p in parameters)):
        raise InputError(f"The parameters of {label} must be a tuple of fitting.Parameter.")
    names = [p.name for p in parameters]
    if taken := [name for name in names if name in reserved or names.count(name) > 1]:
        raise InputError(
            f"The parameter name {taken[0]!r} of {label} is already in use. Rename it."
        )
    if type(model).__hash__ is None:
        raise InputError(f"{label} must be hashable. If it is a dataclass, make it frozen.")


@functools.lru_cache(maxsize=64)
def check_decay(model: KineticModel) -> None:
    """Likewise for its formula."""
    label = type(model).__name__
    starts = model.starts(D=1.0, rate=RATE_FACTOR / 2)
    if not model.parameters:
        raise InputError(f"The parameters of {label} must be a tuple of fitting.Parameter.")
    if not starts or any(start.keys() != model._units.keys() for start in starts):
        raise InputError(f"Each start of {label} must give {', '.join(model._units)} and no more.")

    def trial(values: Values, eigenvalues: Array, times: Array) -> tuple[Array, Values]:
        left = functools.partial(model._left, eigenvalues=eigenvalues, elapsed=times)
        return left(values), jax.jacfwd(left)(values)

    with jax.enable_x64(True), jax.ensure_compile_time_eval():
        values = {name: jnp.asarray(float(value)) for name, value in starts[0].items()}
        try:
            left, slopes = jax.jit(trial)(
                values, np.array(_TRIAL_EIGENVALUES), np.array(_TRIAL_TIMES)
            )
        except TypeError as error:
            raise InputError(
                f"{label}.decay fails on JAX's arrays. Write it with jax.numpy in place of "
                "numpy and math, and with jnp.where in place of if."
            ) from error
    if not np.isfinite([left, *slopes.values()]).all():
        raise InputError(
            f"{label}.decay, or its derivative, is not finite for every time and eigenvalue. "
            "Both range from nearly 0 to very large, so avoid growing exponentials."
        )
    if not np.allclose(left[0], 1):
        raise InputError(
            f"{label}.decay must be 1 at t = 0: it is the share of a mode that is left."
        )
