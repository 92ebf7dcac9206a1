"""The road from a movie: find the scene, measure each body's region, and give it a geometry."""

import math
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from .._errors import InputError, flag
from .._measure.draws import KnownLevels
from .._results import catalogue
from .._results.parts import Curve, Notice, RawCurve, Regions
from .droplet.droplet_hint import looks_like_a_droplet
from .droplet.droplet_projection import droplet_projection
from .footprint import Footprint
from .likelihood.projection import NoModelError, Projection
from .movie_settings import MovieSettings
from .region_curve import normalised, region_curve
from .region_pictures import pictured_regions
from .rings.ring_means import Profiles, rings_of_area
from .rings.ring_projection import region_weights, ring_projection
from .rings.symmetry import why_not_round, why_not_straight
from .scene.areas import Area
from .scene.body import Body, Scene
from .scene.droplets import Droplet
from .scene.file_record import file_record
from .scene.survey import find_scene
from .scene.threads import Thread
from .scene.timeline import Movie
from .shape.cell_projection import cell_projection
from .thread.thread_projection import thread_projection

# What the numerics of a model may raise on data that are nothing like it.
NUMERICAL_FAULTS = (ArithmeticError, ValueError, IndexError, RuntimeError)


@dataclass(frozen=True, eq=False, kw_only=True)
class MovieRecovery:
    """One bleached body: its curve, and what a model can make of it.

    Attributes:
        curve: That of its region, with no fit yet.
        raw: The same before any correction.
        levels: What is known of the curve's levels.
        mixing: For a part of a droplet, its curve beside the rest.
        fading_error: That of the rate of fading, in 1/s, for which the curve was corrected.
        settings: As the user gave them, with any delay that the file records.
        projection: The body on the modes of its geometry, or why it has none. None needs no words.
        regions: Where the curve was measured, if it is from a movie.
        footprint: The same at the movie's own size, for a preview.
        measured: Figures that were read off the movie.
        notes: What was decided.
        warnings: What is doubtful.
        curve_options: If its pixels have no known size, the settings for its curve.
    """

    curve: Curve
    raw: RawCurve
    levels: KnownLevels
    settings: MovieSettings
    projection: Projection | Notice | None
    mixing: Curve | None = None
    fading_error: float = 0.0
    regions: Regions | None = None
    footprint: Footprint | None = None
    measured: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    curve_options: dict[str, Any] | None = None


def recoveries_in(
    movie: Movie, settings: MovieSettings, takes_delay: bool, is_modelled: bool
) -> list[MovieRecovery]:
    """One for each bleached body. If it `takes_delay`, the file's record gives that."""
    if (needs := settings._option_that_needs_rings) and settings.symmetry == "none":
        raise InputError(f"{needs} needs rings. Leave it out, or leave out {flag('symmetry')}.")
    scene, bodies = find_scene(movie, settings)
    timeline = scene.timeline
    record = file_record(timeline, takes_delay)
    if takes_delay and record.delay is not None:
        settings = replace(settings, delay=record.delay)

    recoveries = []
    for body in bodies:
        curve, levels, raw, gains, mixing = region_curve(scene, body)
        block = scene.binned.block
        recovery = MovieRecovery(
            curve=curve,
            raw=RawCurve(raw[0], gains),
            levels=levels,
            mixing=mixing,
            fading_error=body.fading_error,
            settings=settings,
            projection=_projection_if_any(body, scene, settings, len(bodies))
            if is_modelled
            else None,
            regions=pictured_regions(scene, body, raw),
            footprint=Footprint(body.inside, body.region > 0, timeline.first_frame, block),
            measured=body.measured,
            notes=(*body.notes, *record.notes),
            warnings=(*body.warnings, *record.warnings),
        )
        recoveries.append(recovery)
    return recoveries


def recovery_of_profiles(profiles: Profiles, settings: MovieSettings) -> MovieRecovery:
    """A table's outermost rings are its reference."""
    if model := settings._varying:
        raise InputError(
            f"The rates of the {model.name} model vary in space. Fit the movie itself."
        )
    times, layout, activation = profiles.times, profiles.layout, settings.photoactivation
    weights = region_weights(layout, profiles.region_radius)
    outermost = layout.sizes * (np.cumsum(layout.sizes) > 0.75 * layout.sizes.sum())
    gains = np.ones(len(times)) if activation else profiles.means @ outermost
    light, unbleached = profiles.means @ weights, float(profiles.reference @ weights)
    signal = normalised(times, light, gains, activation, unbleached)
    baseline = float(not activation) if profiles.averaged else math.nan
    return MovieRecovery(
        curve=Curve(times, signal, *np.full((2, len(times)), np.nan)),
        raw=RawCurve(light, gains),
        levels=KnownLevels(baseline, is_activation=activation),
        settings=settings,
        projection=ring_projection(
            profiles._replace(notes=(), warnings=()), settings, "the table holds profiles"
        ),
        notes=profiles.notes,
        warnings=profiles.warnings,
    )


def on_one_thread() -> AbstractContextManager:
    """The matrices are small, and BLAS threads that spin between them only starve JAX's."""
    return threadpool_limits(1, "blas")


def _projection_if_any(
    body: Body, scene: Scene, settings: MovieSettings, count: int
) -> Projection | Notice | None:
    """The projection of one of `count` bleached bodies, or why it has none."""
    if settings.pixel_size is None:
        return None
    if body.no_model is not None:
        return body.no_model
    try:
        return _projection_of(body, scene, settings, count)
    except NoModelError as error:
        return catalogue.WITHOUT_D(reason=error)
    except InputError:
        raise
    except NUMERICAL_FAULTS as error:
        return catalogue.MODEL_FAULT(kind=type(error).__name__, error=error)


def _projection_of(body: Body, scene: Scene, settings: MovieSettings, count: int) -> Projection:
    if settings._varying:
        if not (isinstance(body, Area) and body.binned.before):
            raise NoModelError("the model needs an image of the whole cell from before the bleach")
        return cell_projection(body, settings, "the model's rates vary in space")
    if isinstance(body, Thread):
        return thread_projection(body, settings)
    if isinstance(body, Droplet):
        droplet = droplet_projection(body, replace(settings, symmetry="auto", geometry="droplet"))
        if settings.geometry == "droplet":
            return droplet
        return replace(droplet, warnings=(catalogue.FITTED_AS_DROPLET(),))
    assert isinstance(body, Area)
    cell = _rings_or_shape(body, settings, count)
    if looks_like_a_droplet(cell, scene, settings):
        return replace(cell, warnings=(catalogue.DROPLET(), *cell.warnings))
    return cell


def _rings_or_shape(area: Area, settings: MovieSettings, count: int) -> Projection:
    def in_rings(reason: str) -> Projection:
        rings = ring_projection(rings_of_area(area, settings), settings, reason)
        return replace(rings, light_doubts=area.light_doubts)

    if settings.symmetry == "radial":
        return in_rings("--symmetry asks")
    if needs := settings._option_that_needs_rings:
        return in_rings(f"{needs} needs")
    if settings.symmetry == "none":
        return cell_projection(area, settings, "--symmetry asks")
    if count > 1:
        return cell_projection(area, settings, "several cells are bleached")
    reason = why_not_straight(area) if settings.geometry == "line" else why_not_round(area)
    if reason is None:
        try:
            return in_rings("the movie is symmetric")
        except InputError:
            reason = "too few rings fit around the spot"
    return cell_projection(area, settings, reason)
