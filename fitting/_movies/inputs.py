"""From a stack of frames, a movie's file or a table of profiles to samples that can be fitted."""

import contextlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .._bleach import NoBleachError
from .._curves.experiment import settings_for_fit
from .._errors import InputError, flag
from .._labels import listed
from .._read.companions import given_times
from .._read.movies.calibration import calibrate
from .._read.movies.formats import open_movies
from .._read.movies.rois import Region, read_regions
from .._read.movies.stack import Stack
from .._read.options import Reading
from .._read.source import Source
from .._read.tables.clock import Times
from .._read.tables.profile_tables import ProfileTable, profile_table_of
from .._read.tables.table import Table
from .._results import catalogue
from .._results.parts import Notice
from .likelihood.projection import Projection
from .line_scans import note_on_geometry, profiles_of_line_scan
from .movie_recovery import MovieRecovery, recovery_of_body, recovery_of_profiles
from .movie_settings import MovieSettings, movie_settings_from
from .projection_choice import projection_if_any
from .recovery_fits import on_one_thread
from .rings.table_rings import rings_of_table
from .scene.file_record import file_record
from .scene.movie import Movie
from .scene.survey import find_scene
from .scene.timeline import Timeline, timelines_of

# Stamps that start later than this are dates, and are counted from the first frame.
_A_DAY = 86_400

# The options that a movie with no pixel size can take.
_FOR_THE_SCENE = ("symmetry", "photoactivation", "until", "delay", "at")
_FOR_THE_CURVE = ("model", "photoactivation", "at", "delay", "fix", "bounds")

# These pick out the curves of a table, and a table of profiles has none.
_FOR_CURVES_ALONE = ("time_column", "columns", "reference", "background", "id_column", "series_in")


class Sample(NamedTuple):
    """The `name` and `labels` of a sample within its file, and its recovery or why it has none."""

    name: str
    labels: Mapping[str, str]
    found: MovieRecovery | InputError


def recoveries_in_file(
    source: Source, reading: Reading, options: Mapping[str, Any]
) -> list[Sample]:
    """Each bleached cell of each experiment. An experiment that cannot be used fails alone."""
    found: list[Sample] = []
    with open_movies(source, reading) as (stacks, stills):
        notes = [f"Not used, as no movie: {listed(list(map(repr, stills)))}."] if stills else []
        for name, stack in stacks:
            labels = {"series": name} if name else {}
            try:
                if isinstance(stack, InputError):
                    raise stack
                cells = recoveries_in_stack(stack, reading, options)
            except InputError as error:
                found.append(Sample(name, labels, error))
                continue
            for own, cell in zip(cell_names(name, cells), cells, strict=True):
                found.append(Sample(own, labels, replace(cell, notes=(*cell.notes, *notes))))
    return found


def cell_names(experiment: str, recoveries: Sequence[MovieRecovery]) -> list[str]:
    """The name of each bleached cell within its file. Its bleaches all have that name."""
    bleaches = [recovery.bleach_number for recovery in recoveries]
    cells = [
        f"cell {bleaches[:k].count(own) + 1}" if bleaches.count(own) > 1 else ""
        for k, own in enumerate(bleaches)
    ]
    return [": ".join(filter(None, [experiment, cell])) for cell in cells]


def recoveries_in_stack(
    stack: Stack, reading: Reading, options: Mapping[str, Any], is_modelled: bool = True
) -> list[MovieRecovery]:
    """A recovery for each bleached body in a stack, with its projection if it `is_modelled`."""
    if reading.line_scan:
        return [_recovery_of_line_scan(stack, reading, options)]
    for_curve = _curve_options(options)
    times, pixel_size, sized = calibrate(stack, reading, needs_size=for_curve is None)
    if math.isnan(pixel_size):
        options = {k: v for k, v in options.items() if k in _FOR_THE_SCENE}
    size = None if math.isnan(pixel_size) else pixel_size
    settings, unused = movie_settings_from({**options, "pixel_size": size})
    movie = _movie_of(stack, reading, times, settings)
    try:
        with on_one_thread():
            recoveries = _recoveries_in(movie, settings, "delay" not in options, is_modelled)
    except InputError as error:
        cause = catalogue.NO_ACTIVATION if settings.photoactivation else catalogue.NO_SPOT
        why = cause().message if isinstance(error, NoBleachError) else str(error)
        # What was read shows whether it was the file that was misunderstood.
        raise InputError(f"{why} ({times.note} {sized})" if times.note else why) from None
    if size is None:
        recoveries = [replace(recovery, curve_options=for_curve) for recovery in recoveries]
    return [
        _noted(s, [*stack.notes, times.note, sized], times.warnings, unused) for s in recoveries
    ]


def _recoveries_in(
    movie: Movie, settings: MovieSettings, takes_delay: bool, is_modelled: bool
) -> list[MovieRecovery]:
    """A recovery for each bleached body. If it `takes_delay`, the file's record gives that."""
    if (needs := settings._option_that_needs_rings) and settings.symmetry == "none":
        raise InputError(f"{needs} needs rings. Leave it out, or leave out {flag('symmetry')}.")
    recoveries = []
    first, *later = timelines_of(movie)
    try:
        recoveries += _recoveries_after(first, settings, takes_delay, is_modelled)
    except NoBleachError:
        if first.stretch.warnings:
            raise InputError(first.stretch.warnings[0].message) from None
        raise
    for timeline in later:
        with contextlib.suppress(NoBleachError):  # It still ends the stretch before it.
            recoveries += _recoveries_after(timeline, settings, takes_delay, is_modelled)
    return recoveries


def _recoveries_after(
    timeline: Timeline, settings: MovieSettings, takes_delay: bool, is_modelled: bool
) -> list[MovieRecovery]:
    scene, bodies = find_scene(timeline, settings)
    is_modelled = is_modelled and timeline.stretch.course == "recovery"
    record = file_record(scene.timeline, takes_delay)
    if takes_delay:
        delay = timeline.stretch.delay if record.delay is None else record.delay
        settings = replace(settings, delay=delay)

    recoveries = []
    for body in bodies:
        recovery = recovery_of_body(scene, body, settings)
        projection = projection_if_any(body, scene, settings, len(bodies)) if is_modelled else None
        notes = (*recovery.notes, *record.notes)
        warnings = (*recovery.warnings, *record.warnings)
        recoveries.append(replace(recovery, projection=projection, notes=notes, warnings=warnings))
    return recoveries


def _movie_of(stack: Stack, reading: Reading, times: Times, settings: MovieSettings) -> Movie:
    shape = stack[0].shape
    has_stamps = reading.times is None and reading.frame_interval is None
    origin = times.seconds[stack.before] if times.seconds[0] > _A_DAY else 0.0
    return Movie(
        frames=stack,
        times=times.seconds - origin,
        pixel_size=settings.pixel_size or 1.0,
        unit="px" if settings.pixel_size is None else "µm",
        regions=read_regions(reading.roi, shape),
        offset=reading.offset,
        bleach_frame=reading.bleach_frame and int(reading.bleach_frame) + stack.before,
        geometry=settings.geometry,
        activation=settings.photoactivation,
        until=settings.until,
        has_stamps=has_stamps and bool(times.note),
        bleach_end=stack.bleach[1] - origin if stack.bleach and has_stamps else None,
        bleached=[Region("the file's own", "spot", mask(shape)) for mask in stack.bleached_regions],
        separate=stack.before,
    )


def _curve_options(options: Mapping[str, Any]) -> dict[str, Any] | None:
    """The options for the region's curve, or None if any asks for something that takes a length."""
    if options.keys() - {*_FOR_THE_SCENE, *_FOR_THE_CURVE}:
        return None
    own = {k: v for k, v in options.items() if k in _FOR_THE_CURVE}
    try:
        settings_for_fit(own)
    except InputError:
        return None
    return own


def recoveries_in_tables(
    tables: Sequence[Table], reading: Reading, options: Mapping[str, Any]
) -> list[Sample]:
    found: list[Sample] = []
    for table in tables:
        try:
            profiles = profile_table_of(table, reading, given_times(reading))
            found.append(
                Sample(table.name, table.labels, _recovery_of_table(profiles, reading, options))
            )
        except InputError as error:
            found.append(Sample(table.name, table.labels, error))
    return found


def _recovery_of_line_scan(
    stack: Stack, reading: Reading, options: Mapping[str, Any]
) -> MovieRecovery:
    """Unless the user has said what it crosses, a plane or a thread, whichever fits better."""
    profiles = profiles_of_line_scan(stack, reading)
    geometries = [options["geometry"]] if "geometry" in options else ["plane", "line"]
    each = [_recovery_of_table(profiles, reading, {**options, "geometry": g}) for g in geometries]

    def misfit(recovery: MovieRecovery) -> float:
        assert isinstance(recovery.projection, Projection)
        return recovery.projection.plain.squares

    best = min(each, key=misfit)
    note = note_on_geometry(best.settings.geometry, is_given=len(each) == 1)
    return replace(best, notes=(*best.notes, note))


def _recovery_of_table(
    profiles: ProfileTable, reading: Reading, options: Mapping[str, Any]
) -> MovieRecovery:
    settings, unused = movie_settings_from({**options, "pixel_size": reading.pixel_size})
    unused += [name for name in _FOR_CURVES_ALONE if getattr(reading, name)]
    try:
        with on_one_thread():
            recovery = recovery_of_profiles(rings_of_table(profiles, reading, settings), settings)
    except NoBleachError:
        raise InputError(catalogue.NO_SPOT().message) from None
    return _noted(recovery, profiles.notes, profiles.warnings, unused)


def _noted(
    recovery: MovieRecovery, read: Sequence[str], doubts: Sequence[Notice], unused: Sequence[str]
) -> MovieRecovery:
    ignored = [f"Not needed for a movie, and not used: {', '.join(unused)}."] if unused else []
    return replace(
        recovery,
        notes=tuple(filter(None, [*read, *recovery.notes, *ignored])),
        warnings=(*recovery.warnings, *doubts),
    )
