"""Fit several curves at once, with some parameters in common."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._errors import InputError
from .._models.kinetic_model import KineticModel
from .._optimise.joining import joint_problem, joint_starts, part_of
from .._optimise.noise import estimate_noise, solver_variance
from .._optimise.problem import Problem
from .._optimise.solve import Optimizer, Solutions, solve
from .._optimise.space import require_known
from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Curve
from .._settings import Settings
from .batch import Batch
from .curve_result import describe
from .model_choice import Scored, choose, models_to_fit
from .setup import Setup, setup_for
from .signal import Signal
from .single_model import curve_problem, fit_model
from .slow_step import recovery_time
from .starts import guess_diffusion, starts_for

# The curvature of a joint fit is a dense matrix over every curve's own parameters.
_MOST_CURVES = 200


class Member(NamedTuple):
    """One curve of a joint fit, as a batch of one."""

    batch: Batch
    settings: Settings


def fit_jointly(
    samples: Sequence[Sequence[Member]], share: Collection[str] | None, optimizer: Optimizer
) -> list[Fit]:
    """A result for each sample. One that cannot be fitted alone is left out, and fails.

    A sample is one curve, or a droplet's bleached half and then its other half.
    """
    settings = samples[0][0].settings
    models = settings._models
    if sum(map(len, samples)) > _MOST_CURVES:
        raise InputError(f"A joint fit takes at most {_MOST_CURVES} curves. Fit them in groups.")
    if settings.bootstrap or settings.uncertainty:
        raise InputError(
            "A joint fit gives profile intervals only: drop bootstrap and uncertainty."
        )
    known = list(dict.fromkeys(name for m in models for name in Signal.of(settings, m).reported))
    require_known(known, dict.fromkeys(share or ()))

    alone = [{m: fit_model(*main, m, None)[0].result for m in models} for main, *_ in samples]
    results = [next(iter(fits.values())) for fits in alone]
    noises = {
        k: min(levels)
        for k, fits in enumerate(alone)
        if (levels := [r.measured["noise"] for r in fits.values() if r._has_recovered])
    }
    if not noises:
        return results
    kept = [samples[k] for k in noises]
    fits = {}
    for model in models_to_fit(settings):
        shared = list(model._units) if share is None else share
        fits[model] = _fit(kept, list(noises.values()), model, shared, optimizer)
        if len(samples) > 1:
            fits[model] = [
                scored._replace(own_time=_recovery_time_of(alone[k].get(model), model))
                for k, scored in zip(noises, fits[model], strict=True)
            ]

    points = sum(len(m.batch.times) - m.batch.before for sample in kept for m in sample)
    for k, row in zip(noises, zip(*fits.values(), strict=True), strict=True):
        results[k] = choose(dict(zip(fits, row, strict=True)), settings, points)
    return results


def _recovery_time_of(fit: Fit | None, model: KineticModel) -> float:
    if fit is None:
        return math.nan
    values = {name: e.value for name, e in fit.parameters.items()}
    return recovery_time(values, model, fit.settings["cell_radius"])


def _fit(
    samples: Sequence[Sequence[Member]],
    noises: list[float],
    model: KineticModel,
    shared: Collection[str],
    optimizer: Optimizer,
) -> list[Scored]:
    members = [member for sample in samples for member in sample]
    owners = [k for k, sample in enumerate(samples) for _ in sample]
    count = max(setup_for(*member, model).predictor.sampling.mixing.shape[1] for member in members)
    setups = [setup_for(*member, model, count) for member in members]
    parts = [curve_problem(setup, *member) for setup, member in zip(setups, members, strict=True)]
    own_names = parts[0].space.names
    # Two halves differ only in their brightness.
    names = tuple(
        tuple(n if n in shared else f"{n}[{k if n == 'baseline' else owner}]" for n in own_names)
        for k, owner in enumerate(owners)
    )

    # Each curve is weighted by its own noise, so a poor one cannot drown the others.
    scales = [1 / math.hypot(noises[k], p.accuracy[0]) for k, p in zip(owners, parts, strict=True)]
    problem = joint_problem(parts, names, scales, may_stack=True)
    mains = [owners.index(owner) for owner in owners]
    starts = [_own_starts(members[k], setups[k], model) for k in mains]
    # Each profile refits every curve, so among several samples only what is shared gets one.
    profiled = shared if len(samples) > 1 else names[0]
    whole = solve(problem, [joint_starts(starts, names, problem.space)], profiled, optimizer)

    solution = whole.each[0]
    first = 0
    squares = solution.best.squares + problem.points * solver_variance(problem.accuracy[0])
    is_lone_pair = len(samples) == 1 < len(members)
    common = () if is_lone_pair else tuple(name for name in own_names if name in shared)
    results: dict[int, Fit] = {}
    for k, (member, setup, part) in enumerate(zip(members, setups, parts, strict=True)):
        frames = slice(first, first := first + len(member.batch.times))
        columns = [problem.space.names.index(name) for name in names[k]]
        mine = _part_of(whole, part, columns, frames, slice(k * count, (k + 1) * count), scales[k])
        if k == mains[k]:
            results[k] = replace(describe(*member, setup, part, mine)[0].result, shared=common)
        else:
            results[mains[k]] = _with_other_half(results[mains[k]], member, part, mine)
    return [
        Scored(result, squares, solution.noise.inflation, problem.space.fitted)
        for result in results.values()
    ]


def _with_other_half(result: Fit, member: Member, part: Problem, mine: Solutions) -> Fit:
    batch = member.batch
    (solution,) = mine.each
    curve = Curve(batch.times, batch.signals[0], mine.fitted[0], mine.band[0], batch.weights)
    spill = {"spill": part.space.decode(solution.best.x)["spill"]}
    misfit = catalogue.OTHER_HALF_MISSED()
    is_new = solution.noise.inflation > 1 and misfit.code not in [w.code for w in result.warnings]
    warnings = result.warnings + ((misfit,) if is_new else ())
    return replace(result, other_half=curve, measured=result.measured | spill, warnings=warnings)


def _own_starts(member: Member, setup: Setup, model: KineticModel) -> list[dict[str, float]]:
    return starts_for(model, guess_diffusion(setup.screen, *member)[0], member.settings)


def _part_of(
    whole: Solutions, part: Problem, columns: list[int], frames: slice, nodes: slice, scale: float
) -> Solutions:
    """One curve's share of a joint solution, as if it had been fitted alone."""
    solution = part_of(whole.each[0], columns)
    best = solution.best._replace(nodes=solution.best.nodes[nodes])
    residuals = whole.residuals[:, frames] / scale
    scored = residuals[0, part.predictor.sampling.scored]
    noise = estimate_noise(
        float(scored @ scored), float(scored[1:] @ scored[:-1]), scored.size, 2, part.accuracy[0]
    )
    solution = solution._replace(best=best, noise=noise)
    return Solutions([solution], whole.fitted[:, frames], residuals, whole.band[:, frames])
