"""From the solution for a curve to its result, warnings and all."""

import math
from dataclasses import replace

import numpy as np

from .._models.kinetic_model import KineticModel
from .._models.observation import FOREVER
from .._optimise.bootstrap import resampled_fits
from .._optimise.noise import solver_variance
from .._optimise.problem import Problem
from .._optimise.solve import Solution, Solutions
from .._optimise.space import Space
from .._results import build, catalogue
from .._results.estimates import estimates_of, parameter_warnings, percentile_estimates
from .._results.fit import Fit
from .._results.parts import Curve, Estimate, HalfTime, Notice
from .._settings import Settings, name_of
from . import diagnose
from .batch import Batch
from .fitted_half_time import by_its_rate, by_its_slopes, has_one_rate, log_half_time
from .half_time import half_time_diffusivity, half_times
from .model_choice import Scored
from .rivals import mobile_share_limit, plainly_rises
from .setup import Setup
from .signal import Signal
from .starts import unfading

# A first frame this close to 0 was set to it by scaling, as no measurement would be.
_EXACTLY_ZERO = 1e-9
# A curve that does not recover is a result if the data keep its mobile fraction below this.
_MOSTLY_IMMOBILE = 0.5


def failed_curve(
    cause: Notice,
    settings: Settings,
    model: KineticModel | None = None,
    batch: Batch | None = None,
    row: int = 0,
) -> Fit:
    """A failure that keeps the data, if there are any. With no `model`, none was tried."""
    curve = None
    if batch is not None:
        curve = Curve(batch.times, batch.signals[row], *np.full((2, batch.times.size), np.nan))
    units = Signal.of(settings, model or settings._models[0]).reported
    name = name_of(model or settings.model)
    return build.failed(cause, name, units, settings=settings._record(), curve=curve)


def describe(
    batch: Batch,
    settings: Settings,
    setup: Setup,
    problem: Problem,
    solutions: Solutions,
    widened: Solutions | None = None,
) -> list[Scored]:
    """The parameters come from any solutions `widened` for the lengths. No length moves t½."""
    space, model, units = problem.space, setup.signal.model, setup.signal.reported
    evidence = diagnose.gather(batch, problem, solutions, setup.contrasts)
    t_halves = _half_times_read(batch, space, solutions)

    def one(row: int) -> Scored:
        solution = (widened or solutions).each[row]
        case = diagnose.Case(
            batch, row, settings, setup.contrasts, evidence[row], solution, problem.accuracy[row]
        )
        parameters = estimates_of(space, solution, units)
        cause = diagnose.failure(case, parameters["mobile_fraction"].value)
        is_misfit = diagnose.is_misfit(case)
        if cause or is_misfit:
            cause = diagnose.misplaced_bleach(case) or cause
        if cause:
            failed = failed_curve(cause, settings, model, batch, row)
            is_flat = cause.code == catalogue.NO_RECOVERY.code
            return Scored(_immobile(failed, case, setup) if is_flat else failed)

        is_endless = math.isinf(parameters["mobile_fraction"].high)
        recovered, warnings = diagnose.recording_warnings(case, is_endless)
        is_unfinished = any(w.code == catalogue.INCOMPLETE_RECOVERY.code for w in warnings)
        if diagnose.suggests_exchange(case):
            warnings.insert(0, catalogue.EXCHANGE_FITS_BETTER())
        if is_misfit:
            is_widened = solution.noise.inflation > 1
            warnings.append(
                catalogue.CORRELATED_CURVE() if is_widened else catalogue.STRUCTURED_RESIDUALS()
            )
        depth, doubts = _levels(parameters, case, setup)
        warnings += doubts + parameter_warnings(space, parameters)
        warnings += diagnose.implausible(parameters, settings, settings.profile == "axelrod")

        bootstrap = {}
        if settings.bootstrap:
            resampled = resampled_fits(problem, solutions, row, settings.bootstrap, settings.seed)
            bootstrap = percentile_estimates(space, resampled, parameters)
        t_half = float(t_halves[row]) or math.nan
        formula = half_time_diffusivity(
            t_half, settings.radius or math.nan, settings.effective_radius
        )
        bare = solutions.each[row]
        unwidened = estimates_of(space, bare, units) if widened else parameters
        by_model = _half_time_fitted(setup, bare, unwidened, t_half if is_endless else None)
        fit = build.fitted(
            model.name,
            space,
            solution,
            parameters,
            warnings,
            meaningless=setup.unknown,
            description=model.description,
            half_time=HalfTime(t_half, formula, is_unfinished),
            derived={"t_half": by_model},
            measured={
                "bleach_depth": depth,
                "noise": math.sqrt(solution.noise.variance),
                "recovered": recovered,
            },
            settings=settings._record(),
            bootstrap=bootstrap,
            curve=Curve(
                batch.times,
                batch.signals[row],
                solutions.fitted[row],
                solutions.band[row],
                batch.weights,
            ),
        )
        squares = solution.best.squares + problem.points * solver_variance(case.accuracy)
        return Scored(fit, squares, solution.noise.inflation, space.fitted)

    return [one(row) for row in range(len(batch.signals))]


def _levels(
    parameters: dict[str, Estimate], case: diagnose.Case, setup: Setup
) -> tuple[float, list[Notice]]:
    """The depth that the frames show, and why any levels were struck from `parameters`."""
    batch, settings = case.batch, case.settings
    first, baseline = batch.signals.item(case.row, batch.before), batch.baselines[case.row]
    if setup.unknown:
        parameters.update(dict.fromkeys(setup.unknown, Estimate()))
        is_axelrod = settings.profile == "axelrod"
        return math.nan, [
            (catalogue.NO_PRE_BLEACH_AXELROD if is_axelrod else catalogue.NO_PRE_BLEACH)()
        ]
    if abs(first) < _EXACTLY_ZERO and not parameters["depth"].fixed:
        parameters["depth"] = Estimate()
        return math.nan, [catalogue.RESCALED_CURVE()]
    depth = first - baseline if settings.photoactivation else 1 - first
    return math.nan if math.isnan(baseline) else depth, []


def _half_times_read(batch: Batch, space: Space, solutions: Solutions) -> list[float]:
    times, signals = batch.times[batch.before :], batch.signals[:, batch.before :]
    if "fading" in space.names:
        rates = [space.decode(solution.best.x)["fading"] for solution in solutions.each]
        signals = signals * unfading(rates, times)
    return half_times(times, signals)


def _half_time_fitted(
    setup: Setup,
    solution: Solution,
    parameters: dict[str, Estimate],
    unfinished_after: float | None,
) -> Estimate:
    model, space, x = setup.signal.model, setup.predictor.space, solution.best.x
    t_half = model._half_time(space.decode(x), setup.screen.half_area)
    if t_half is None:
        log_t_half, slopes = log_half_time(setup.signal, space, x, setup.predictor.data)
        t_half = math.exp(min(log_t_half, FOREVER))
        if not has_one_rate(model):
            return by_its_slopes(t_half, list(slopes), solution, unfinished_after)
    return by_its_rate(t_half, parameters[model.parameters[0].name])


def _immobile(failed: Fit, case: diagnose.Case, setup: Setup) -> Fit:
    """The limit on the mobile fraction of a level curve. Any other stays a failure."""
    batch, noise = case.batch, case.solution.noise
    if case.settings.fading == "fit" or "mobile_fraction" in case.settings.fix:
        return failed
    error = math.sqrt(noise.threshold + solver_variance(case.accuracy))
    mobile = mobile_share_limit(setup.screen, batch, case.row, error)
    after, sign = slice(batch.before, None), -1 if case.settings.photoactivation else 1
    times, signal = batch.times[after], batch.signals[case.row, after]
    rate = case.settings.fading if isinstance(case.settings.fading, float) else 0.0
    signal = signal * unfading(rate, times)
    if not 0 < mobile.high < _MOSTLY_IMMOBILE or plainly_rises(times, -sign * signal, 1):
        return failed
    assert failed.curve is not None
    baseline, level = batch.baselines[case.row], float(signal.mean())
    flat = np.where(batch.times < 0, baseline, level) * np.exp(-rate * batch.times)
    return replace(
        failed,
        status="ok",
        parameters=failed.parameters | {"mobile_fraction": mobile},
        derived={"t_half": Estimate(unit="s")},
        warnings=(catalogue.IMMOBILE(most=mobile.high),),
        measured={"bleach_depth": abs(baseline - level), "noise": math.sqrt(noise.variance)},
        description=setup.signal.model.description,
        curve=replace(failed.curve, fitted=flat),
    )
