"""The first fit of a movie: plain diffusion, which settles its noise and its bleach's length."""

import numpy as np

from ..._models.kinetic_model import KineticModel
from ..._models.kinetics import DIFFUSION
from .mode_data import with_bleach
from .mode_likelihood import ModeData
from .projection import NoModelError
from .rough_fit import Edge, RoughFit, first_guess, rough_fit
from .wander import WANDER_ROUNDS, with_wander

# A bleach whose fitted length is this share of the longest allowed has run to its limit.
_NEAR_LIMIT = 0.95
# Its length shows only beside an immobile pattern, of which there is too little above this.
_ALL_MOBILE = 0.98


def plain_fit(
    data: ModeData,
    edge: Edge | None = None,
    earlier: np.ndarray | None = None,
    model: KineticModel = DIFFUSION,
    radius: float | None = None,
) -> RoughFit:
    """Fit plain diffusion, and find the movie's noise and the length of its bleach.

    For a sample whose texture may shift, `earlier` has the times of its pre-bleach frames.

    A droplet gives its own `model` of plain diffusion, and its `radius` in µm.
    """
    if not np.any(data.is_fitted[1:]):
        raise NoModelError("too few usable pixels are left to show the bleach spreading")
    instant = data._replace(longest_bleach=np.float64(0))
    plain = rough_fit(model, first_guess(model, instant, radius), instant, edge)
    for _ in range(WANDER_ROUNDS):
        if earlier is None or (whitener := with_wander(plain, earlier)) is None:
            break
        instant = instant._replace(whitener=whitener)
        instant = with_bleach(instant) if earlier.size else instant
        plain = rough_fit(model, first_guess(model, instant, radius), instant, edge)
    if not data.longest_bleach or plain.values["mobile_fraction"] > _ALL_MOBILE:
        return plain
    lasting = plain.data._replace(longest_bleach=data.longest_bleach)
    slow = rough_fit(model, plain.values, lasting, edge)
    # A length that runs to its limit is standing in for something else, or shows in nothing.
    return plain if slow.values["bleach_time"] >= _NEAR_LIMIT * data.longest_bleach else slow
