"""A fitted droplet as it is seen in its section."""

import numpy as np

from ..likelihood.fit_view import FitView, ring_members
from ..likelihood.mode_likelihood import ModeFit
from ..pictures import picture_fields, pictured_rows, rounded, small, with_last_before
from ..scene.droplets import WHOLE_DROPLET, DropletSection
from ..scene.images import smoothed_ratio
from .section_data import SectionData

# Detail beyond the modes is smoothed over this many pixels, or the fit would copy the noise.
_SMOOTHING = 1.5


def droplet_view(
    droplet: DropletSection, section: SectionData, region: np.ndarray, pixel: float, fit: ModeFit
) -> FitView:
    """The fit at the used pixels, of which `region` marks those whose curve is reported."""
    binned = droplet.binned
    data = section.data
    used = droplet.used
    first = binned.before
    gains = 1 / fit.totals[1:]

    def at_pixels(amplitudes: np.ndarray) -> np.ndarray:
        return (amplitudes * data.is_fitted) @ section.basis.T

    static = at_pixels(fit.static) - data.unbleached
    observed = section.shares[first:] / gains - static
    fitted = at_pixels(fit.fitted * fit.totals)[1:] - static
    # The pattern's finest detail lies beyond the modes, and fades as the fastest of them.
    beyond = np.zeros(used.shape)
    beyond[used] = observed[0] + static - at_pixels(data.observed[1] * fit.totals[1])
    beyond = smoothed_ratio(beyond, np.ones(used.shape), used, _SMOOTHING)[used]
    fastest = fit.shapes[1:, np.argmax(data.eigenvalues * data.is_fitted)]
    fitted += np.outer((fastest / fastest[0]).clip(0, 1), beyond)

    is_whole = region.mean() > WHOLE_DROPLET
    centre = droplet.circle.centre if is_whole else droplet.bleach_centre
    distances = pixel * np.hypot(*(np.argwhere(used) - centre).T)
    members = ring_members(distances, pixel)
    in_rings = members / members.sum(axis=0)

    rows = pictured_rows(first, len(binned.times))
    pictured = with_last_before(rows)
    misfits = section.light * (gains * (fitted - observed))[rows - first]
    models = binned.images[rows] * np.nan
    models[:, used] = binned.images[rows][:, used] + misfits
    window = tuple(slice(0, side) for side in used.shape)
    masks = (droplet.circle.distances(used.shape) < droplet.circle.radius, used)
    images = binned.images[pictured]
    return FitView(
        times=binned.times[first:],
        observed=observed,
        fitted=fitted,
        region=region / region.sum(),
        # A part of the droplet has recovered once it is level with the rest.
        final=data.unbleached if is_whole else fitted.mean(axis=1),
        is_activation=not data.unbleached,
        in_rings=in_rings,
        radii=distances @ in_rings,
        ring_weights=np.sqrt(members.sum(axis=0)),
        pictures=picture_fields(
            images, binned.times[pictured], masks, window, droplet.circle.centre, pixel
        ),
        fitted_pictures=rounded(small(models, window)),
    )
