"""Checked curves, and their fits in batches or jointly."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._arrays import as_numbers, check_times
from .._bleach import Bleach, find_bleach, rises_throughout
from .._errors import InputError
from .._events import Signals, is_uneventful, stretches_in
from .._optimise.solve import Optimizer
from .._results.fit import Fit
from .._results.parts import Event
from .._settings import Settings, name_of
from . import recruitment
from .batch import Batch, normalise
from .bulk import collector_paused
from .experiment import settings_from
from .joint import Member, fit_jointly
from .loss import measured_loss
from .model_choice import choose, models_to_fit
from .single_model import fit_model

# So many curves are fitted at once, which keeps the working arrays small.
_LARGEST_BATCH = 256
# A longer curve would fill the memory, so its frames are merged into runs.
_MOST_FRAMES = 100_000
# The runs grow by this share of their age, too little for their means to bend away from the curve.
_RUN_GROWTH = 1e-3


class Recovery(NamedTuple):
    """One checked curve, with no missing frames, and for a droplet perhaps its `other_half`."""

    times: np.ndarray
    signal: np.ndarray
    weights: np.ndarray | None
    settings: Settings
    notes: tuple[str, ...] = ()
    other_half: np.ndarray | None = None
    is_recruitment: bool = False
    events: tuple[Event, ...] = ()


def notes_on(settings: Settings, is_recruitment: bool = False) -> tuple[str, ...]:
    if is_recruitment:
        return (recruitment.NOTE,)
    if settings.flip:
        return (
            "FLIP: t½ is the half time of the loss, and the mobile fraction the share that goes in "
            "the end. t½ depends on the laser and the region too, so compare like with like.",
        )
    if settings.radius is not None:
        return ()
    return ("No radius was given, so there is no D. The bleach radius (--radius) would give one.",)


def checked_recovery(t: Any, y: Any, weights: Any, settings: Settings) -> Recovery:
    times = as_numbers("t", t)
    signal = as_numbers("y", y)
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
    notes = notes_on(settings)
    if missing := signal.size - np.count_nonzero(usable):
        if not usable.any():
            raise InputError("The curve has no frames with a value.")
        check_times(times[usable], np.flatnonzero(usable))
        times = times[usable]
        signal = signal[usable]
        weights = None if weights is None else weights[usable]
        notes += (f"Left out: {missing} frames with no value or no weight.",)
    check_times(times)
    return Recovery(times, signal, weights, settings, notes)


def first_stretch(recovery: Recovery) -> Recovery:
    """A curve with its bleach at time 0, up to whatever happens next."""
    times = recovery.times
    first = int(times.searchsorted(0))
    is_activation = recovery.settings.photoactivation
    if recovery.settings.flip or is_uneventful(recovery.signal, first):
        return recovery
    signals = Signals(np.arange(len(times)), times, recovery.signal, is_activation=is_activation)
    (stretch,) = stretches_in(signals, Bleach(first, first), "at time 0", is_named=True)
    is_recruitment = stretch.course == "recruitment"
    # With no bleach at time 0, the next event is the bleach, and the fit will say so.
    falling = recovery.signal[stretch.kept] * (-1 if is_activation else 1)
    is_misplaced = not (find_bleach(falling) or rises_throughout(falling))
    if not is_recruitment and (is_misplaced or len(stretch.kept) == len(times)):
        return recovery
    return recovery._replace(
        times=times[stretch.kept],
        signal=recovery.signal[stretch.kept],
        weights=None if recovery.weights is None else recovery.weights[stretch.kept],
        notes=(
            *stretch.notes,
            *(notes_on(recovery.settings, True) if is_recruitment else recovery.notes),
        ),
        is_recruitment=is_recruitment,
        events=stretch.events,
    )


def checked_halves(
    t: Any, y: Any, other_half: Any, weights: Any, options: Mapping[str, Any]
) -> Recovery:
    """Both halves of a droplet, at the frames that both have."""
    settings = settings_from(options)
    both = [as_numbers("y", y), as_numbers("other_half", other_half)]
    if settings.profile != "half" or both[0].shape != both[1].shape:
        raise InputError("other_half needs the profile half, and an entry for each frame of y.")
    is_known = np.isfinite(both).all(axis=0)
    first, second = (
        checked_recovery(t, np.where(is_known, half, np.nan), weights, settings) for half in both
    )
    return first._replace(other_half=second.signal)


def shortened(recovery: Recovery) -> Recovery:
    """An unweighted curve of very many frames, as the weighted means of runs of them."""
    times = recovery.times
    count = len(recovery.times)
    if count <= _MOST_FRAMES:
        return recovery
    ages = np.arange(count) - times.searchsorted(0)
    runs = np.floor(np.sign(ages) * np.log1p(_RUN_GROWTH * np.abs(ages)) / _RUN_GROWTH)
    _, firsts, sizes = np.unique(runs, return_index=True, return_counts=True)

    def means(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, firsts) / sizes

    note = f"The {count:,} frames were averaged in {len(sizes):,} runs, weighted by their length."
    other = None if recovery.other_half is None else means(recovery.other_half)
    return recovery._replace(
        times=means(times),
        signal=means(recovery.signal),
        weights=1.0 * sizes,
        notes=(note,),
        other_half=other,
    )


def fit_recoveries(
    recoveries: Sequence[Recovery],
    optimizer: Optimizer = None,
    share: Collection[str] | bool = False,
) -> list[Fit]:
    """Fit in batches of those that have their times, weights and settings in common."""
    if share and any(r.settings.flip or r.is_recruitment for r in recoveries):
        raise InputError(
            "A FLIP curve or a recruitment is measured with no model, so it has nothing to --share."
        )
    if share and recoveries:
        named = [share] if isinstance(share, str) else share
        samples = [_members(_with_model_named(recovery)) for recovery in recoveries]
        return fit_jointly(samples, None if named is True else named, optimizer)

    alike = defaultdict(list)
    results = {}
    for k, r in enumerate(recoveries):
        if r.is_recruitment:
            batch = normalise(r.times, r.signal[None], r.weights, r.settings)
            results[k] = recruitment.measured_recruitment(batch, 0, r.settings)
            continue
        if r.other_half is not None:
            (results[k],) = fit_jointly([_members(r)], None, optimizer)
            continue
        weights = b"" if r.weights is None else r.weights.tobytes()
        alike[r.times.tobytes(), weights, r.settings].append(k)
    for members_alike in alike.values():
        for start in range(0, len(members_alike), _LARGEST_BATCH):
            rows = members_alike[start : start + _LARGEST_BATCH]
            first = recoveries[rows[0]]
            signals = np.array([recoveries[k].signal for k in rows])
            batch = normalise(first.times.copy(), signals, first.weights, first.settings)
            with collector_paused():
                fits = _fit_batch(batch, first.settings, optimizer)
            results.update(zip(rows, fits, strict=True))
    return [results[k] for k in range(len(recoveries))]


def _with_model_named(r: Recovery) -> Recovery:
    """The curve with its model counted as chosen, as sharing a parameter chooses it."""
    if not r.settings._is_model_unchosen:
        return r
    return r._replace(settings=replace(r.settings, model=name_of(r.settings.model)))


def _members(r: Recovery) -> list[Member]:
    members = [Member(normalise(r.times, r.signal[None], r.weights, r.settings), r.settings)]
    if r.other_half is not None:
        other = replace(r.settings, profile="other-half")
        members.append(Member(normalise(r.times, r.other_half[None], r.weights, other), other))
    return members


def _fit_batch(batch: Batch, settings: Settings, optimizer: Optimizer) -> list[Fit]:
    if settings.flip:
        return [measured_loss(batch, row, settings) for row in range(len(batch.signals))]
    fits = {}
    for model in models_to_fit(settings):
        if model in settings._models:
            fits[model] = fit_model(batch, settings, model, optimizer)
        else:  # Only for comparison.
            fits[model] = fit_model(batch, replace(settings, bootstrap=0), model, None)
    frames = len(batch.times) - batch.before
    rows = zip(*fits.values(), strict=True)
    return [choose(dict(zip(fits, row, strict=True)), settings, frames) for row in rows]
