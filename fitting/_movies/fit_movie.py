"""Fit a movie that is given as an array."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from .._arrays import as_numbers
from .._choices import Geometry, Scheme, Solver, Symmetry
from .._keywords import described_by, warn_ignored
from .._optimise.solve import Optimizer
from .._read.options import Reading
from .._results import catalogue
from .._results.fit import Fit
from .._settings import DEFAULT_MODEL, Model, Settings, settings_among
from .movie_settings import movie_settings_from


@described_by(Settings)
def fit_movie(
    frames: Any,
    t: ArrayLike,
    *,
    pixel_size: float | None = None,
    offset: float | None = None,
    pre_bleach: ArrayLike | None = None,
    bleach_frame: int | None = None,
    roi: Mapping[str, ArrayLike] | Sequence[str | os.PathLike[str]] = (),
    symmetry: Symmetry = "auto",
    radius: float | None = None,
    profile: Any = None,
    geometry: Geometry = "plane",
    cell_radius: float | None = None,
    model: Model = DEFAULT_MODEL,
    solver: Solver = "modal",
    scheme: Scheme = "ufdm",
    until: float | None = None,
    at: float | None = None,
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
        pixel_size: The width of a pixel in µm. Without it, the region's curve gives t½ and the
            mobile fraction, and there is no D.
        offset: The camera's dark level. By default the background, if any is in view.
        pre_bleach: A separate image, or several, from before the bleach.
        bleach_frame: The first frame after the bleach, counted from 1, to override the
            one that is found.
        roi: Masks named `"spot"`, `"cell"`, `"reference"` or `"background"`, or ImageJ's
            .roi or .zip files.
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
        were bleached, it is that of the clearest, and of a train of bleaches, that of the first.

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

    # Imported here, as the image libraries would slow the start of every other fit.
    from .._read.movies.arrays import stack_of_array
    from .._read.movies.formats import with_earlier
    from .._read.tables.clock import Times
    from .inputs import recoveries_in_stack
    from .recovery_fits import fit_movie_recoveries

    times = Times(as_numbers("t", t, from_any_origin=True).ravel(), "")
    stack = replace(stack_of_array("frames", frames), times=times)
    if pre_bleach is not None:
        stack = with_earlier(stack, stack_of_array("pre_bleach", pre_bleach))
    drawn: Any = [roi] if isinstance(roi, str | os.PathLike) else roi
    reading = Reading(pixel_size=pixel_size, offset=offset, bleach_frame=bleach_frame, roi=drawn)
    clearest, *others = recoveries_in_stack(stack, reading, options)
    (fit,) = fit_movie_recoveries([clearest], optimizer)
    others = [other for other in others if other.bleach_number == clearest.bleach_number]
    warnings = (catalogue.SEVERAL_CELLS(count=1 + len(others)),) if others else ()
    return replace(fit, name=name, warnings=fit.warnings + warnings)
