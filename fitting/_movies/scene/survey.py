"""Find the scene, once: the bleach, the dark level, and each bleached body with its motion."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._bleach import NoBleachError
from ..._results import catalogue
from ..._results.parts import Notice
from ..movie_settings import MovieSettings
from .areas import find_areas, unbleached_image
from .binned import binned_movie
from .body import Body, Scene
from .circles import SMALLEST_RADIUS
from .closeup import Closeup, Kind, look_closely
from .dark import find_dark
from .droplets import Droplet, find_droplets
from .foci import find_focus
from .foreground import find_foreground, never_visited, without_sites
from .images import SMOOTHING, distances_from
from .movie import Movie
from .other_courses import find_draining, find_gathering
from .overview import shrink
from .patch import find_patch
from .regions import by_role
from .threads import find_thread
from .timeline import Timeline
from .valid import OFTEN_CLIPPED

# The pixels that binning leaves to the bleach's radius, unless the frame is then over this side.
_COARSE = (3, 320)
# The same for a thread, a focus or a droplet, whose own outline must be resolved.
_FINE = (16, 640)
# Around a thread or a focus with no plain background, this darkest share of the field serves.
_DARKEST = 0.3
# So small a share of saturated pixels is hot pixels, and not the gain.
_STRAY_SATURATION = 0.002
# While this share of the brightness is left, an unknown offset hardly moves D.
_LITTLE_FADING = 0.85


def find_scene(timeline: Timeline, settings: MovieSettings) -> tuple[Scene, list[Body]]:
    """The scene, and each bleached body in it."""
    closeup = look_closely(timeline)
    kind = _kind_to_use(closeup.kind, settings, timeline.movie)
    scene = _scene_of(timeline, kind, has_sites=bool(settings._varying))
    course = timeline.stretch.course
    if course == "recovery":
        bodies = _bodies_in(scene, kind, closeup, settings)
    else:
        bodies = [find_draining(scene) if course == "loss" else find_gathering(scene)]
    return scene, [_checked(scene, _as_drawn(scene, body, settings)) for body in bodies]


def _kind_to_use(seen: Kind, settings: MovieSettings, movie: Movie) -> Kind:
    """What the user asks for overrules what was `seen`."""
    if settings.geometry == "droplet":
        return "droplet"
    is_outlined = any(region.role == "cell" for region in movie.regions)
    needs_rings = settings.symmetry == "radial" or settings._option_that_needs_rings
    needs_shape = settings.symmetry == "none" and (is_outlined or seen == "focus")
    return "area" if needs_rings or needs_shape or settings._varying else seen


def _scene_of(timeline: Timeline, kind: Kind, has_sites: bool) -> Scene:
    movie = timeline.movie
    event = timeline.event
    pixels_a_radius, largest = _COARSE if kind in ("area", "tube") else _FINE
    coarsest = event.size / pixels_a_radius
    stretch = timeline.stretch
    raw = binned_movie(movie.frames, stretch.kept, stretch.times, coarsest, largest)
    place = tuple(min(c // raw.block, n - 1) for c, n in zip(event.place, raw.shape, strict=True))
    regions = by_role(movie.regions, event.place, event.size)
    if "background" in regions:
        shares = shrink(regions["background"].mask, raw.block)
        background = shares > shares.max() / 2
    else:
        image = unbleached_image(raw, place, movie.activation)
        if has_sites:
            image = without_sites(image, raw, place)
        background = never_visited(raw, find_foreground(image).background)
        if kind in ("thread", "focus") and not background.any():
            smooth = ndimage.gaussian_filter(raw.mean(slice(None)), SMOOTHING)
            background = smooth <= np.quantile(smooth, _DARKEST)
    dark = find_dark(timeline, raw, background, "background" in regions)
    return Scene(timeline, raw.less(dark.levels), dark, regions, place, has_sites)


def _bodies_in(
    scene: Scene, kind: Kind, closeup: Closeup, settings: MovieSettings
) -> Sequence[Body]:
    """The bodies of this `kind`, or failing that of the next kind that fits."""
    is_asked = settings.geometry == "droplet"
    if kind == "droplet" and (is_asked or settings._may_be_a_droplet):
        if droplets := find_droplets(scene, settings.fading):
            return droplets
        if is_asked:
            reason = (
                f"no bleached droplet was found that is round, has a radius of over "
                f"{SMALLEST_RADIUS} pixels and stays in view"
            )
            others = _other_bodies(scene, closeup.kind, closeup, may_be_a_droplet=False)
            return [replace(b, no_model=catalogue.WITHOUT_D(reason=reason)) for b in others]
    return _other_bodies(scene, kind, closeup, settings._may_be_a_droplet)


def _other_bodies(
    scene: Scene, kind: Kind, closeup: Closeup, may_be_a_droplet: bool
) -> Sequence[Body]:
    is_whole = kind in ("focus", "droplet") and not scene.is_activation
    if is_whole and (focus := find_focus(scene, closeup)):
        return [focus]
    if kind == "thread" and (thread := find_thread(scene, closeup)):
        return [thread]

    areas = []
    with contextlib.suppress(NoBleachError):
        areas = find_areas(scene)
    is_rigid = areas and not (areas[0].is_cut_short or areas[0].no_model)
    if kind == "tube" and not is_rigid and (thread := find_thread(scene, closeup)):
        return [thread]
    if not areas and may_be_a_droplet:
        droplets = find_droplets(scene, None)
        return [droplet for droplet in droplets if droplet.binned.before] or [find_patch(scene)]
    return areas or [find_patch(scene)]


def _as_drawn(scene: Scene, body: Body, settings: MovieSettings) -> Body:
    """The body with the user's own region and reference in place of those that were found."""
    spot = scene.drawn("spot")
    reference = scene.drawn("reference")
    is_of_spot = scene.timeline.stretch.course != "loss"
    if is_of_spot and settings.radius is not None:
        distances = distances_from(body.centre, body.inside.shape) * scene.pixel_size
        distances[~body.inside] = np.inf
        body = replace(body, region=distances <= max(settings.radius, distances.min()))
    elif is_of_spot and spot is not None and np.any(spot * body.inside):
        body = replace(body, region=spot)
    if reference is None or isinstance(body, Droplet):  # A droplet's fading has taken it in.
        return body
    gains = scene.binned.mean_in(reference)[: len(body.gains)]
    return replace(body, reference=reference, gains=gains, refill=1.0)


def _checked(scene: Scene, body: Body) -> Body:
    drawn = ", ".join(f"{role} {region.name!r}" for role, region in scene.regions.items())
    notes = [*scene.timeline.stretch.notes, *body.notes, scene.dark.note]
    if drawn:
        notes.append(f"Drawn regions: {drawn}.")
    if body.gains.min() <= 0:
        nothing = np.zeros(body.inside.shape, bool)
        body = replace(body, reference=nothing, gains=np.ones(len(body.gains)))
    return replace(
        body,
        notes=tuple(notes),
        warnings=(*scene.timeline.stretch.warnings, *body.warnings, *_doubts(scene, body)),
    )


def _doubts(scene: Scene, body: Body) -> Iterator[Notice]:
    near = body.inside & (
        ndimage.distance_transform_edt(body.region == 0) < 4 * body.region.sum() ** 0.5
    )
    if (share := np.mean(scene.binned.clipped[near] > OFTEN_CLIPPED)) > _STRAY_SATURATION:
        yield catalogue.SATURATED_PIXELS(share=share)
    if scene.is_activation or isinstance(body, Droplet):
        return
    if not body.reference.any():
        yield catalogue.NO_REFERENCE()
    kept = body.gains[-1] / body.gains[body.binned.before]
    if kept < _LITTLE_FADING and not scene.dark.is_known:
        yield catalogue.UNKNOWN_OFFSET(lost=1 - kept)
