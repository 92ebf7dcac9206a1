"""A fitted cell as it is seen on its mesh."""

import numpy as np

from ..likelihood.fit_view import FitView, ring_members
from ..likelihood.mode_likelihood import ModeData, ModeFit
from ..pictures import picture_fields, pictured_rows, rounded, small, with_last_before
from ..scene.images import box_about
from .cell_modes import Basis, CellMesh

# The pictures reach this share of the fitted part's size beyond it.
_MARGIN = 1 / 8


def cell_view(mesh: CellMesh, basis: Basis, data: ModeData, fit: ModeFit) -> FitView:
    area = mesh.area
    binned = area.binned
    first = binned.before
    earlier = binned.mean(slice(first)) if first else area.light
    images = binned.images[first:] - (earlier if first and area.is_activation else 0)
    light = mesh.gather(area.light)
    nodes = np.array([mesh.gather(image) for image in images])

    # The uniform mode says how bright each frame is, once the model has said what is bleached.
    gains = nodes.sum(axis=1) / light.sum() / fit.totals[1:, 0]
    observed = nodes / gains[:, None] / light
    vectors = basis.vectors[:, : len(data.eigenvalues)] / basis.vectors[0, 0]
    fitted = fit.amplitudes(has_static=not first) @ vectors.T
    # The pattern's finest detail lies beyond the modes, and fades as the fastest of them.
    beyond = observed[0] - (data.observed[1] * fit.totals[1]) @ vectors.T
    fastest = (fit.shapes[1:, -1] / fit.shapes[1, -1]).clip(0, 1)
    fitted += np.outer(fastest, beyond)

    # Nodes that the region's edge cuts would blur its mean, so the region is one more place.
    used = mesh.observed_pixels
    pixels = area.region * used
    in_region = np.sum(images * pixels, axis=(1, 2)) / gains / np.sum(area.light * pixels)
    weights = mesh.gather(area.light * area.region) * mesh.gain
    weights /= weights.sum()
    for_region = fitted @ weights + (in_region[0] - observed[0] @ weights) * fastest

    positions = (np.argwhere(mesh.observed) + mesh.corner + 0.5) * mesh.block - 0.5
    distances = np.hypot(*(positions - area.pattern.centre).T) * area.pixel_size
    members = ring_members(distances, mesh.dx) * light[:, None]
    in_rings = members / members.sum(axis=0)

    rows = pictured_rows(first, len(binned.times))
    frames = [images[row] / gains[row] for row in rows - first]
    models = [np.where(used, area.light * mesh.spread(fitted[row]), np.nan) for row in rows - first]
    window = box_about(used, round(_MARGIN * np.ptp(np.argwhere(used), axis=0).max()) + 2)
    pictures = picture_fields(
        np.array([earlier, *frames] if first else frames),
        binned.times[with_last_before(rows)],
        (area.inside, used),
        window,
        area.pattern.centre,
        area.pixel_size,
    )
    return FitView(
        times=binned.times[first:],
        observed=np.column_stack([observed, in_region]),
        fitted=np.column_stack([fitted, for_region]),
        region=np.append(np.zeros(len(light)), 1),
        final=fit.totals[1, 0] if mesh.is_closed else data.unbleached,
        is_activation=area.is_activation,
        in_rings=np.pad(in_rings, [(0, 1), (0, 0)]),
        radii=distances @ in_rings,
        ring_weights=np.sqrt(distances @ in_rings),
        pictures=pictures,
        fitted_pictures=rounded(small(models, window)),
    )
