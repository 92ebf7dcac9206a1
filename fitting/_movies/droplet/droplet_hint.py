"""Whether a movie that was not called a droplet shows one."""

import math
from dataclasses import replace
from typing import Any

from ..likelihood.causes import CLEARLY_BETTER
from ..likelihood.projection import Projection
from ..likelihood.rough_fit import rough_fit
from ..movie_settings import MovieSettings
from ..scene.body import Scene
from ..scene.droplets import ROUND_DROPLET, find_droplets
from .droplet_projection import DropletProjection, droplet_projection
from .section_modes import section_mixing

# No condensate is larger than this radius in µm.
_LARGEST = 25
# Below this Biot number, exchange hardly moves a fit.
_LEAST_BIOT = 0.05
# This Biot number stands for a sealed droplet.
_SEALED = 1e-6
# A compartment with this many times a body's radius is more than that body and its blur.
_BEADS_APART = 2


def looks_like_a_droplet(cell: Projection, scene: Scene, settings: MovieSettings) -> bool:
    """Whether what was fitted as a sealed `cell` is a small round body that regains signal."""
    radius = cell.settings.cell_radius or math.inf
    is_suspect = radius < _LARGEST or cell.regains_light
    if not (is_suspect and settings._may_be_a_droplet and scene.binned.before):
        return False
    settings = replace(settings, solver="modal", scheme="ufdm", cell_radius=None)
    for droplet in find_droplets(scene, None):
        circle = droplet.disc.circle
        own_radius = circle.radius * scene.pixel_size
        if circle.elongation > ROUND_DROPLET or own_radius > _LARGEST:
            continue
        is_bead = radius > _BEADS_APART * own_radius
        if cell.regains_light or (not is_bead and _leaks(droplet_projection(droplet, settings))):
            return True
    return False


def _leaks(projection: DropletProjection) -> bool:
    """Whether a leaky ball fits clearly better than a sealed one, and than a sealed disc."""
    plain = projection.plain
    radius = projection.settings.cell_radius or math.nan
    if plain.values["permeability"] * radius / plain.values["D"] < _LEAST_BIOT:
        return False
    ball: Any = plain.data.mixing
    share = projection.disc.circle.clear_radius * projection.pixel / radius
    disc = section_mixing(radius, share, is_flat=True)._replace(scales=ball.scales)
    sealed = plain.values | {"permeability": plain.values["D"] / radius * _SEALED}
    rivals = (
        rough_fit(plain.model, sealed, plain.data._replace(mixing=mixing), None, ["permeability"])
        for mixing in (disc, ball)
    )
    return all(rival.squares - plain.squares > CLEARLY_BETTER * plain.variance for rival in rivals)
