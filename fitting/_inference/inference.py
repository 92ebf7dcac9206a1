"""A simulation, its data, and all that can be asked of the two."""

# Or help() would spell out each ArrayLike.
from __future__ import annotations

import importlib.util
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.typing import ArrayLike

from .._errors import InputError, number
from .._keywords import warn_ignored
from .._models.kinetics import BUILT_IN
from .._optimise.solve import Optimizer, require_optimizer
from .._optimise.space import require_known
from .._precision import in_float64, private_copy
from .._results.fit import Fit
from .._settings import LENGTHS, checked_bounds, checked_fix
from .beliefs import Beliefs
from .best_fit import best_fit
from .datasets import datasets_from, in_words
from .failing_simulation import require_arguments, require_sound_start
from .inferred_fit import failure_of, fit_of
from .interval_search import Inferred, with_intervals
from .likelihood_profile import LikelihoodProfile, profile_of
from .objective import Objective, Weighing
from .posterior import Posterior, sampled
from .uncertainty import LinearFit
from .unknowns import Unknowns

# A parameter with one of our own names is taken to have its unit.
_USUAL_UNITS = {
    **{name: unit for model in BUILT_IN.values() for name, unit in model._units.items()},
    **dict.fromkeys(LENGTHS, "µm"),
    "D_effective": "µm²/s",
    "fading": "1/s",
}
# A noise is judged from at least this many more points than there are parameters.
_SPARE_POINTS = 3
# Two halves of a chain need this many draws for an R-hat.
_FEWEST_DRAWS = 4


class Inference:
    """Fit, profile or sample the parameters of any differentiable simulation.

    With several experiments, `noise`, `t` and `weights` may each be a dict for some of them.

    Args:
        simulation: `simulation(**parameters)` returns an array, or a dict of arrays, shaped like
            `observed`. It runs under `jit` in float64.
        observed: The data, or a dict of them by experiment. NaN marks a missing point.
        start: A number or an array for each parameter, or a list of such starts. One that starts
            positive stays so, and moves by its log, unless its lower bound is negative or None.
        priors: By name: a normal's `(mean, standard deviation)`, a NumPyro distribution, or a
            function that gives a log density. It holds for each number of an array alone.
        smooth: The arrays whose roughness is penalised, with a strength that the data choose.
        noise: `"constant"` or `"proportional"` to fit its level. To give it, a standard deviation,
            an array of them, or a share of the signal as in `("proportional", 0.05)`.
        bounds: `(low, high)` by name.
        fix: Parameters to hold, by name.
        t: The time of each row, for the figure.
        weights: 1/variance of each point, up to a common factor.
        units: By name, for the report.
        name: For the report.

    Example:
        >>> t = np.linspace(0, 5, 50)
        >>> def both(k):
        ...     return {"loss": jnp.exp(-k * t), "gain": 1 - jnp.exp(-2 * k * t)}
        >>> inference = fitting.Inference(both, both(0.8), {"k": 1.0}, noise=0.01)
        >>> round(inference.fit().parameters["k"].value, 3)
        0.8
    """

    def __init__(
        self,
        simulation: Callable[..., Any],
        observed: ArrayLike | Mapping[str, ArrayLike],
        start: Mapping[str, ArrayLike] | Sequence[Mapping[str, ArrayLike]],
        *,
        priors: Mapping[str, Any] | None = None,
        smooth: str | Collection[str] = (),
        noise: Any = "constant",
        bounds: Mapping[str, Any] | None = None,
        fix: Mapping[str, float] | None = None,
        t: ArrayLike | Mapping[str, ArrayLike] | None = None,
        weights: ArrayLike | Mapping[str, ArrayLike] | None = None,
        units: Mapping[str, str] | None = None,
        name: str = "",
    ) -> None:
        unknowns = Unknowns(start, checked_fix(fix), checked_bounds(bounds))
        require_arguments(simulation, list(unknowns.shapes))
        datasets = datasets_from(observed, t, weights, noise)
        self._objective = Objective(simulation, datasets, Beliefs(unknowns, priors, smooth))
        known_units = {**_USUAL_UNITS, **(units or {})}
        self._units = {own: known_units.get(own, "") for own in unknowns.shapes}
        self._labels: dict[str, Any] = {
            "name": name,
            "settings": {"axes": ["row" if t is None else "time (s)", "value"]},
        }
        self._inferred: Inferred | None = None
        self._require_points()
        with self._in_float64():
            require_sound_start(self._objective)

    def fit(
        self, *, starts: int = 0, seed: int = 0, optimizer: Optimizer = None, bootstrap: int = 0
    ) -> Fit:
        """Find the values that maximise likelihood times any priors, with 95% intervals.

        Args:
            starts: How many random starts to add. They are even on each parameter's own scale,
                between its bounds if it has both, and else within a factor of ten of its start.
            seed: Seeds them, and the bootstrap.
            optimizer: Any optax optimiser. The default is damped Gauss-Newton.
            bootstrap: The number of resamples for a second set of intervals.

        Returns:
            A result with each number in `parameters`, and each array in `fields`.
        """
        require_optimizer(optimizer)
        starts = int(number("starts", starts, zero_allowed=True))
        bootstrap = int(number("bootstrap", bootstrap, zero_allowed=True))
        if seed and not (bootstrap or starts):
            warn_ignored(["seed"], "without a bootstrap")
        objective = self._objective
        unknowns = objective.unknowns
        self._inferred = None
        with self._in_float64():
            found = best_fit(
                objective, unknowns.starts + unknowns.scattered(starts, seed), optimizer
            )
            if found.linear is None:
                return replace(failure_of(objective, found, self._units), **self._labels)
            _require_noise_judged(found.linear)
            self._inferred = with_intervals(found, found.linear, optimizer)
            return replace(fit_of(self._inferred, self._units, bootstrap, seed), **self._labels)

    def profile(self, name: str) -> LikelihoodProfile:
        """Hold one parameter at values about the last fit, and fit the others at each.

        Args:
            name: A parameter that is one number, and is not fixed.
        """
        require_known(list(self._units), {name: None})
        inferred = self._last_fit()
        if name not in inferred.thresholds:
            raise InputError(f"{name} is fixed or is an array, and only a fitted number has one.")
        with self._in_float64():
            return profile_of(inferred, name, self._units[name])

    @property
    def log_density(self) -> Callable[[Mapping[str, ArrayLike]], Array]:
        """A pure JAX function from a dict of values to their log posterior, less a constant.

        It follows JAX's precision, and is -inf past a bound. A positive parameter with no prior
        is even in its log, which adds -log(value), so the peak is not quite that of `fit`.

        A fitted noise's level is integrated out, unless a parameter is an
        array. All else of the noise, and the strength of smoothing, is as in the last fit.
        """
        objective = self._objective
        unknowns = objective.unknowns
        weighing = self._last_fit().found.weighing
        limits = np.array([[own.low, own.high] for own in unknowns.space.parameters]).T

        def log_density(values: Mapping[str, ArrayLike]) -> Array:
            given = unknowns.joined(values)
            low, high = jnp.asarray(limits.copy(), given.dtype)
            is_inside = (low <= given) & (given <= high)
            vector = jnp.where(is_inside, given, given.clip(low, high))
            held = Weighing(*(jnp.asarray(own, given.dtype) for own in private_copy(weighing)))
            found = objective.beliefs.log_of_defaults(vector) - objective(vector, held) / 2
            return jnp.where(is_inside.all() & ~jnp.isnan(found), found, -jnp.inf)

        return log_density

    def sample(
        self,
        draws: int = 1000,
        *,
        seed: int = 0,
        chains: int = 4,
        warmup: int = 300,
        progress: bool = True,
    ) -> Posterior:
        """Draw from `log_density` by NUTS, from near the last fit. This needs the extra `bayes`.

        Args:
            draws: For each chain.
            seed: The same one gives the same draws.
            chains: They run one after another.
            warmup: The steps in which each chain tunes itself, which are not kept.
            progress: Whether to show a progress bar.
        """
        if importlib.util.find_spec("numpyro") is None:
            raise InputError(
                'Sampling needs NumPyro. In jufdm\'s folder, run: pip install ".[bayes]"'
            )
        if number("draws", draws) < _FEWEST_DRAWS:
            raise InputError(f"draws must be {_FEWEST_DRAWS} or more, but got {draws}.")
        options = {
            "num_samples": int(draws),
            "num_chains": int(number("chains", chains)),
            "num_warmup": int(number("warmup", warmup)),
            "progress_bar": progress,
        }
        log_density = self.log_density
        with self._in_float64():
            return sampled(log_density, self._last_fit().linear, seed, **options)

    def _last_fit(self) -> Inferred:
        if self._inferred is None:
            # It may be asked for from inside a function that JAX is tracing.
            with jax.core.eval_context():
                fit = self.fit()
            if self._inferred is None:
                raise InputError(f"This needs a best fit first. {fit.warnings[0].message}")
        return self._inferred

    def _in_float64(self) -> AbstractContextManager[None]:
        return in_float64(self._objective.simulation, self._objective.unknowns.first_values)

    def _require_points(self) -> None:
        objective = self._objective
        space = objective.unknowns.space
        is_held = [*objective.beliefs.priors, *objective.beliefs.smooth]
        needed = sum(
            is_free and name not in is_held
            for name, is_free in zip(space.names, space.free, strict=True)
        )
        needed += _SPARE_POINTS * any(own.is_noise_fitted for own in objective.datasets)
        if (count := sum(own.points for own in objective.datasets)) < needed:
            raise InputError(
                f"There are too few points: {count}, where this fit needs at least {needed}. "
                "Give more, or fix a parameter."
            )


def _require_noise_judged(linear: LinearFit) -> None:
    """A set that the fit can match exactly would pass for one with no noise."""
    for own, spent in zip(linear.objective.datasets, linear.spent, strict=True):
        if own.is_noise_fitted and round(own.points - spent) < _SPARE_POINTS:
            raise InputError(
                f"There are too few points to judge the noise of {in_words(own.name)}: "
                f"{own.points}, of which the fit uses up {spent:.0f}. Give its level with noise=."
            )
