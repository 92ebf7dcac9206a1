"""The precision of an experiment, and the frames and radius that improve it most."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from .._curves.experiment import table_of
from .._curves.signal import Signal
from .._models.ladder import DIMENSIONS
from .._models.networks.network import Network
from .._models.observation import NEVER, Observation
from .._settings import Settings
from .linearised import PACE, Linearised, slopes_about

# The log of the spacing of frames is linear between this many knots.
_KNOTS = 7
# It stays within ± this.
_LOG_SPACING = 4.0
# The response is solved at this many radii, and a polynomial through them gives the rest.
_TABLES = 7
# The length of Adam's run.
_STEPS = 300
# The coordinates are logarithms, so a step moves a time or radius by about 15%.
_LEARNING_RATE = 0.15
# A plan starts from a guess of the rates, so it must also suit half and twice that.
_SPEEDS = (0.5, 1.0, 2.0)
# What each recommendation may change: the duration, the spacing, the radius.
_FREEDOMS = {
    "best even interval": (1, 0, 0),
    "uneven, same duration": (0, 1, 0),
    "best radius, same frames": (0, 0, 1),
    "best of all": (1, 1, 1),
}


class Limits(NamedTuple):
    """What the microscope and the sample allow, in seconds and µm."""

    min_interval: float
    max_duration: float
    min_radius: float
    max_radius: float


@dataclass(frozen=True, eq=False)
class Design:
    """One way to do the experiment.

    Attributes:
        name: What was varied to find it.
        radius: The bleach radius in µm.
        times: Of each post-bleach frame, in seconds.
        duration: The last of them.
        frame_interval: Between frames, or NaN if they are uneven.
        noise: Of one frame, at this radius.
        relative_error: One standard error over the value, for each parameter.
        gain: How many times smaller the error of the targets is than as planned.
    """

    name: str
    radius: float
    times: np.ndarray
    duration: float
    frame_interval: float
    noise: float
    relative_error: dict[str, float]
    gain: float


class Study(NamedTuple):
    """The experiment as planned. `values` holds every parameter of the model."""

    settings: Settings
    values: dict[str, float]
    times: np.ndarray
    before: int
    noise: float
    targets: tuple[str, ...]

    @property
    def free(self) -> tuple[str, ...]:
        held = {*self.settings.fix, "spill", *(() if self.settings.fading == "fit" else ["fading"])}
        return tuple(name for name in self.values if name not in held)

    @property
    def dimensions(self) -> int:
        return DIMENSIONS[self.settings.geometry]


def resized(settings: Settings, radius: float) -> Settings:
    """The same spot at another size, in the same cell."""
    factor = radius / settings._length
    width = settings.effective_radius
    profile = settings.profile
    profile = profile if isinstance(profile, str) else np.array(profile) * [factor, 1]
    return replace(
        settings, radius=radius, effective_radius=width and width * factor, profile=profile
    )


def _signal_of(settings: Settings) -> Signal:
    model = settings._models[0]
    return Signal.of(settings, Linearised() if isinstance(settings.model, Network) else model)


def _response_of(study: Study, settings: Settings) -> Any:
    if isinstance(settings.model, Network):
        return slopes_about(study.values, settings, study.times)
    return table_of(settings)


def _variances(
    signal: Signal,
    free: tuple[str, ...],
    values: dict[str, Any],
    after: Array,
    earlier: Any,
    delay: Any,
    log_area: Any,
    response: Any,
) -> Array:
    """The Cramér-Rao variance of each free parameter for unit noise."""
    elapsed = jnp.maximum(after + delay, math.exp(NEVER))
    log_elapsed = jnp.concatenate([jnp.full(len(earlier), NEVER), jnp.log(elapsed)])
    frames = Observation(jnp.concatenate([earlier, after]), log_elapsed, log_area, response)
    x = jnp.array([values[name] for name in free])
    jacobian = jax.jacfwd(lambda x: signal(values | dict(zip(free, x, strict=True)), frames))(x)
    norms = jnp.linalg.norm(jacobian, axis=0) + 1e-150
    unit = jacobian / norms
    return jnp.diag(jnp.linalg.inv(unit.T @ unit + 1e-13 * np.eye(len(free)))) / norms**2


_compiled_variances = jax.jit(_variances, static_argnums=(0, 1))


def _earlier(study: Study) -> np.ndarray:
    return -study.times[1] * np.arange(study.before, 0, -1)


def evaluate(
    study: Study, name: str, times: np.ndarray, radius: float, planned: "Design | None" = None
) -> Design:
    settings = resized(study.settings, radius)
    with jax.enable_x64(True):
        variances = _compiled_variances(
            _signal_of(settings),
            study.free,
            study.values | {PACE.name: 1.0},
            times,
            _earlier(study),
            settings.delay,
            2 * math.log(radius),
            _response_of(study, settings),
        )
    # The region's photons, and so the square of its signal to noise, go as its size.
    noise = study.noise * (study.settings._length / radius) ** (study.dimensions / 2)
    errors = {
        n: noise * math.sqrt(abs(v)) / abs(study.values[n]) if study.values[n] else math.inf
        for n, v in zip(study.free, np.asarray(variances).tolist(), strict=True)
        if n != "baseline"
    }
    before, now = (
        math.hypot(*(e[n] for n in study.targets))
        for e in (planned.relative_error if planned else errors, errors)
    )
    steps = np.diff(times)
    interval = float(steps[0]) if np.allclose(steps, steps[0], rtol=1e-6, atol=0) else math.nan
    return Design(name, radius, times, float(times[-1]), interval, noise, errors, before / now)


def recommend(study: Study, limits: Limits, planned: Design) -> list[Design]:
    """The best design for each choice of what may change, or else the planned one."""
    middle, half = (
        math.log(limits.max_radius) + sign * math.log(limits.min_radius) for sign in (1, -1)
    )
    nodes = np.polynomial.chebyshev.chebpts1(_TABLES)
    # The solved table changes with the radius in a bounded cell: a polynomial follows it.
    sizes = [resized(study.settings, math.exp((middle + half * z) / 2)) for z in nodes]
    tables = [_response_of(study, settings) for settings in sizes]
    inverse = np.linalg.inv(np.vander(nodes, increasing=True))
    powers = jax.tree.map(lambda *leaves: np.tensordot(inverse, np.array(leaves), 1), *tables)

    search = _search(
        _signal_of(study.settings),
        study.free,
        study.targets,
        len(study.times),
    )
    values = study.values | {PACE.name: 1.0}
    fixed = (values, _earlier(study), study.settings.delay, study.dimensions, powers)
    with jax.enable_x64(True):
        found = search(
            np.array(list(_FREEDOMS.values()), bool),
            planned.duration,
            planned.radius,
            limits,
            fixed,
        )
    designs = []
    for name, times, radius in zip(_FREEDOMS, *map(np.asarray, found), strict=True):
        design = evaluate(study, name, times, float(radius), planned)
        designs.append(design if design.gain > 1 else replace(planned, name=name))
    best = max(designs, key=lambda design: design.gain)
    return [*designs[:-1], replace(best, name=designs[-1].name)]


@functools.lru_cache(maxsize=8)
def _search(signal: Signal, free: tuple[str, ...], targets: tuple[str, ...], count: int) -> Any:
    wanted = np.array([free.index(name) for name in targets])
    time_powers = {p.name: p._time_power for p in signal.model.parameters}
    optimizer = optax.adam(optax.cosine_decay_schedule(_LEARNING_RATE, _STEPS))

    def one(
        may: Array, duration: Array, radius: Array, limits: Limits, fixed: tuple
    ) -> tuple[Array, Array]:
        values, earlier, delay, dimensions, powers = fixed
        shortest = limits.min_interval * (count - 1)
        # The logs of the duration and the radius, then of the spacing at each knot.
        low = jnp.array([jnp.log(shortest), jnp.log(limits.min_radius), *[-_LOG_SPACING] * _KNOTS])
        high = jnp.array(
            [jnp.log(limits.max_duration), jnp.log(limits.max_radius), *[_LOG_SPACING] * _KNOTS]
        )
        start = jnp.array([jnp.log(duration), jnp.log(radius), *[0.0] * _KNOTS])
        movable = jnp.array([may[0], may[2], *[may[1]] * _KNOTS])

        def schedule(x: Array) -> Array:
            shares = jax.nn.softmax(
                jnp.interp(np.linspace(0, 1, count - 1), np.linspace(0, 1, _KNOTS), x[2:])
            )
            return jnp.append(
                0, jnp.cumsum(limits.min_interval + (jnp.exp(x[0]) - shortest) * shares)
            )

        def log_error(x: Array, speed: Array) -> Array:
            z = (2 * x[1] - high[1] - low[1]) / (high[1] - low[1] + 1e-300)
            basis = jnp.stack([z**n for n in range(_TABLES)])
            response = jax.tree.map(lambda c: jnp.tensordot(basis, c, 1), powers)
            guessed = {n: v * speed ** -time_powers.get(n, 0) for n, v in values.items()}
            variances = _variances(
                signal, free, guessed, schedule(x), earlier, delay, 2 * x[1], response
            )
            relative = variances[wanted] / jnp.array([guessed[name] for name in targets]) ** 2
            return jnp.log(relative.sum()) - dimensions * x[1]

        def step(carry: tuple, _: None) -> tuple[tuple, None]:
            x, state = carry
            slope = jax.grad(
                lambda x: jax.vmap(log_error, (None, 0))(x, jnp.array(_SPEEDS)).mean()
            )(x)
            update, state = optimizer.update(jnp.where(movable, jnp.nan_to_num(slope), 0), state)
            return ((x + update).clip(low, high), state), None

        (x, _), _ = jax.lax.scan(step, (start, optimizer.init(start)), length=_STEPS)
        return schedule(x), jnp.exp(x[1]).clip(limits.min_radius, limits.max_radius)

    return jax.jit(jax.vmap(one, (0, None, None, None, None)))
