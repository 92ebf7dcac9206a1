"""From a stack of frames, a movie's file or a table of profiles to specimens and their fits."""

import math
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from .._bleach import NoBleachError
from .._curves.experiment import settings_for_fit
from .._curves.recoveries import checked_recovery, fit_recoveries
from .._errors import InputError, flag
from .._labels import listed
from .._optimise.solve import Optimizer
from .._read.companions import given_times
from .._read.movies.calibration import calibrate
from .._read.movies.formats import open_movies
from .._read.movies.rois import Region, read_regions
from .._read.movies.stack import Stack
from .._read.options import Reading
from .._read.source import Source
from .._read.tables.profile_tables import profile_table_of
from .._read.tables.table import Table
from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Notice
from .likelihood.specimen import Specimen
from .likelihood.specimen_fit import fit_specimens
from .movie_settings import movie_settings_from
from .rings.ring_specimen import specimen_of_rings
from .rings.table_rings import rings_of_table
from .scene.recording import Movie
from .specimens import specimens_in

# Stamps that start later than this are dates, and are counted from the first frame.
_A_DAY = 86_400

# The options that a movie with no pixel size can take.
_FOR_THE_SCENE = ("symmetry", "photoactivation", "until", "delay")
_FOR_THE_CURVE = ("model", "photoactivation", "at", "delay", "fix", "bounds")

# Each specimen in a file, or why a part of it has none, by its name within the file.
Named = list[tuple[str, Specimen | InputError]]


def specimens_in_file(source: Source, reading: Reading, options: Mapping[str, Any]) -> Named:
    """Each bleached cell of each experiment. An experiment that cannot be used fails alone."""
    found: Named = []
    with open_movies(source, reading) as (stacks, stills):
        notes = [f"Not used, as no movie: {listed(list(map(repr, stills)))}."] * bool(stills)
        for name, stack in stacks:
            try:
                if isinstance(stack, InputError):
                    raise stack
                cells = specimens_in_stack(stack, reading, options)
            except InputError as error:
                found.append((name, error))
                continue
            for number, cell in enumerate(cells, 1):
                noted = replace(cell, notes=(*cell.notes, *notes))
                found.append((cell_name(name, number, len(cells)), noted))
    return found


def cell_name(experiment: str, number: int, count: int) -> str:
    """Within its file, for one of `count` bleached cells."""
    return ": ".join(filter(None, [experiment, f"cell {number}" * (count > 1)]))


def specimens_in_stack(
    stack: Stack, reading: Reading, options: Mapping[str, Any]
) -> list[Specimen]:
    for_curve = _curve_options(options)
    times, pixel_size, sized = calibrate(stack, reading, needs_size=for_curve is None)
    if math.isnan(pixel_size):
        pixel_size, options = 1.0, {k: v for k, v in options.items() if k in _FOR_THE_SCENE}
    else:
        for_curve = None
    settings, unused = movie_settings_from({**options, "pixel_size": pixel_size})
    shape, has_stamps = stack[0].shape, reading.times is None and reading.frame_interval is None
    origin = times.seconds[stack.before] if has_stamps and times.seconds[0] > _A_DAY else 0.0
    movie = Movie(
        frames=stack,
        times=times.seconds - origin,
        pixel_size=pixel_size,
        regions=read_regions(reading.roi, shape),
        offset=reading.offset,
        bleach_frame=reading.bleach_frame and int(reading.bleach_frame) + stack.before,
        geometry=settings.geometry,
        cell_radius=settings.cell_radius,
        activation=settings.photoactivation,
        until=settings.until,
        has_stamps=has_stamps and bool(times.note),
        bleach_end=stack.bleach[1] - origin if stack.bleach and has_stamps else None,
        bleached=[Region("the file's own", "spot", mask(shape)) for mask in stack.bleached_regions],
        separate=stack.before,
    )
    try:
        with _on_one_thread():
            specimens = specimens_in(movie, settings, takes_delay="delay" not in options)
    except InputError as error:
        cause = catalogue.NO_ACTIVATION if settings.photoactivation else catalogue.NO_SPOT
        why = cause().message if isinstance(error, NoBleachError) else str(error)
        # What was read shows whether it was the file that was misunderstood.
        raise InputError(f"{why} ({times.note} {sized})" if times.note else why) from None
    if for_curve is not None:
        specimens = [_in_pixels(s, for_curve) for s in specimens]
    return [_noted(s, [*stack.notes, times.note, sized], times.warnings, unused) for s in specimens]


def _curve_options(options: Mapping[str, Any]) -> dict[str, Any] | None:
    """For the region's curve, or None if the options ask for something that takes a length."""
    if options.keys() - {*_FOR_THE_SCENE, *_FOR_THE_CURVE}:
        return None
    own = {k: v for k, v in options.items() if k in _FOR_THE_CURVE}
    try:
        settings_for_fit(own)
    except InputError:
        return None
    return own


def specimens_in_tables(
    tables: Sequence[Table], reading: Reading, options: Mapping[str, Any]
) -> Named:
    found: Named = []
    for table in tables:
        try:
            profiles = profile_table_of(table, reading, given_times(reading))
            settings, unused = movie_settings_from({**options, "pixel_size": reading.pixel_size})
            with _on_one_thread():
                rings = rings_of_table(profiles, reading, settings)
                specimen = specimen_of_rings(rings, settings, "the table holds profiles")
        except NoBleachError:
            found.append((table.name, InputError(catalogue.NO_SPOT().message)))
        except InputError as error:
            found.append((table.name, error))
        else:
            found.append((table.name, _noted(specimen, profiles.notes, profiles.warnings, unused)))
    return found


def fit_movies_jointly(
    specimens: Sequence[Specimen], optimizer: Optimizer, share: Collection[str] | bool = False
) -> list[Fit]:
    if share and any(specimen.curve_options is not None for specimen in specimens):
        raise InputError(f"A joint fit of movies needs {flag('pixel_size')}.")
    with _on_one_thread():
        fits = fit_specimens(specimens, optimizer, [share] if isinstance(share, str) else share)
    return list(map(_by_its_curve, fits, specimens))


def _by_its_curve(fit: Fit, specimen: Specimen) -> Fit:
    """A movie that was fitted in pixels has served to measure its region's curve."""
    if specimen.curve_options is None or fit.curve is None:
        return fit
    settings = settings_for_fit(specimen.curve_options)
    (found,) = fit_recoveries(
        [checked_recovery(fit.curve.times, fit.curve.observed, None, settings)]
    )
    return replace(found, notes=fit.notes, warnings=(*found.warnings, *specimen.warnings))


def _in_pixels(specimen: Specimen, curve_options: dict[str, Any]) -> Specimen:
    """It was measured as if a pixel were 1 µm wide, and its words must not say µm."""
    notes = tuple(note.replace("µm", "px") for note in specimen.notes)
    warnings = tuple(replace(w, message=w.message.replace("µm", "px")) for w in specimen.warnings)
    return replace(specimen, curve_options=curve_options, notes=notes, warnings=warnings)


def _noted(
    specimen: Specimen, read: Sequence[str], doubts: Sequence[Notice], unused: Sequence[str]
) -> Specimen:
    ignored = [f"Not needed for a movie, and not used: {', '.join(unused)}."] if unused else []
    return replace(
        specimen,
        notes=tuple(filter(None, [*read, *specimen.notes, *ignored])),
        warnings=(*specimen.warnings, *doubts),
    )


def _on_one_thread() -> AbstractContextManager:
    """The matrices are small, and BLAS threads that spin between them only starve JAX's."""
    return threadpool_limits(1, "blas")
