"""A bleached droplet, ready to fit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._errors import InputError, flag
from ..._optimise.noise import PLAUSIBLE
from ..._results import catalogue
from ..likelihood.causes import CLEARLY_BETTER, FACTOR_THAT_MATTERS, Cause
from ..likelihood.fit_view import FitView
from ..likelihood.mode_likelihood import ModeData, ModeFit
from ..likelihood.plain_fit import plain_fit
from ..likelihood.projection import NoModelError, Projection
from ..likelihood.rough_fit import RoughFit, residuals, rough_fit
from ..movie_settings import MovieSettings
from ..scene.droplets import Droplet, DropletSection
from ..scene.images import window_of
from .droplet_display import droplet_view
from .section_data import SectionData, section_of

# The early frames are each of these shares of the recording.
_EARLY = (0.08, 0.25)
# Fewer of them than this cannot give a D of their own.
_FEWEST_EARLY = 8


@dataclass(frozen=True, eq=False, kw_only=True)
class DropletProjection(Projection):
    """A droplet on the modes of its section.

    `region` marks the used pixels whose curve is reported, and `pixel` is in µm.
    """

    disc: DropletSection
    section: SectionData
    region: np.ndarray
    pixel: float

    def view(self, data: ModeData, fit: ModeFit) -> FitView:
        return droplet_view(self.disc, self.section, self.region, self.pixel, fit)

    def cause(self, inflation: float) -> Cause | None:
        """Whether the early frames alone give another D, though exchange is allowed for."""
        whole = self.plain
        since = self.plain.data.elapsed[1:] - self.plain.data.elapsed[1]
        counts = {
            max(int(since.searchsorted(share * since[-1])), _FEWEST_EARLY) for share in _EARLY
        }
        found = {n: _early_D(whole, n) for n in counts if n <= len(since) / 2}
        factors = {n: D / whole.values["D"] for n, D in found.items() if D is not None}
        count = max(factors, key=lambda n: abs(math.log(factors[n])), default=None)
        if count is None or abs(math.log(factor := factors[count])) < math.log(FACTOR_THAT_MATTERS):
            return None
        warning = catalogue.WINDOW_DEPENDENCE(D=found[count], time=since[count - 1])
        return Cause(warning, (min(factor, 1), max(factor, 1)))


def _early_D(whole: RoughFit, count: int) -> float | None:
    """The D of the first `count` rows after the bleach, unless they allow that of the `whole`."""
    early = whole.data.first_rows(count + 1)
    as_whole = np.sum(residuals(whole.model, whole.values, early) ** 2)
    # A few frames would let a long bleach stand in for anything.
    free = rough_fit(whole.model, whole.values, early, None, held=["bleach_time"])
    if as_whole - free.squares <= CLEARLY_BETTER * free.variance:
        return None
    held = rough_fit(whole.model, whole.values, early, None, held=["D", "bleach_time"])
    return free.values["D"] if held.squares - free.squares > PLAUSIBLE * free.variance else None


def droplet_projection(droplet: Droplet, settings: MovieSettings) -> DropletProjection:
    disc = droplet.disc
    circle = droplet.disc.circle
    pixel = droplet.pixel_size
    radius = settings.cell_radius or circle.radius * pixel
    if radius < circle.clear_radius * pixel:
        raise InputError(
            f"The droplet in view has a radius of {circle.radius * pixel:.3g} µm, well over "
            f"{flag('cell_radius')}. Leave that out, or check the pixel size."
        )
    section = section_of(disc, droplet.fading, pixel, settings)
    region = window_of(droplet.region, disc.binned.corner, disc.binned.shape)[disc.used] >= 0.5
    if not region.any():
        raise NoModelError("the region lies on the droplet's blurred edge")
    spot = radius if region.all() else pixel * math.sqrt(region.sum() / math.pi)
    settings = replace(
        settings,
        geometry="droplet",
        symmetry="auto",
        radius=settings.radius or spot,
        cell_radius=radius,
    )
    return DropletProjection(
        settings=settings,
        plain=plain_fit(section.data, model=settings._plain_model, radius=radius),
        spread=spot,
        has_pre_bleach_image=bool(droplet.binned.before),
        disc=disc,
        section=section,
        region=region,
        pixel=pixel,
    )
