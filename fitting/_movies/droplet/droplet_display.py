"""A fitted droplet as a curve, as profiles and as pictures."""

import numpy as np

from ..._results.parts import Curve, Rings
from ..likelihood.mode_likelihood import ModeFit
from ..likelihood.projection import Shown
from ..pictures import extent_of, picture_block, pictured_rows, rounded, with_last_before
from ..scene.droplets import WHOLE_DROPLET, DropletSection
from ..scene.images import smoothed_ratio
from ..scene.overview import shrink
from .section_data import SectionData

# The profile about the bleach has about this many rings, and the last starts at this percentile.
_RINGS, _OUTERMOST = 20, 95


def show_droplet(
    droplet: DropletSection,
    section: SectionData,
    region: np.ndarray,
    pixel: float,
    fit: ModeFit,
    mobile: float,
) -> Shown:
    """`region` marks the used pixels whose curve is wanted."""
    binned, data, first, used = droplet.binned, section.data, droplet.binned.before, droplet.used
    # Undo the fading, which is a straight line in the logarithm.
    gains = np.exp(
        np.polyval(np.polyfit(binned.times[first:], -np.log(fit.totals[1:, 0]), 1), binned.times)
    )
    static = (fit.static * data.is_fitted) @ section.basis.T - data.unbleached
    observed = section.shares / gains[:, None] - static
    amplitudes = (fit.fitted * fit.totals * data.is_fitted)[1:]
    fitted = amplitudes @ section.basis.T - static
    # The pattern's finest detail lies beyond the modes, and fades as the fastest of them.
    beyond = (
        observed[first]
        + static
        - (data.observed[1] * fit.totals[1] * data.is_fitted) @ section.basis.T
    )
    fastest = np.argmax(data.eigenvalues * data.is_fitted)
    smooth = np.zeros(used.shape)
    smooth[used] = beyond
    beyond = smoothed_ratio(smooth, np.ones(used.shape), used, 1.5)[used]
    fitted += np.outer((fit.shapes[1:, fastest] / fit.shapes[1, fastest]).clip(0, 1), beyond)

    scale = 1.0 if data.unbleached else 1 / fitted[0].max()
    model = fitted[:, region].mean(axis=1)
    curve = Curve(
        binned.times,
        scale * observed[:, region].mean(axis=1),
        scale * np.append(np.full(first, data.unbleached), model),
        np.full(len(binned.times), np.nan),
    )
    # A part of the droplet has recovered once it is level with the rest.
    left = model - (data.unbleached if region.mean() > WHOLE_DROPLET else fitted.mean(axis=1))

    centre = droplet.circle.centre if region.mean() > WHOLE_DROPLET else droplet.bleach_centre
    distances = np.hypot(*(np.argwhere(used) - centre).T)
    # The furthest pixels are too few for a ring of their own.
    reach = np.percentile(distances, _OUTERMOST)
    ring = np.minimum(distances // max(reach / _RINGS, 1), reach // max(reach / _RINGS, 1))
    members = np.equal.outer(ring, np.unique(ring))
    shares = members / members.sum(axis=0)

    rows, block = pictured_rows(first, len(binned.times)), picture_block(used.shape)
    pictured = with_last_before(rows)
    pictures = np.array([shrink(binned.images[k], block) for k in pictured])
    models = binned.images[rows] * np.nan
    models[:, used] = binned.images[rows][:, used] + section.light * gains[rows, None] * (
        fitted[rows - first] - observed[rows]
    )
    inside = droplet.circle.distances(used.shape) < droplet.circle.radius
    rings = Rings(
        pixel * distances @ shares,
        binned.times[first:],
        scale * observed[first:] @ shares,
        scale * fitted @ shares,
        rounded(pictures),
        binned.times[pictured],
        extent_of(-droplet.circle.centre, pictures.shape[1:], block, pixel),
        np.sum([shrink(mask, block) > 0.5 for mask in (inside, used)], axis=0, dtype=float),
    )
    models = rounded(np.array([shrink(image, block) for image in models]))
    return Shown(curve, rings, np.sqrt(members.sum(axis=0)), models, (1 - left / left[0]) / mobile)
