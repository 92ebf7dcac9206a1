"""The statistics that a run reports."""

from collections.abc import Sequence

from .._results.fit import Fit, headline_of
from .._results.run import Run
from .comparisons import GroupStatistics, compare_groups
from .control import likely_control
from .statistics import by_group


def statistics_of(run: Run) -> list[GroupStatistics]:
    """The main parameter, and then whatever else a lab would compare."""
    names = compared_parameters(run)
    options = run.earlier_defaults | run.options
    # One control for all, though it may give too few values of some parameter.
    control = options.get("control", _default_control(run))
    return [compare_groups(run, name, control, options.get("paired", True)) for name in names]


def headline_statistics(run: Run, statistics: Sequence[GroupStatistics]) -> list[GroupStatistics]:
    """Those to show. The rate of one exponential is only kept in the files."""
    shown = headline_of([fit for fit in run if fit.status == "ok"] or run)
    return [own for own in statistics if own.parameter in shown]


def compared_parameters(fits: Sequence[Fit]) -> list[str]:
    # An input that was refused lists D whatever the model, so the fitted ones decide.
    fitted = [fit for fit in fits if fit.status == "ok"] or fits
    main, *others = headline_of(fitted)
    shared = {name for fit in fits for name in fit.shared}
    if len(fits) < 2 or main in shared:
        return []
    free = [n for fit in fitted for n, e in (fit.derived | fit.parameters).items() if not e.fixed]
    if any(fit._is_measured for fit in fitted):
        names, skipped = [*others, *free], {"fading"}
    else:
        names, skipped = free, {"fading", "depth"}
    wanted = set(free) - skipped - shared
    return list(dict.fromkeys([main, *(name for name in names if name in wanted)]))


def _default_control(fits: Sequence[Fit]) -> str | None:
    groups = by_group(fit for fit in fits if fit.status == "ok" and not fit.excluded)
    usable = [name for name, group in groups.items() if len(group) > 1]
    return likely_control(usable) if usable else None
