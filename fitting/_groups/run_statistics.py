"""The statistics that a run reports."""

from collections.abc import Sequence
from typing import Any

from .._labels import natural_order
from .._results.fit import Fit, headline_of
from .._results.run import Run
from .comparisons import GroupStatistics, compare_groups
from .control import likely_control
from .statistics import by_group
from .stored_statistics import as_stored


def statistics_of(run: Run) -> list[GroupStatistics]:
    """The main parameter, and then whatever else a lab would compare."""
    options = options_in_force(run)
    # One control for all, though it may give too few values of some parameter.
    control = options.get("control", _default_control(run))
    chosen = {name: options[name] for name in ("paired", "test", "all_pairs") if name in options}
    stored = {own["parameter"]: own for own in run._statistics}
    names = dict.fromkeys([*stored, *compared_parameters(run)])
    return [
        as_stored(compare_groups(run, n, control, factors=run.factors, **chosen), stored.get(n, {}))
        for n in names
    ]


def options_in_force(run: Run) -> dict[str, Any]:
    """Its options, over the defaults that a stored run had where today's differ."""
    options = run.earlier_defaults | run.options
    controls = [pair["first"] for own in run._statistics for pair in own["comparisons"]]
    if controls and controls[0] != _default_control(run):
        return {"control": controls[0]} | options
    return options


def headline_statistics(run: Run, statistics: Sequence[GroupStatistics]) -> list[GroupStatistics]:
    """Those to show. The rate of one exponential is only kept in the files."""
    shown = headline_of([fit for fit in run if fit.status == "ok"] or run)
    return [own for own in statistics if own.parameter in shown]


def compared_parameters(fits: Sequence[Fit]) -> list[str]:
    # An input that was refused lists D whatever the model, so the fitted ones decide.
    fitted = [fit for fit in fits if fit.status == "ok"] or fits
    main, *others = headline_of(fitted)
    shared = {name for fit in fits for name in fit.shared}
    if len(fits) < 2:
        return []
    free = [n for fit in fitted for n, e in (fit.derived | fit.parameters).items() if not e.fixed]
    if any(fit._is_measured for fit in fitted):
        names = [*others, *free]
        skipped = {"fading"}
    else:
        names = free
        skipped = {"fading", "depth"}
    # What follows from the shared parameters alone is the same in every cell too.
    if (
        shared
        and len({f"{fit.derived['t_half'].value:.9g}" for fit in fitted if "t_half" in fit.derived})
        == 1
    ):
        shared.add("t_half")
    wanted = set(free) - skipped - shared
    is_held = main in shared or (main not in free and any(main in fit.parameters for fit in fitted))
    leading = [] if is_held else [main]
    return list(dict.fromkeys([*leading, *(name for name in names if name in wanted)]))


def _default_control(fits: Sequence[Fit]) -> str | None:
    """By the groups' names alone, so that the order of the files cannot turn a ratio round."""
    groups = by_group(fit for fit in fits if fit.status == "ok" and not fit.excluded)
    usable = [name for name, group in groups.items() if len(group) > 1]
    return likely_control(sorted(usable, key=natural_order)) if usable else None
