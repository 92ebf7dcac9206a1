"""Draws from a posterior, by NumPyro's NUTS."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import InputError
from .._report.console import labelled, table
from .._report.inference_figures import posterior_figure
from .uncertainty import LinearFit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Chains that differ by more than this have not mixed. It is Stan's limit for a first look.
_MIXED = 1.05
# The variance of a logistic, which is what a coordinate that the data leave open is drawn from.
_OPEN_VARIANCE = np.pi**2 / 3


class Posterior(dict[str, np.ndarray]):
    """The draws of each parameter by name, with an axis for the chain and then one for the draw.

    ArviZ reads it as it is: `arviz.summary(posterior)`.

    Attributes:
        r_hat: For each name, the split R-hat. It is near 1 if the chains agree.
        effective_draws: How many independent draws they are worth.
        divergences: How many steps of the sampler failed. Any at all may bias the draws.

    Example:
        >>> draws = {"k": np.random.default_rng(0).normal(size=(4, 500))}
        >>> round(float(fitting.Posterior(draws).r_hat["k"]), 1)
        1.0
    """

    def __init__(self, draws: Mapping[str, np.ndarray], divergences: int = 0) -> None:
        from numpyro.diagnostics import effective_sample_size, split_gelman_rubin

        super().__init__(draws)
        self.r_hat = {name: split_gelman_rubin(own) for name, own in self.items()}
        self.effective_draws = {name: effective_sample_size(own) for name, own in self.items()}
        self.divergences = divergences

    def plot(self) -> "Figure":
        """Each chain's histogram of each number, and the band of each array."""
        return posterior_figure(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the draws to a file that `numpy.load` opens. Its name must end in .npz."""
        if Path(path).suffix != ".npz":
            raise InputError(f"Name a file that ends in .npz. For {Path(path).name}, use ArviZ.")
        arrays: dict[str, Any] = dict(self)
        np.savez(path, **arrays)

    def __repr__(self) -> str:
        rows = [["parameter", "median", "95% interval", "R-hat", "effective draws"]]
        for name, draws in self.items():
            low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
            found = [f"{median:.4g}", f"{low:.4g} to {high:.4g}"]
            if draws.ndim > 2:
                found = [f"{draws[0, 0].size} nodes", "the worst of them:"]
            checks = f"{np.max(self.r_hat[name]):.2f} {np.min(self.effective_draws[name]):.0f}"
            rows.append([name, *found, *checks.split()])
        lines = [table(rows), f"{self.divergences} divergences"]
        if self.divergences or not all(np.all(own < _MIXED) for own in self.r_hat.values()):
            doubt = "These draws may be biased, as the chains differ or the sampler diverged."
            remedy = "Raise warmup, or give a prior or bounds to what the data leave open."
            lines.append(labelled("Warning", f"{doubt} {remedy}"))
        return "\n".join(lines)


def sampled(
    log_density: Callable[[Mapping[str, Array]], Array],
    linear: LinearFit,
    seed: int,
    **options: Any,
) -> Posterior:
    """The sampler moves where there is no bound, and the best fit's errors are a unit ball."""
    from numpyro.infer import MCMC, NUTS

    unknowns = linear.objective.unknowns
    free = np.flatnonzero(unknowns.space.free)
    low, high = unknowns.space.box[:, free]
    inverse = linear.inverse[np.ix_(free, free)]
    margin = np.minimum(np.sqrt(inverse.diagonal()), (high - low) / 4)
    share = (linear.tangent.x[free].clip(low + margin, high - margin) - low) / (high - low)
    slope = (high - low) * share * (1 - share)
    precision = slope[:, None] * np.linalg.inv(inverse) * slope + np.eye(len(free)) / _OPEN_VARIANCE
    basis = np.linalg.inv(np.linalg.cholesky(precision)).T

    def place(z: Array) -> tuple[dict[str, Array], Array]:
        """The values, and the log of the volume that they take."""
        logit = np.log(share / (1 - share)) + basis @ z
        x = jnp.asarray(linear.tangent.x).at[free].set(low + (high - low) * jax.nn.sigmoid(logit))
        volume = (
            jnp.log(unknowns.slopes(x)[free]) - jax.nn.softplus(logit) - jax.nn.softplus(-logit)
        )
        values = unknowns.named(unknowns.decoded(x))
        return {
            name: own for name, own in values.items() if name not in unknowns.fixed
        }, volume.sum()

    def potential(z: Array) -> Array:
        values, volume = place(z)
        return -log_density(values) - volume

    for_start, for_chains = jax.random.split(jax.random.key(seed))
    starts = jax.random.normal(for_start, (options["num_chains"], len(free)))
    # One or two passes forwards cost no more than one back, and every simulation allows them.
    kernel = NUTS(potential_fn=potential, forward_mode_differentiation=len(free) <= 2)
    run = MCMC(kernel, chain_method="sequential", **options)
    run.run(for_chains, init_params=starts if len(starts) > 1 else starts[0])
    draws, _ = jax.vmap(jax.vmap(place))(run.get_samples(group_by_chain=True))
    in_order = {name: np.asarray(draws[name]) for name in unknowns.shapes if name in draws}
    return Posterior(in_order, int(run.get_extra_fields()["diverging"].sum()))
