"""Whether a movie that was not called a droplet shows one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import InputError
from ..._results import catalogue
from ..._results.parts import Notice
from ..likelihood.causes import BETTER
from ..likelihood.rough_fit import rough_fit
from ..likelihood.specimen import Specimen
from ..movie_settings import MovieSettings
from ..scene.droplets import find_droplets
from ..scene.overview import Overview, dims_suddenly
from ..scene.recording import Movie, find_bleach_in
from .droplet_display import WHOLE_DROPLET
from .droplet_specimen import ROUND_DROPLET, DropletSpecimen, droplet_specimen
from .section_modes import section_mixing

# No condensate is larger than this radius in µm.
_LARGEST = 25
# Below this Biot number, exchange hardly moves a fit.
_LEAST_BIOT = 0.05
# This Biot number stands for a sealed droplet.
_SEALED = 1e-6
# A compartment with this many times a body's radius is more than that body and its blur.
_BEADS_APART = 2


def checked_for_droplets(
    found: Sequence[Specimen], movie: Movie, overview: Overview, settings: MovieSettings
) -> Sequence[Specimen]:
    """What was `found`, with a warning if it is a small round body that regains signal.

    Only a droplet's fit can describe one that was bleached all over, so that takes its place.
    """
    is_small = (found[0].settings.cell_radius or math.inf) < _LARGEST
    droplets = (
        _as_droplets(movie, overview, settings) if is_small or dims_suddenly(overview) else []
    )
    droplets = [droplet for droplet in droplets if not _is_bead_of(found[0], droplet)]
    if droplets and all(map(_is_bleached_whole, droplets)):
        return _warned(droplets, catalogue.FITTED_AS_DROPLET())
    if any(found[0].regains_light or _leaks(droplet) for droplet in droplets):
        return _warned(found, catalogue.DROPLET())
    return found


def instead_of_refusing(
    movie: Movie, overview: Overview, settings: MovieSettings
) -> Sequence[Specimen]:
    """The droplets in a movie that no other geometry could fit, if they regain signal."""
    droplets = _as_droplets(movie, overview, settings)
    return _warned(
        [droplet for droplet in droplets if _is_bleached_whole(droplet) or _leaks(droplet)],
        catalogue.FITTED_AS_DROPLET(),
    )


def _warned(specimens: Sequence[Specimen], warning: Notice) -> list[Specimen]:
    return [replace(s, warnings=(warning, *s.warnings)) for s in specimens]


def _as_droplets(
    movie: Movie, overview: Overview, settings: MovieSettings
) -> list[DropletSpecimen]:
    """The small round bodies that were bleached, in a geometry that could be mistaken for one."""
    if settings.geometry not in ("plane", "ball") or settings.photoactivation:
        return []
    settings = replace(settings, solver="modal", scheme="ufdm", cell_radius=None)
    try:
        recording = find_bleach_in(movie._replace(geometry="droplet"), overview)
        field = find_droplets(recording)
    except InputError:
        return []
    return [
        droplet_specimen(droplet, field, recording, settings)
        for droplet in field.bleached
        if droplet.footage.before
        and droplet.circle.elongation < ROUND_DROPLET
        and droplet.circle.radius * droplet.footage.block * movie.pixel_size < _LARGEST
    ]


def _is_bead_of(compartment: Specimen, droplet: DropletSpecimen) -> bool:
    """Whether the body is a small part of a compartment that accounts for all it regains."""
    whole, part = (s.settings.cell_radius or math.nan for s in (compartment, droplet))
    return whole > _BEADS_APART * part and not compartment.regains_light


def _is_bleached_whole(specimen: DropletSpecimen) -> bool:
    droplet = specimen.droplet
    return bool(np.mean(droplet.depths[droplet.used] > droplet.depth / 2) > WHOLE_DROPLET)


def _leaks(specimen: DropletSpecimen) -> bool:
    """Whether a leaky ball fits clearly better than a sealed one, and than a sealed disc."""
    plain, radius = specimen.plain, specimen.settings.cell_radius or math.nan
    if plain.values["permeability"] * radius / plain.values["D"] < _LEAST_BIOT:
        return False
    ball: Any = plain.data.mixing
    share = specimen.droplet.circle.clear_radius * specimen.pixel / radius
    disc = section_mixing(radius, share, is_flat=True)._replace(scales=ball.scales)
    sealed = plain.values | {"permeability": plain.values["D"] / radius * _SEALED}
    rivals = (
        rough_fit(plain.model, sealed, plain.data._replace(mixing=mixing), None, ["permeability"])
        for mixing in (disc, ball)
    )
    return all(rival.squares - plain.squares > BETTER * plain.variance for rival in rivals)
