"""Fit several curves at once, with some parameters in common."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import InputError
from .._models.kinetic_model import KineticModel
from .._optimise.jacobians import by_own_jacobian
from .._optimise.noise import estimate_noise, solver_variance
from .._optimise.problem import Predictor, Problem, Sampling
from .._optimise.solve import Optimizer, Solution, Solutions, solve
from .._optimise.space import Coordinate, Space, require_known
from .._results.fit import Fit
from .._settings import Settings
from .batch import Batch
from .model_choice import Scored, choose, models_to_fit
from .setup import Setup, setup_for
from .signal import Signal
from .single_model import curve_problem, describe, fit_model
from .starts import guess_diffusion, starts_for

# The curvature of a joint fit is a dense matrix over every curve's own parameters.
_MOST_CURVES = 200


class Member(NamedTuple):
    """One curve of a joint fit, as a batch of one."""

    batch: Batch
    settings: Settings


@dataclass(frozen=True)
class _Together:
    """The nodes of every curve, end to end. `names` has a row for each curve."""

    signals: tuple[Signal, ...]
    names: tuple[tuple[str, ...], ...]
    own_names: tuple[str, ...]

    def __call__(self, values: dict[str, Array], frames: Any) -> Array:
        def nodes(signal: Signal, own: Array, seen: Any) -> Array:
            return by_own_jacobian(
                lambda x, seen: signal(dict(zip(self.own_names, x, strict=True)), seen), own, seen
            )

        table = jnp.array([[values[name] for name in row] for row in self.names])
        if isinstance(frames, list):
            return jnp.concatenate(list(map(nodes, self.signals, table, frames)))
        return jax.vmap(lambda own, f: nodes(self.signals[0], own, f))(table, frames).ravel()


def fit_jointly(
    members: Sequence[Member], share: Collection[str] | None, optimizer: Optimizer
) -> list[Fit]:
    """A result for each curve. One that cannot be fitted alone is left out, and fails."""
    settings = members[0].settings
    models = settings._models
    if len(members) > _MOST_CURVES:
        raise InputError(f"A joint fit takes at most {_MOST_CURVES} curves. Fit them in groups.")
    if settings.bootstrap or settings.uncertainty:
        raise InputError(
            "A joint fit gives profile intervals only: drop bootstrap and uncertainty."
        )
    known = list(dict.fromkeys(name for m in models for name in Signal.of(settings, m).reported))
    require_known(known, dict.fromkeys(share or ()))

    alone = [{m: fit_model(*member, m, None)[0].result for m in models} for member in members]
    results = [next(iter(fits.values())) for fits in alone]
    noises = {
        k: min(levels)
        for k, fits in enumerate(alone)
        if (levels := [r.measured["noise"] for r in fits.values() if r.status == "ok"])
    }
    if not noises:
        return results
    kept = [members[k] for k in noises]
    fits = {}
    for model in models_to_fit(settings):
        shared = list(model._units) if share is None else share
        fits[model] = _fit(kept, list(noises.values()), model, shared, optimizer)

    points = sum(len(member.batch.times) - member.batch.before for member in kept)
    for k, row in zip(noises, zip(*fits.values(), strict=True), strict=True):
        results[k] = choose(dict(zip(fits, row, strict=True)), settings, points)
    return results


def _fit(
    members: Sequence[Member],
    noises: list[float],
    model: KineticModel,
    shared: Collection[str],
    optimizer: Optimizer,
) -> list[Scored]:
    count = max(setup_for(*member, model).predictor.sampling.mixing.shape[1] for member in members)
    setups = [setup_for(*member, model, count) for member in members]
    parts = [curve_problem(setup, *member) for setup, member in zip(setups, members, strict=True)]
    own_names = parts[0].space.names
    names = tuple(
        tuple(n if n in shared else f"{n}[{k}]" for n in own_names) for k in range(len(parts))
    )

    # Each curve is weighted by its own noise, so a poor one cannot drown the others.
    scales = [
        1 / math.hypot(noise, part.accuracy[0]) for noise, part in zip(noises, parts, strict=True)
    ]
    samplings = [
        s._replace(weights=s.weights * scale, mixing=np.asarray(s.mixing) * scale)
        for s, scale in zip((part.predictor.sampling for part in parts), scales, strict=True)
    ]
    signals = tuple(Signal.of(member.settings, model) for member in members)
    joint = Predictor(
        _Together(signals, names, own_names),
        _stacked([part.predictor.data for part in parts], len(set(signals)) == 1),
        joint_space(parts, names),
        Sampling.joined(samplings),
        unscored=sum(part.predictor.unscored for part in parts),
    )
    accuracy = max(part.accuracy[0] * scale for part, scale in zip(parts, scales, strict=True))
    problem = Problem(joint, np.hstack([part.observed for part in parts]), [accuracy])
    starts = _starts(members, setups, model, names, joint.space)
    whole = solve(problem, [starts], shared, optimizer)

    solution, scored, first = whole.each[0], [], 0
    squares = solution.best.squares + problem.points * solver_variance(accuracy)
    common = tuple(name for name in own_names if name in shared)
    for k, (member, setup, part) in enumerate(zip(members, setups, parts, strict=True)):
        frames = slice(first, first := first + len(member.batch.times))
        columns = [joint.space.names.index(name) for name in names[k]]
        mine = _part_of(whole, part, columns, frames, slice(k * count, (k + 1) * count), scales[k])
        result = describe(*member, setup, part, mine)[0].result
        result = replace(result, shared=common)
        scored.append(Scored(result, squares, solution.noise.inflation, joint.space.fitted))
    return scored


def _stacked(frames: list[Any], alike: bool) -> Any:
    """One pytree to map over, if the curves allow it: that compiles far faster."""
    frames = jax.tree.map(np.asarray, frames)
    shapes = {(jax.tree.structure(f), *map(np.shape, jax.tree.leaves(f))) for f in frames}
    return (
        jax.tree.map(lambda *leaves: np.array(leaves), *frames)
        if alike and len(shapes) == 1
        else frames
    )


def joint_space(parts: Sequence[Problem], names: Sequence[Sequence[str]]) -> Space:
    parameters: dict[str, Coordinate] = {}
    for part, row in zip(parts, names, strict=True):
        for p, name in zip(part.space.parameters, row, strict=True):
            known = parameters.get(name, p)
            parameters[name] = known._replace(
                name=name, low=min(known.low, p.low), high=max(known.high, p.high)
            )
    return Space(list(parameters.values()))


def _starts(
    members: Sequence[Member],
    setups: Sequence[Setup],
    model: KineticModel,
    names: Sequence[Sequence[str]],
    space: Space,
) -> list[list[float]]:
    """Each curve's usual starts, with a shared parameter at their median."""
    each = [
        starts_for(model, guess_diffusion(setup.screen, *member)[0], member.settings)
        for setup, member in zip(setups, members, strict=True)
    ]
    starts = []
    for regime in zip(*each, strict=False):
        votes: dict[str, list[float]] = {name: [] for name in space.names}
        for start, row in zip(regime, names, strict=True):
            for name in row:
                votes[name].append(start[name.partition("[")[0]])
        starts.append(space.encode({name: float(np.median(v)) for name, v in votes.items()}))
    return starts


def _part_of(
    whole: Solutions, part: Problem, columns: list[int], frames: slice, nodes: slice, scale: float
) -> Solutions:
    """One curve's share of a joint solution, as if it had been fitted alone."""
    joint = whole.each[0]
    best = joint.best._replace(
        x=[joint.best.x[k] for k in columns],
        covariance=[[joint.best.covariance[i][j] for j in columns] for i in columns],
        nodes=joint.best.nodes[nodes],
    )
    residuals = whole.residuals[:, frames] / scale
    scored = residuals[0, part.predictor.sampling.scored]
    noise = estimate_noise(
        float(scored @ scored), float(scored[1:] @ scored[:-1]), scored.size, 2, part.accuracy[0]
    )
    solution = Solution(
        best, noise, [joint.ends[k] for k in columns], [joint.errors[k] for k in columns]
    )
    return Solutions([solution], whole.fitted[:, frames], residuals, whole.band[:, frames])
