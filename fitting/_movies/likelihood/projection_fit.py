"""Fit the kinetic models to the modes of one compartment, or of several jointly."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from ..._curves.length_errors import widened_for_pixel
from ..._curves.model_choice import Scored, choose, models_to_fit
from ..._curves.signal import MOBILE_FRACTION
from ..._curves.slow_step import recovery_time
from ..._curves.starts import starts_about
from ..._errors import InputError
from ..._models.kinetic_model import KineticModel
from ..._models.parameter import Scales
from ..._optimise.joining import joint_problem, joint_starts, part_of
from ..._optimise.noise import SURE, f_point, solver_variance
from ..._optimise.problem import Problem
from ..._optimise.solve import Optimizer, Solution, minimise, solve
from ..._optimise.space import Space, constrain, require_known
from ..._results import catalogue
from ..._results.fit import Fit
from ..._results.parts import Curve
from ..movie_settings import movie_units
from .clusters import clustered_variance, disagreement, misfit_matters
from .mode_likelihood import ModeData, as_grid, mode_problem
from .projection import Projection
from .projection_result import described, failed_projection
from .rough_fit import has_pre_bleach, leans_on_pattern, nuisances, residuals, with_pattern

# Each movie adds its own terms to one compiled function, and its own unknowns to a dense matrix.
_MOST_MOVIES = 24


class _Posed(NamedTuple):
    """One model's problem on one compartment, with a start that is near its minimum."""

    projection: Projection
    curve: Curve
    data: ModeData
    problem: Problem
    start: list[float]

    @property
    def scale(self) -> float:
        """What brings its noise to 1, so that a poor movie cannot drown the others."""
        return 1 / math.sqrt(self.projection.plain.variance + self.problem.accuracy[0] ** 2)


def fit_projections(
    movies: Sequence[tuple[Projection, Curve]],
    optimizer: Optimizer,
    share: Collection[str] | bool = False,
) -> list[Fit]:
    """A fit of each projection, laid on its region's curve.

    The parameters in `share` are fitted in common. True shares all of the model's.
    """
    projections = [projection for projection, _ in movies]
    settings = projections[0].settings
    if len(projections) > _MOST_MOVIES:
        raise InputError(f"A joint fit takes at most {_MOST_MOVIES} movies. Fit them in groups.")
    if not isinstance(share, bool):
        require_known(
            list({n: None for m in settings._models for n in movie_units(m)}), dict.fromkeys(share)
        )
    fits = {}
    for model in models_to_fit(settings):
        named = (model._units if share else ()) if isinstance(share, bool) else share
        shared = tuple(name for name in movie_units(model) if name in named)
        fits[model] = _fit([_posed(*movie, model) for movie in movies], model, shared, optimizer)
    points = sum(projection.plain.data.freedom for projection in projections)
    rows = zip(*fits.values(), strict=True)
    return [choose(dict(zip(fits, row, strict=True)), settings, points) for row in rows]


def _posed(projection: Projection, curve: Curve, model: KineticModel) -> _Posed:
    settings = projection.settings
    data = projection.data_for(model)
    guess = projection.plain.values
    area = 2 * projection.spread**2
    scales = Scales.of(area, data.elapsed[1:])
    coordinates = [
        *(p._coordinate(scales) for p in model.parameters),
        MOBILE_FRACTION,
        *nuisances(model, data),
    ]
    # With no pre-bleach image, what is immobile looks like the sample's own structure.
    fix = settings.fix if has_pre_bleach(data) else {"mobile_fraction": 1.0, **settings.fix}
    space = Space(constrain(coordinates, fix, settings.bounds))
    starts = [
        space.encode(s) for s in ([guess] if model._is_plain else starts_about(model, guess, area))
    ]

    def best_from(starts: list[list[float]]) -> list[float]:
        """Posed as the final fit is, so that both run the same compiled code."""
        alone = _Posed(projection, curve, data, mode_problem(model, space, data), starts[0])
        problem, _, _ = _joined([alone], shared=())
        return minimise(problem, {0: starts})[0][0].x

    if len(starts) > 1 or leans_on_pattern(data, projection.edge):
        starts = [best_from(starts)]
        data = with_pattern(model, space.decode(starts[0]), data, projection.edge)
    while data.tracer is not None and (finer := data.tracer.refined(space.decode(starts[0]))):
        data = data._replace(tracer=finer)
        starts = [best_from(starts)]
    return _Posed(projection, curve, data, mode_problem(model, space, data), starts[0])


def _joined(
    parts: Sequence[_Posed], shared: Collection[str]
) -> tuple[Problem, list[float], list[list[int]]]:
    """The problem of all the movies, its start, and the coordinates that each movie reads."""
    own_names = parts[0].problem.space.names
    names = tuple(
        tuple(n if n in shared else f"{n}[{k}]" for n in own_names) for k in range(len(parts))
    )
    # A tracer's solve would run every branch if it were mapped over, so movies stay apart.
    problem = joint_problem(
        [part.problem for part in parts], names, [part.scale for part in parts], may_stack=False
    )
    space = problem.space
    (start,) = joint_starts([[p.problem.space.decode(p.start)] for p in parts], names, space)
    return problem, start, [[space.names.index(name) for name in row] for row in names]


def _fit(
    parts: Sequence[_Posed], model: KineticModel, shared: tuple[str, ...], optimizer: Optimizer
) -> list[Scored]:
    problem, start, columns = _joined(parts, shared)
    # A joint fit profiles only what is shared, as each profile refits every movie.
    profiled = shared or [f"{name}[0]" for name in movie_units(model)]
    solutions = solve(problem, [[start]], profiled, optimizer)
    whole = solutions.each[0]
    best = whole.best
    noise = whole.noise
    if math.isinf(best.squares):
        return [
            Scored(failed_projection(part.projection, model, catalogue.NO_CONVERGENCE()))
            for part in parts
        ]

    # The interval must hold the disagreement between modes, between early and late frames,
    # and between movies.
    ends = np.cumsum([part.problem.observed.size for part in parts])[:-1]
    lefts = np.split(solutions.residuals[0], ends)
    influences = np.split(best.influence * problem.predictor.sampling.weights, ends, axis=1)
    by_movie = list(zip(parts, influences, lefts, strict=True))
    within_movies = np.sum(
        [
            [disagreement(as_grid(row, part.data), as_grid(left, part.data)) for row in influence]
            for part, influence, left in by_movie
        ],
        axis=0,
    )
    pulls = np.transpose([influence @ left for _, influence, left in by_movie])
    information = np.transpose([np.sum(influence**2, axis=1) for influence in influences])
    between = np.maximum(within_movies, list(map(clustered_variance, pulls, information)))
    whole = _widened(whole, between, problem, profiled)

    squares = best.squares + problem.points * solver_variance(problem.accuracy[0])
    scored = []
    for part, own in zip(parts, columns, strict=True):
        is_misfit = misfit_matters(between[own[0]], best.spreads[own[0]] * noise.variance)
        result = _result(part, model, _share_of(whole, own, part), is_misfit, shared)
        is_ok = result.status == "ok"
        alone = part.problem.space.decode(part.start)
        own_time = (
            recovery_time(alone, model, part.projection.settings.cell_radius) if shared else None
        )
        scored.append(
            Scored(result, squares, noise.inflation, problem.space.fitted, own_time)
            if is_ok
            else Scored(result)
        )
    return scored


def _widened(
    whole: Solution, between: np.ndarray, problem: Problem, profiled: Collection[str]
) -> Solution:
    """The solution, with intervals that hold the variance `between` clusters if that is larger."""
    by_noise = np.square(whole.errors)
    wider = whole.widened(problem.space, (between - by_noise).clip(0).tolist())
    has_one_end = np.isinf(whole.ends).sum(axis=1) == 1
    is_limit = has_one_end & [name in profiled for name in problem.space.names]
    if not is_limit.any():
        return wider
    # The curvature says nothing of a limit, so that is searched for again under more noise.
    ends = whole.ends
    inflation = float(np.max(between[is_limit] / by_noise[is_limit]))
    if inflation > 1:
        noisier = problem.predictor._replace(inflation=inflation)
        again = Problem(noisier, problem.observed, problem.accuracy)
        ends = solve(again, [[whole.best.x]], profiled).each[0].ends
    return wider._replace(ends=np.where(is_limit[:, None], ends, wider.ends).tolist())


def _share_of(whole: Solution, columns: list[int], part: _Posed) -> Solution:
    """One movie's share of the solution, in the units of its own noise."""
    noise = whole.noise._replace(variance=whole.noise.variance / part.scale**2)
    return part_of(whole, columns)._replace(noise=noise)


def _result(
    part: _Posed, model: KineticModel, solution: Solution, is_misfit: bool, shared: tuple[str, ...]
) -> Fit:
    projection = part.projection
    data = part.data
    space = part.problem.space
    noise = solution.noise
    if projection.settings.uncertainty:
        solution = widened_for_pixel(space, solution, projection.settings, model)
    values = space.decode(solution.best.x)
    moving, still = (
        np.sum(residuals(model, v, data) ** 2) for v in (values, values | {"mobile_fraction": 0.0})
    )
    # With no pre-bleach row, even noise lets each mode gain a little from a shape in time.
    added = len(space.names) if has_pre_bleach(data) else len(data.eigenvalues)
    cause = None if solution.best.converged else catalogue.NO_CONVERGENCE()
    if (
        still - moving < noise.variance * f_point(added, data.freedom, SURE)
        or values["mobile_fraction"] < 0
    ):
        cause = catalogue.NO_RECOVERY()
    return described(projection, part.curve, model, space, solution, data, cause, is_misfit, shared)
