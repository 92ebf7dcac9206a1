"""Fit movies, from arrays or from files."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import as_numbers
from .._bleach import NoBleachError
from .._curves.fit_curves import SETTING_NAMES, require_keywords, settings_from
from .._errors import InputError, flag, number
from .._optimise.solve import Optimizer
from .._optimise.space import require_known
from .._read.options import Reading
from .._read.sources import Source
from .._results import catalogue
from .._results.fit import Fit, as_fit
from .._results.parts import Result
from .._settings import Settings

# What a curve must be told, and a movie shows for itself.
_SEEN = ("effective_radius", "fading", "baseline", "whole_cell")


def fit_movie(
    frames: Any,
    t: ArrayLike,
    *,
    pixel_size: float,
    offset: float | None = None,
    pre_bleach: ArrayLike | None = None,
    bleach_frame: int | None = None,
    roi: Mapping[str, ArrayLike] | Sequence[str | os.PathLike[str]] = (),
    optimizer: Optimizer = None,
    name: str = "",
    **settings: Any,
) -> Fit:
    """Fit all rings about the spot at all times. No radius or bleach shape is needed.

    Args:
        frames: Indexed by time, row and column. It is read one frame at a time, so a
            memory map or a lazy array will do.
        t: The time of each frame in seconds, from any origin.
        pixel_size: The width of a pixel in µm.
        offset: The camera's dark level. By default the background, if any is in view.
        pre_bleach: A separate image, or several, from before the bleach.
        bleach_frame: The first frame after the bleach, counted from 1, to override the
            one that is found.
        roi: Masks named `"spot"`, `"cell"` or `"background"`, or ImageJ's .roi or .zip
            files.
        optimizer: Any optax optimiser. The default is damped Gauss-Newton.
        name: For the report.
        **settings: As for `fit_curve`. `radius` only sets the region whose curve is
            reported, and `uncertainty` takes `pixel_size`.

    Raises:
        InputError: The arguments cannot be used, or the movie shows no bleach.
    """
    from .._read.movies.arrays import stack_of_array
    from .._read.movies.formats import with_earlier
    from .._read.tables.clock import Times

    times = Times(as_numbers("t", t).ravel(), "")
    stack = replace(stack_of_array("frames", frames), times=times)
    if pre_bleach is not None:
        stack = with_earlier(stack, stack_of_array("pre_bleach", pre_bleach))
    drawn: Any = [roi] if isinstance(roi, str | os.PathLike) else roi
    number("pixel_size", pixel_size)
    reading = Reading(pixel_size=pixel_size, offset=offset, bleach_frame=bleach_frame, roi=drawn)
    return as_fit(_fit_stack(stack, reading, settings, optimizer), name=name)


def fit_movie_file(
    source: Source, reading: Reading, options: Mapping[str, Any], optimizer: Optimizer
) -> Result:
    from .._read.movies.formats import open_movie

    with open_movie(source, reading) as stack:
        return _fit_stack(stack, reading, options, optimizer)


def _fit_stack(
    stack: Any, reading: Reading, options: Mapping[str, Any], optimizer: Optimizer
) -> Result:
    # Imported here, as SciPy's image tools would slow the start of every other fit.
    from threadpoolctl import threadpool_limits

    from .._read.movies.calibration import calibrate
    from .._read.movies.rois import read_regions
    from .ring_fit import fit_profiles
    from .ring_means import Movie, measure_movie

    times, pixel_size, sized = calibrate(stack, reading)
    asked, unused = _checked({**options, "pixel_size": pixel_size})
    movie = Movie(
        frames=stack,
        times=times.seconds,
        pixel_size=pixel_size,
        regions=read_regions(reading.roi, stack[0].shape),
        offset=reading.offset,
        bleach_frame=reading.bleach_frame and int(reading.bleach_frame) + stack.before,
        geometry=asked.geometry,
        cell_radius=options.get("cell_radius"),
        activation=asked.photoactivation,
        until=asked.until,
    )
    try:
        profiles = measure_movie(movie)
    except NoBleachError:
        cause = catalogue.no_bleach(True) if asked.photoactivation else catalogue.NO_SPOT
        raise InputError(cause.message) from None

    radius = options.get("radius") or profiles.drawn_radius or profiles.spot_radius
    settings = replace(
        asked, radius=radius, effective_radius=radius, cell_radius=profiles.cell_radius
    )
    # The matrices are small, and BLAS threads that spin between them only starve JAX's.
    with threadpool_limits(1, "blas"):
        result = fit_profiles(profiles, settings, optimizer)
    notes = filter(None, [*stack.notes, times.note, sized, *profiles.notes, unused])
    stated = {"profile": "movie", "effective_radius": None}
    return replace(
        result,
        notes=tuple(notes),
        warnings=(*result.warnings, *times.warnings),
        settings=result.settings | stated,
    )


def _checked(options: Mapping[str, Any]) -> tuple[Settings, str]:
    """The settings, with lengths that stand in for those to be measured, and a note of
    any options that do not apply."""
    from .._curves.model_choice import models_in_play
    from .ring_fit import movie_parameters

    require_keywords(options, SETTING_NAMES)
    given = {name: value for name, value in options.items() if value is not None}
    if set(given.get("uncertainty", ())) - {"pixel_size"} or given.get("bootstrap"):
        raise InputError(
            f"A movie takes no {flag('bootstrap')}, and {flag('uncertainty')} only for "
            "pixel_size, as its other lengths are measured."
        )
    for name in given.keys() & {"radius", "cell_radius"}:
        number(name, given[name])
    is_axelrod = isinstance(given.get("profile"), str) and given["profile"] == "axelrod"
    unused = [name for name in (*_SEEN, *["profile"] * (not is_axelrod)) if name in given]
    rest = {name: value for name, value in given.items() if name not in unused}
    settings = settings_from(rest | {"radius": 1, "effective_radius": 1, "cell_radius": 9})
    names = {name: None for m in models_in_play(settings) for name in movie_parameters(m)}
    require_known(list(names), settings.fix, settings.bounds)
    note = f"Not needed for a movie, and not used: {', '.join(unused)}."
    return settings, note * bool(unused)
