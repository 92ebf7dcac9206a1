"""The last resort: whatever darkened suddenly, with no outline and no model."""

import numpy as np
from scipy import ndimage

from ..._bleach import NoBleachError, frame_noise
from ..._results import catalogue
from .bleach_pattern import is_sudden
from .body import Body, Scene
from .event import DEEP_LOSS
from .foci import rest_of_the_sample
from .images import blob_at, distances_from
from .thresholds import CLEAR

# The loss must be local, or deep: beside the rest of the sample, the region loses this share.
_LEAST_DEPTH = 0.05


def find_patch(scene: Scene) -> Body:
    binned = scene.binned
    first = scene.binned.before
    if not first or scene.is_activation:
        raise NoBleachError
    size = scene.timeline.event.size / binned.block
    before, after = (
        ndimage.gaussian_filter(image, max(size / 4, 1))
        for image in (binned.mean(slice(first)), binned.images[first])
    )
    loss = before - after
    near = distances_from(scene.place, binned.shape) <= size + 1
    peak = np.unravel_index(np.where(near, loss, -np.inf).argmax(), loss.shape)
    region = blob_at(loss >= loss[peak] / 2, peak)
    if not loss[peak] > 0 or region.all() or not is_sudden(binned, region, -1):
        raise NoBleachError

    reference = rest_of_the_sample(scene, region)
    gains = binned.mean_in(reference) if reference.any() else np.ones(len(binned.times))
    curve = binned.mean_in(region) / gains
    lost = curve[:first].mean() - curve[first]
    least = _LEAST_DEPTH if reference.any() else DEEP_LOSS
    is_clear = lost > max(CLEAR * frame_noise(curve), least * curve[:first].mean())
    if not is_clear or _only_moved(before, after, region, size):
        raise NoBleachError
    centre = np.array(ndimage.center_of_mass(region))
    return Body(
        binned=binned,
        inside=region,
        region=region,
        centre=centre,
        shifts=np.zeros((len(gains), 2)),
        reference=reference,
        gains=gains,
        no_model=catalogue.WITHOUT_D(reason="no compartment with an unbleached part was found"),
        notes=(f"Spot: {scene.where(centre)}.",),
    )


def _only_moved(before: np.ndarray, after: np.ndarray, region: np.ndarray, size: float) -> bool:
    """Whether half of the loss is found again beside the region, or is a shift of the field."""
    loss = before - after
    slopes = np.stack(np.gradient((before + after) / 2), axis=-1)
    beside = ndimage.distance_transform_edt(~region) <= 2 * size + 2
    shift = np.linalg.lstsq(slopes.reshape(-1, 2), loss.ravel())[0]
    unexplained = min(loss[beside].sum(), (loss - slopes @ shift)[region].sum())
    return bool(unexplained < loss[region].sum() / 2)
