"""A bleached droplet, ready to fit."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..._errors import InputError, flag
from ..._optimise.noise import PLAUSIBLE
from ..._results import catalogue
from ..._results.parts import Notice
from ..footprint import Footprint
from ..likelihood.causes import BETTER, Cause
from ..likelihood.mode_likelihood import ModeData, ModeFit
from ..likelihood.plain_fit import plain_fit
from ..likelihood.rough_fit import RoughFit, residuals, rough_fit
from ..likelihood.specimen import Shown, Specimen
from ..movie_settings import MovieSettings
from ..scene.clipping import OFTEN_CLIPPED
from ..scene.droplets import Droplet, Field, find_droplets
from ..scene.fading import Fading, measure_fading
from ..scene.recording import Recording
from ..scene.scene_notes import STRAY_SATURATION
from ..scene.tracking import window_of
from .droplet_display import bleach_centre, show_droplet
from .section_data import Section, section_of

# A droplet that is more than this many times as long as it is wide is no sphere.
ROUND_DROPLET = 1.15
# The early frames are each of these shares of the recording, and at least this many.
_EARLY, _FEWEST_EARLY = (0.08, 0.25), 8
# D depends on the time window if theirs differs by this factor.
_WINDOW_MATTERS = 1.15


@dataclass(frozen=True, eq=False, kw_only=True)
class DropletSpecimen(Specimen):
    """`region` marks the used pixels whose curve is reported, and `pixel` is in µm."""

    droplet: Droplet
    section: Section
    region: np.ndarray
    pixel: float

    def shown(self, data: ModeData, fit: ModeFit, mobile: float) -> Shown:
        return show_droplet(self.droplet, self.section, self.region, self.pixel, fit, mobile)

    def cause(self, inflation: float) -> Cause | None:
        """Whether the early frames alone give another D, though exchange is allowed for."""
        whole, since = self.plain, self.plain.data.elapsed[1:] - self.plain.data.elapsed[1]
        counts = {
            max(int(since.searchsorted(share * since[-1])), _FEWEST_EARLY) for share in _EARLY
        }
        found = {n: _early_D(whole, n) for n in counts if n <= len(since) / 2}
        factors = {n: D / whole.values["D"] for n, D in found.items() if D is not None}
        count = max(factors, key=lambda n: abs(math.log(factors[n])), default=None)
        if count is None or 1 / _WINDOW_MATTERS < (factor := factors[count]) < _WINDOW_MATTERS:
            return None
        warning = catalogue.WINDOW_DEPENDENCE(D=found[count], time=since[count - 1])
        return Cause(warning, (min(factor, 1), max(factor, 1)))


def _early_D(whole: RoughFit, count: int) -> float | None:
    """That of the first `count` rows after the bleach, unless they allow that of the `whole`."""
    weights = whole.data.weights * (np.arange(len(whole.data.weights)) <= count)
    early = whole.data._replace(weights=weights, whitener=np.diag(weights))
    as_whole = np.sum(residuals(whole.model, whole.values, early) ** 2)
    # A few frames would let a long bleach stand in for anything.
    held = rough_fit(whole.model, whole.values, early, None, held=["D", "bleach_time"])
    free = rough_fit(whole.model, held.values, early, None, held=["bleach_time"])
    is_other_fit = as_whole - free.squares > BETTER * free.variance
    is_other_D = held.squares - free.squares > PLAUSIBLE * free.variance
    return free.values["D"] if is_other_fit and is_other_D else None


def droplet_specimens(recording: Recording, settings: MovieSettings) -> list[DropletSpecimen]:
    """One for each bleached droplet."""
    field = find_droplets(recording)
    return [droplet_specimen(droplet, field, recording, settings) for droplet in field.bleached]


def droplet_specimen(
    droplet: Droplet, field: Field, recording: Recording, settings: MovieSettings
) -> DropletSpecimen:
    movie, circle = recording.movie, droplet.circle
    pixel = movie.pixel_size * droplet.footage.block
    radius = settings.cell_radius or circle.radius * pixel
    if radius < circle.clear_radius * pixel:
        raise InputError(
            f"The droplet in view has a radius of {circle.radius * pixel:.3g} µm, well over "
            f"{flag('cell_radius')}. Leave that out, or check the pixel size."
        )
    fading = measure_fading(droplet, field, movie.offset, settings.fading, movie.activation)
    section = section_of(droplet, fading, pixel, settings)
    if settings.radius is None:
        region = droplet.depths[droplet.used] >= droplet.depth / 2
    else:
        distances = pixel * np.hypot(*(np.argwhere(droplet.used) - bleach_centre(droplet)).T)
        region = distances <= max(settings.radius, distances.min())
    spot = radius if region.all() else pixel * math.sqrt(region.sum() / math.pi)
    settings = replace(
        settings,
        geometry="droplet",
        symmetry="auto",
        radius=settings.radius or spot,
        cell_radius=radius,
    )
    return DropletSpecimen(
        settings=settings,
        plain=plain_fit(section.data, model=settings._plain_model, radius=radius),
        spread=spot,
        has_pre_bleach_image=bool(droplet.footage.before),
        notes=(*recording.notes, *_notes(droplet, fading, pixel)),
        warnings=tuple(_warnings(droplet, fading, recording)),
        footprint=Footprint(
            circle.distances(droplet.used.shape) < circle.radius,
            droplet.used & (droplet.depths >= droplet.depth / 2),
            recording.first_frame,
            droplet.footage.block,
            tuple(droplet.corner),
        ),
        droplet=droplet,
        section=section,
        region=region,
        pixel=pixel,
    )


def _notes(droplet: Droplet, fading: Fading, pixel: float) -> Iterator[str]:
    circle = droplet.circle
    y, x = (circle.centre + droplet.corner + 0.5) * droplet.footage.block - 0.5
    yield (
        f"Droplet: centred on pixel x = {x:.2f}, y = {y:.2f} (from 0), with a radius of "
        f"{circle.radius * pixel:.3g} µm; fitted out to {circle.clear_radius * pixel:.3g} µm."
    )
    if droplet.travel:
        yield f"Drift of up to {droplet.travel * pixel:.2g} µm was taken out, by its edge."
    if not fading.error:
        yield f"Fading: {fading.rate:.3g}/s, as given."
    elif fading.source:
        yield f"Fading: {fading.rate:.2g} ± {fading.error:.1g}/s, mainly from {fading.source}."


def _warnings(droplet: Droplet, fading: Fading, recording: Recording) -> Iterator[Notice]:
    footage = droplet.footage
    if left_out := np.count_nonzero(recording.kept > footage.frames[-1][-1]):
        yield catalogue.DROPLET_LOST(count=left_out, time=footage.times[-1])
    if droplet.circle.elongation > ROUND_DROPLET:
        yield catalogue.OVAL_DROPLET(elongation=droplet.circle.elongation)
    clipped = window_of(footage.clipped, droplet.corner, len(droplet.used))[droplet.used]
    if (share := np.mean(clipped > OFTEN_CLIPPED)) > STRAY_SATURATION:
        yield catalogue.SATURATED_PIXELS(share=share)
    if not fading.source:
        yield catalogue.UNKNOWN_FADING()
