"""Fit recovery curves that are given as arrays."""

import dataclasses
import difflib
import functools
import gc
import os
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import as_numbers, check_times
from .._errors import InputError
from .._optimise.solve import Optimizer
from .._results.fit import Fit, as_fit
from .._results.parts import Notice, Result
from .._settings import LENGTHS, PROFILES, Settings
from .batch import normalise
from .joint import Member, fit_jointly
from .model_choice import check_names, fit_batch
from .single_model import failed


class Recovery(NamedTuple):
    """One checked curve, with no missing frames."""

    times: np.ndarray
    signal: np.ndarray
    weights: np.ndarray | None
    settings: Settings
    notes: tuple[str, ...] = ()


_PART = 256
SETTING_NAMES = tuple(field.name for field in dataclasses.fields(Settings))


def require_keywords(given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            advice = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(known)}."
            raise InputError(f"This call has no option {name!r}. {advice}")


def settings_from(options: Mapping[str, Any]) -> Settings:
    """The checked settings, with a profile that is named by its file read in."""
    is_plain = all(type(value) in (int, float, str) for value in options.values())
    if is_plain and options.get("profile", "disc") in PROFILES:
        return _remembered(tuple(options.items()))
    return _settings(options)


@functools.lru_cache(maxsize=64)
def _remembered(options: tuple[tuple[str, Any], ...]) -> Settings:
    return _settings(dict(options))


def _settings(options: Mapping[str, Any]) -> Settings:
    require_keywords(options, SETTING_NAMES)
    if options.get("radius") is None:
        raise InputError(
            "A curve needs radius (--radius), the radius of the bleached region in µm."
        )
    profile = options.get("profile")
    if isinstance(profile, str | os.PathLike) and profile not in PROFILES:
        from .._read.companions import profile_table

        options = {**options, "profile": profile_table(profile)}
    settings = Settings(**options)
    check_names(settings)
    return settings


def fit_curve(
    t: ArrayLike,
    y: ArrayLike,
    *,
    weights: ArrayLike | None = None,
    optimizer: Optimizer = None,
    name: str = "",
    **settings: Any,
) -> Fit:
    """Fit one recovery curve. No starting guess, mesh or time step is needed.

    Args:
        t: Seconds: 0 at the first frame after the bleach, negative before it.
        y: The region's mean intensity with the background taken off, on any scale.
            NaN marks a missing frame.
        weights: For each frame, 1/variance up to a common factor.
        optimizer: Any optax optimiser. The default is damped Gauss-Newton.
        name: For the report.
        **settings: `radius`, and whatever else `Settings` lists.

    Returns:
        The fit. A curve that holds no estimate has the status `"failed"` and says why.

    Raises:
        InputError: The arguments cannot be used.
    """
    recovery = checked(t, y, weights, settings_from(settings))
    return as_fit(fit_recoveries([recovery], optimizer)[0], name=name, notes=recovery.notes)


@contextmanager
def _without_collection() -> Iterator[None]:
    """Results hold no cycles, and searching them for some takes half of a large batch."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


@_without_collection()
def fit_curves(
    t: Any,
    Y: Any,
    *,
    weights: Any = None,
    share: Collection[str] | bool = False,
    names: Sequence[str] | None = None,
    groups: Sequence[str] | None = None,
    optimizer: Optimizer = None,
    **settings: Any,
) -> list[Fit]:
    """Fit many curves, each alone or jointly. A bad curve fails by itself.

    Args:
        t: One time axis for all, or one for each curve.
        Y: One curve a row, or a list of curves of unequal lengths.
        weights: As `t`: for all, or for each.
        share: The parameters that all curves have in common, which makes the fit a
            global one. True shares D and the rates.
        names: One for each curve.
        groups: The condition of each curve.
        optimizer: As for `fit_curve`.
        **settings: As for `fit_curve`. `radius`, `effective_radius` and `cell_radius`
            may each be a list, with one value for each curve.
    """
    curves = list(
        Y if isinstance(Y, list | tuple) else as_numbers("Y", Y).reshape(np.shape(Y) or (1,))
    )
    count = len(curves)
    if count and np.ndim(curves[0]) == 0:
        raise InputError("Y must hold one curve a row. For a single curve, use fit_curve.")
    if isinstance(Y, np.ndarray) and Y.ndim == 2 and np.ndim(t[0]) == 0 and len(t) != Y.shape[1]:
        raise InputError(
            f"There are {len(t)} times, but Y has shape {Y.shape}. Each curve must be a row."
        )
    varying = {
        key: _each(key, settings[key], count) for key in LENGTHS if np.ndim(settings.get(key, 0))
    }
    if varying:
        each = [
            settings_from({**settings, **{key: v[k] for key, v in varying.items()}})
            for k in range(count)
        ]
    else:
        each = [settings_from(settings)] * count
    times, weighted = (
        _each(key, v, count)
        if v is not None and len(v) and np.ndim(v[0])
        else [None if v is None else as_numbers(key, v)] * count
        for key, v in (("t", t), ("weights", weights))
    )
    labels = [str(k) for k in range(count)] if names is None else _each("names", names, count)
    conditions = [""] * count if groups is None else _each("groups", groups, count)

    results: dict[int, Result] = {}
    recoveries: dict[int, Recovery] = {}
    for k in range(count):
        try:
            same_axis = k - 1 in recoveries and times[k] is times[k - 1]
            recoveries[k] = checked(times[k], curves[k], weighted[k], each[k], same_axis)
        except InputError as error:
            results[k] = failed(Notice("bad_input", str(error)), each[k], each[k].model)
    results.update(
        zip(recoveries, fit_recoveries(list(recoveries.values()), optimizer, share), strict=True)
    )
    return [
        as_fit(
            results[k],
            name=str(labels[k]),
            group=str(conditions[k]),
            notes=recoveries[k].notes if k in recoveries else (),
        )
        for k in range(count)
    ]


def _each(name: str, values: Any, count: int) -> list[Any]:
    if len(values) != count:
        raise InputError(f"{name} has {len(values)} entries for {count} curves.")
    return list(values)


def checked(
    t: Any, y: Any, weights: Any, settings: Settings, times_checked: bool = False
) -> Recovery:
    times, signal = as_numbers("t", t), as_numbers("y", y)
    if signal.shape != times.shape:
        raise InputError(
            f"t and y must have one entry for each frame, but have shapes {times.shape} "
            f"and {signal.shape}. For several curves, use fit_curves."
        )
    usable = np.isfinite(signal)
    if weights is not None:
        weights = as_numbers("weights", weights)
        if weights.shape != times.shape or not np.all(
            (weights >= 0) & (weights < np.inf) | ~usable
        ):
            raise InputError("weights must hold a finite number, 0 or more, for each frame.")
        usable &= weights > 0
    notes: tuple[str, ...] = ()
    if missing := signal.size - np.count_nonzero(usable):
        if not usable.any():
            raise InputError("The curve has no frames with a value.")
        check_times(times[usable], np.flatnonzero(usable))
        times, signal = times[usable], signal[usable]
        weights = None if weights is None else weights[usable]
        notes = (f"Left out: {missing} frames with no value or no weight.",)
    if not times_checked or missing:
        check_times(times)
    return Recovery(times, signal, weights, settings, notes)


def fit_recoveries(
    recoveries: Sequence[Recovery],
    optimizer: Optimizer = None,
    share: Collection[str] | bool = False,
) -> list[Result]:
    """Fit in batches of those that have their times, weights and settings in common."""
    if share and recoveries:
        members = [
            Member(normalise(r.times, r.signal[None], r.weights, r.settings), r.settings)
            for r in recoveries
        ]
        named = [share] if isinstance(share, str) else share
        return fit_jointly(members, None if named is True else named, optimizer)

    batches = defaultdict(list)
    for k, r in enumerate(recoveries):
        batches[
            r.times.tobytes(), b"" if r.weights is None else r.weights.tobytes(), r.settings
        ].append(k)
    results: dict[int, Result] = {}
    # In parts, so that the working arrays stay small however many curves there are.
    for rows in (b[k : k + _PART] for b in batches.values() for k in range(0, len(b), _PART)):
        times, _, weights, settings, _ = recoveries[rows[0]]
        batch = normalise(
            times.copy(), np.array([recoveries[k].signal for k in rows]), weights, settings
        )
        results.update(zip(rows, fit_batch(batch, settings, optimizer), strict=True))
    return [results[k] for k in range(len(recoveries))]
