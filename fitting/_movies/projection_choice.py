"""Choose the geometry on whose modes a body is fitted."""

from dataclasses import replace

from .._errors import InputError
from .._results import catalogue
from .._results.parts import Notice
from .cell.cell_projection import cell_projection
from .droplet.droplet_hint import looks_like_a_droplet
from .droplet.droplet_projection import droplet_projection
from .likelihood.projection import NoModelError, Projection
from .movie_settings import MovieSettings
from .rings.ring_means import rings_of_area
from .rings.ring_projection import ring_projection
from .rings.symmetry import why_not_round, why_not_straight
from .scene.areas import Area
from .scene.body import Body, Scene
from .scene.droplets import Droplet
from .scene.threads import Thread
from .thread.thread_projection import thread_projection

# What the numerics of a model may raise on data that are nothing like it.
NUMERICAL_FAULTS = (ArithmeticError, ValueError, IndexError, RuntimeError)


def projection_if_any(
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
