"""From the solution for a curve to its result, warnings and all."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._judge.doubts import MOSTLY_IMMOBILE, is_unfinished, timing_warnings
from .._judge.quoting import judged
from .._judge.standing import standing_of
from .._measure.measure import MeasuredCurve, measure, measure_each
from .._measure.unfading import unfading
from .._models.kinetic_model import KineticModel
from .._models.observation import FOREVER
from .._optimise.bootstrap import resampled_fits
from .._optimise.noise import solver_variance
from .._optimise.problem import Problem
from .._optimise.solve import Solution, Solutions
from .._optimise.space import Space
from .._results import build, catalogue
from .._results.estimates import estimates_of, is_unknown, percentile_estimates
from .._results.fit import MEASURED, Fit
from .._results.parts import Curve, Estimate, HalfTime, Notice
from .._settings import Settings, name_of
from . import diagnose
from .batch import Batch
from .combinations import with_combinations
from .conditions import conditions_of, has_plain_depth, with_unknown_exchange
from .experiment import spot_area
from .fitted_half_time import by_its_rate, by_its_slopes, log_half_time
from .half_time import half_time_diffusivity, half_times
from .model_choice import Scored
from .model_warnings import model_warnings
from .rivals import mobile_share_limit, plainly_rises
from .setup import Setup
from .signal import Signal

# A first frame this close to 0 was set to it by scaling, as no measurement would be.
_EXACTLY_ZERO = 1e-9
# Real curves all drift by up to this share of the bleach. That widens an interval, and earns no
# warning.
_LEVEL = 0.1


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
    evidence = diagnose.gather(batch, problem, solutions, setup.contrasts)
    t_halves = _half_times_read(batch, problem.space, solutions)
    cases = [
        diagnose.Case(
            batch, row, settings, setup.contrasts, evidence[row], own, problem.accuracy[row]
        )
        for row, own in enumerate((widened or solutions).each)
    ]
    rows = zip(batch.signals, solutions.fitted, solutions.band, strict=True)
    curves = [
        Curve(batch.times, signal, fitted, band, batch.weights) for signal, fitted, band in rows
    ]
    values = [problem.space.decode(case.solution.best.x) for case in cases]
    conditions = [conditions_of(batch, row, settings, own) for row, own in enumerate(values)]

    results = []
    for row, measured in enumerate(measure_each(curves, conditions)):
        case = cases[row]
        curve = curves[row]
        solution = cases[row].solution
        cause = _cause_of_failure(case, values[row])
        if cause and not _recovers_and_then_falls(cause, case, setup, values[row], measured):
            results.append(Scored(_without_recovery(cause, case, setup, curve)))
            continue
        t_half_read = float(t_halves[row]) or math.nan
        fit = _recovered(case, setup, curve, measured, solutions.each[row], t_half_read)
        model = setup.signal.model
        after = batch.times[batch.before :]
        fit = with_combinations(fit, model, problem.space, solution, spot_area(settings), after)
        if settings.bootstrap:
            resampled = resampled_fits(problem, solutions, row, settings.bootstrap, settings.seed)
            own = estimates_of(problem.space, solution, setup.signal.reported)
            known = {name: e for name, e in own.items() if not is_unknown(fit.parameters[name])}
            fit = replace(fit, bootstrap=percentile_estimates(problem.space, resampled, known))
        squares = solution.best.squares + problem.points * solver_variance(case.accuracy)
        results.append(Scored(fit, squares, solution.noise.inflation, problem.space.fitted))
    return results


def _cause_of_failure(case: diagnose.Case, values: Mapping[str, float]) -> Notice | None:
    cause = diagnose.failure(case, values["mobile_fraction"])
    if cause or diagnose.is_misfit(case):
        return diagnose.misplaced_bleach(case) or cause
    return None


def _recovers_and_then_falls(
    cause: Notice,
    case: diagnose.Case,
    setup: Setup,
    values: Mapping[str, float],
    measured: MeasuredCurve,
) -> bool:
    """Whether the measurement finds the recovery that one exponential passed over for the fall."""
    if cause.code != catalogue.NO_RECOVERY.code or values["mobile_fraction"] >= 0:
        return False
    if not case.settings._quotes_measurement or setup.signal.model._is_spatial:
        return False
    mobile = measured.measurement.mobile_fraction
    return mobile.low > 0 and not mobile.is_open


def _recovered(
    case: diagnose.Case,
    setup: Setup,
    curve: Curve,
    measured: MeasuredCurve,
    unwidened: Solution,
    t_half_read: float,
) -> Fit:
    """The result of a curve that recovers."""
    settings = case.settings
    solution = case.solution
    space = setup.predictor.space
    model = setup.signal.model
    parameters = estimates_of(space, solution, setup.signal.reported)
    is_endless = math.isinf(parameters["mobile_fraction"].high)
    t_half = _half_time_fitted(setup, unwidened, t_half_read if is_endless else None)
    depth, struck, doubts = _levels(case, setup, parameters["depth"].fixed)
    follows_a_fall = parameters["mobile_fraction"].value < 0
    if follows_a_fall:
        struck += tuple(model._units)
    by_model = (
        parameters | {"t_half": t_half} | {n: Estimate(unit=parameters[n].unit) for n in struck}
    )

    if "depth" in struck:
        measured = measured._replace(measurement=replace(measured.measurement, depth=Estimate()))
    measured = with_unknown_exchange(measured, settings)
    measurement = measured.measurement
    standing = standing_of(curve, measured, case.accuracy)
    noise = solution.noise
    if model._is_spatial or not settings._quotes_measurement:
        doubts += model_warnings(case, space, by_model, measurement, standing, model.name)
    else:  # Nothing of the model is quoted, so it is not drawn.
        curve = replace(curve, fitted=measurement.smooth, band=measured.band)
        noise = measured.noise

    pace = diagnose.pace_of(case, is_endless)
    is_measured = settings._quotes_measurement
    mobile = measurement.mobile_fraction if is_measured else by_model["mobile_fraction"]
    warnings = timing_warnings(pace, t_half)
    warnings += diagnose.recording_warnings(case, measured.noise, measurement.levels)
    drift = diagnose.drift_beyond(mobile, case, measured.noise, measurement.levels)
    if is_measured and drift < _LEVEL:
        mobile = replace(mobile, low=mobile.low - drift, high=mobile.high + drift)
        measured = measured._replace(measurement=replace(measurement, mobile_fraction=mobile))
    elif drift:
        warnings.append(catalogue.DRIFT())
    warnings += doubts
    formula = half_time_diffusivity(
        t_half_read, settings.radius or math.nan, settings.effective_radius
    )
    modelled = build.fitted(
        model.name,
        space,
        solution,
        {name: by_model[name] for name in parameters},
        warnings,
        meaningless=setup.unknown,
        description=model.description,
        half_time=HalfTime(t_half_read, formula, is_unfinished(pace, t_half)),
        derived={"t_half": t_half},
        measured={
            "bleach_depth": depth,
            "noise": math.sqrt(noise.variance),
            "recovered": pace.at_last_frame,
        },
        settings=settings._record(),
        curve=curve,
    )
    names = MEASURED if has_plain_depth(settings) else ("t_half", "mobile_fraction")
    # A model that follows a fall may fit better than any recovery, and is none.
    is_best_shape = standing.as_well and not follows_a_fall
    return judged(modelled, measured, settings, names, names if is_best_shape else ())


def _levels(
    case: diagnose.Case, setup: Setup, is_depth_fixed: bool
) -> tuple[float, tuple[str, ...], list[Notice]]:
    """The depth that the frames show, any levels that cannot be known, and why."""
    batch = case.batch
    settings = case.settings
    first = batch.signals.item(case.row, batch.before)
    baseline = batch.baselines[case.row]
    if setup.unknown:
        is_axelrod = settings.profile == "axelrod"
        cause = catalogue.NO_PRE_BLEACH_AXELROD if is_axelrod else catalogue.NO_PRE_BLEACH
        return math.nan, setup.unknown, [cause()]
    if abs(first) < _EXACTLY_ZERO and not is_depth_fixed:
        return math.nan, ("depth",), [catalogue.RESCALED_CURVE()]
    depth = first - baseline if settings.photoactivation else 1 - first
    return math.nan if math.isnan(baseline) else depth, (), []


def _half_times_read(batch: Batch, space: Space, solutions: Solutions) -> list[float]:
    times = batch.times[batch.before :]
    signals = batch.signals[:, batch.before :]
    if "fading" in space.names:
        rates = [space.decode(solution.best.x)["fading"] for solution in solutions.each]
        signals = signals * unfading(rates, times)
    return half_times(times, signals)


def _half_time_fitted(setup: Setup, solution: Solution, unfinished_after: float | None) -> Estimate:
    model = setup.signal.model
    space = setup.predictor.space
    x = solution.best.x
    t_half = model._half_time(space.decode(x), setup.screen.half_area)
    if t_half is None:
        log_t_half, slopes = log_half_time(setup.signal, space, x, setup.predictor.data)
        t_half = math.exp(min(log_t_half, FOREVER))
        if not model._has_one_rate:
            return by_its_slopes(t_half, list(slopes), solution, unfinished_after)
    return by_its_rate(t_half, *estimates_of(space, solution, model._units).values())


def _without_recovery(cause: Notice, case: diagnose.Case, setup: Setup, curve: Curve) -> Fit:
    """The limit on the mobile fraction of a level curve. Any other is a failure."""
    batch = case.batch
    noise = case.solution.noise
    failed = failed_curve(cause, case.settings, setup.signal.model, batch, case.row)
    if cause.code != catalogue.NO_RECOVERY.code:
        return failed
    if case.settings.fading == "fit" or "mobile_fraction" in case.settings.fix:
        return failed
    error = math.sqrt(noise.threshold + solver_variance(case.accuracy))
    mobile = mobile_share_limit(setup.screen, batch, case.row, error)
    after = slice(batch.before, None)
    sign = -1 if case.settings.photoactivation else 1
    times = batch.times[after]
    signal = batch.signals[case.row, after]
    rate = case.settings.fading if isinstance(case.settings.fading, float) else 0.0
    signal = signal * unfading(rate, times)
    baseline = batch.baselines[case.row]
    fall = -np.polyfit(times, signal, 1)[0] * np.ptp(times) / (baseline - signal.mean())
    is_falling = fall > _LEVEL and plainly_rises(times, -sign * signal, 1)
    # Whatever took that much away could hide as much of a recovery.
    mobile = replace(mobile, high=max(mobile.high, fall))
    if is_falling or not 0 < mobile.high < MOSTLY_IMMOBILE:
        return failed
    assert failed.curve is not None
    level = float(signal.mean())
    flat = np.where(batch.times < 0, baseline, level) * np.exp(-rate * batch.times)
    values = {"depth": abs(baseline - level), "fading": rate}
    measurement = replace(
        measure(curve, conditions_of(batch, case.row, case.settings, values)).measurement,
        t_half=Estimate(unit="s"),
        mobile_fraction=mobile,
        complete=math.nan,
        is_quoted=case.settings._quotes_measurement,
    )
    levels = {"mobile_fraction": mobile}
    if has_plain_depth(case.settings):
        levels["depth"] = measurement.depth
    return replace(
        failed,
        status="ok",
        parameters=failed.parameters | levels,
        derived={"t_half": measurement.t_half, "regained": measurement.regained},
        measurement=measurement,
        warnings=(catalogue.IMMOBILE(most=mobile.high),),
        measured={"bleach_depth": abs(baseline - level), "noise": math.sqrt(noise.variance)},
        description=setup.signal.model.description,
        curve=replace(failed.curve, fitted=flat),
    )
