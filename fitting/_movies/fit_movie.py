"""Fit movies, from arrays or from files."""

import os
from collections.abc import Collection, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from .._arrays import as_numbers
from .._bleach import NoBleachError
from .._errors import InputError, number
from .._keywords import described_by, warn_ignored
from .._optimise.solve import Optimizer
from .._read.options import Reading
from .._read.sources import Source
from .._results import catalogue
from .._results.fit import Fit
from .._settings import Geometry, Model, Scheme, Settings, Solver, settings_among
from .movie_settings import Symmetry, movie_settings_from
from .recording import Movie

if TYPE_CHECKING:
    from .likelihood.specimen import Specimen


@described_by(Settings)
def fit_movie(
    frames: Any,
    t: ArrayLike,
    *,
    pixel_size: float,
    offset: float | None = None,
    pre_bleach: ArrayLike | None = None,
    bleach_frame: int | None = None,
    roi: Mapping[str, ArrayLike] | Sequence[str | os.PathLike[str]] = (),
    symmetry: Symmetry = "auto",
    radius: float | None = None,
    profile: Any = None,
    geometry: Geometry = "plane",
    cell_radius: float | None = None,
    model: Model = "diffusion",
    solver: Solver = "modal",
    scheme: Scheme = "ufdm",
    until: float | None = None,
    delay: float = 0.0,
    photoactivation: bool = False,
    fix: Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
    uncertainty: Mapping[str, float] | None = None,
    optimizer: Optimizer = None,
    name: str = "",
    **settings: Any,
) -> Fit:
    """Fit a movie in the outline that it shows. No radius or bleach shape is needed.

    Args:
        frames: Of shape (times, rows, columns). It is read one frame at a time, so a
            memory map or a lazy array will do.
        t: The time of each frame from any origin: seconds, timedeltas or dates.
        pixel_size: The width of a pixel in µm.
        offset: The camera's dark level. By default the background, if any is in view.
        pre_bleach: A separate image, or several, from before the bleach.
        bleach_frame: The first frame after the bleach, counted from 1, to override the
            one that is found.
        roi: Masks named `"spot"`, `"cell"` or `"background"`, or ImageJ's .roi or .zip
            files.
        symmetry: `"none"` solves diffusion in the cell's own shape, and `"radial"` fits rings
            about the spot. `"auto"` takes rings only where the movie is round.
        radius: In µm. It only sets the region whose curve is reported.
        profile: `"axelrod"` reports r_e and K for that form in place of a Gaussian.
        cell_radius: In µm, to override the boundary that the movie shows.
        uncertainty: One standard deviation of `pixel_size`, under that name.
        optimizer: Any optax optimiser. The default is damped Gauss-Newton.
        name: For the report.

    Returns:
        The fit, with the curve of the region and the movie's pictures. If several cells
        were bleached, it is that of the clearest.

    Raises:
        InputError: The arguments cannot be used, or the movie shows no bleach.

    Example:
        A Gaussian spot that spreads with D = 0.5 µm²/s:

        >>> t = np.arange(-3, 30)[:, None, None] * 0.2
        >>> y, x = (np.indices((64, 64)) - 31.5) * 0.2
        >>> area = 2 + 8 * 0.5 * t.clip(0)
        >>> left = 1 - (t >= 0) * 1.6 / area * np.exp(-2 * (x**2 + y**2) / area)
        >>> frames = np.random.default_rng(0).poisson(1000 * left)
        >>> round(fitting.fit_movie(frames, t, pixel_size=0.2).parameters["D"].value, 1)
        0.5
    """
    options = settings_among(locals()) | settings | {"symmetry": symmetry}
    warn_ignored(movie_settings_from(options)[1], "on a movie")

    from .._read.movies.arrays import stack_of_array
    from .._read.movies.formats import with_earlier
    from .._read.tables.clock import Times

    times = Times(as_numbers("t", t, from_any_origin=True).ravel(), "")
    stack = replace(stack_of_array("frames", frames), times=times)
    if pre_bleach is not None:
        stack = with_earlier(stack, stack_of_array("pre_bleach", pre_bleach))
    drawn: Any = [roi] if isinstance(roi, str | os.PathLike) else roi
    number("pixel_size", pixel_size)
    reading = Reading(pixel_size=pixel_size, offset=offset, bleach_frame=bleach_frame, roi=drawn)
    clearest, *others = _specimens(stack, reading, options)
    (fit,) = fit_movies_jointly([clearest], optimizer)
    warnings = (catalogue.SEVERAL_CELLS(count=1 + len(others)),) if others else ()
    return replace(fit, name=name, warnings=fit.warnings + warnings)


def fit_movie_file(
    source: Source, reading: Reading, options: Mapping[str, Any], optimizer: Optimizer
) -> list[Fit]:
    """A fit for each bleached cell."""
    specimens = specimens_in_movie_file(source, reading, options)
    return [fit_movies_jointly([specimen], optimizer)[0] for specimen in specimens]


def specimens_in_movie_file(
    source: Source, reading: Reading, options: Mapping[str, Any]
) -> list["Specimen"]:
    """Each bleached compartment, ready for `fit_movies_jointly`."""
    from .._read.movies.formats import open_movie

    with open_movie(source, reading) as stack:
        return _specimens(stack, reading, options)


def fit_movies_jointly(
    specimens: Sequence["Specimen"], optimizer: Optimizer, share: Collection[str] | bool = False
) -> list[Fit]:
    from .likelihood.specimen_fit import fit_specimens

    with _on_one_thread():
        return fit_specimens(specimens, optimizer, [share] if isinstance(share, str) else share)


def _specimens(stack: Any, reading: Reading, options: Mapping[str, Any]) -> list["Specimen"]:
    # Imported here, as the image libraries would slow the start of every other fit.
    from .._read.movies.calibration import calibrate
    from .._read.movies.rois import read_regions
    from .specimens import specimens_in

    times, pixel_size, sized = calibrate(stack, reading)
    settings, unused = movie_settings_from({**options, "pixel_size": pixel_size})
    movie = Movie(
        frames=stack,
        times=times.seconds,
        pixel_size=pixel_size,
        regions=read_regions(reading.roi, stack[0].shape),
        offset=reading.offset,
        bleach_frame=reading.bleach_frame and int(reading.bleach_frame) + stack.before,
        geometry=settings.geometry,
        cell_radius=settings.cell_radius,
        activation=settings.photoactivation,
        until=settings.until,
    )
    try:
        with _on_one_thread():
            specimens = specimens_in(movie, settings)
    except NoBleachError:
        cause = catalogue.NO_ACTIVATION if settings.photoactivation else catalogue.NO_SPOT
        raise InputError(cause.message) from None
    read = [*stack.notes, times.note, sized]
    ignored = [f"Not needed for a movie, and not used: {', '.join(unused)}."] if unused else []
    return [
        replace(
            specimen,
            notes=tuple(filter(None, [*read, *specimen.notes, *ignored])),
            warnings=(*specimen.warnings, *times.warnings),
        )
        for specimen in specimens
    ]


def _on_one_thread() -> AbstractContextManager:
    """The matrices are small, and BLAS threads that spin between them only starve JAX's."""
    from threadpoolctl import threadpool_limits

    return threadpool_limits(1, "blas")
