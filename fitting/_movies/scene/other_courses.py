"""The regions to measure where a movie shows no recovery: a recruitment, or a FLIP."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from .body import Body, Scene
from .foci import rest_of_the_sample
from .foreground import CLEARANCE
from .images import SMOOTHING, blob_at


def find_gathering(scene: Scene) -> Body:
    """Where the light gathers."""
    binned = scene.binned
    spot = _standing_spot(
        scene, binned.mean(binned.last_rows) - binned.mean(binned.unbleached_rows)
    )
    rest = rest_of_the_sample(scene, spot.region, margin=0)
    if not rest.any():
        return spot
    # The molecules come from the rest of the cell, so only the total shows the fading.
    whole = blob_at(rest | spot.region, spot.centre)
    return replace(spot, reference=whole, gains=binned.mean_in(whole))


def find_draining(scene: Scene) -> Body:
    """The sample about the spot of a FLIP. Any other cell in view shows the fading."""
    binned = scene.binned
    light = binned.mean(binned.unbleached_rows)
    spot = _standing_spot(scene, light - binned.images[binned.before])
    cell = scene.drawn("cell")
    smooth = ndimage.gaussian_filter(light, SMOOTHING / 2)
    is_bright = smooth > np.median(smooth[spot.region]) / 2
    sample = blob_at(is_bright, spot.centre) if cell is None else cell >= cell.max() / 2
    away = ndimage.distance_transform_edt(~spot.region)
    margin = min(np.sqrt(spot.region.sum() / np.pi), np.median(away[sample]))
    note = "The loss was measured in the sample away from the spot, by more than its radius."
    body = replace(spot, inside=sample, region=sample & (away >= margin), notes=(*spot.notes, note))
    others = is_bright & (ndimage.distance_transform_edt(~sample) > CLEARANCE)
    if cell is not None or others.sum() < spot.region.sum():
        return body
    return replace(body, reference=others, gains=binned.mean_in(others))


def _standing_spot(scene: Scene, change: np.ndarray) -> Body:
    """Where the `change` is at least half its greatest, with no reference. It is not followed."""
    smooth = ndimage.gaussian_filter(change, SMOOTHING / 2)
    peak = np.unravel_index(smooth.argmax(), smooth.shape)
    region = blob_at(smooth >= smooth[peak] / 2, peak)
    centre = np.array(ndimage.center_of_mass(region))
    rows = len(scene.binned.times)
    return Body(
        binned=scene.binned,
        inside=region,
        region=region,
        centre=centre,
        shifts=np.zeros((rows, 2)),
        reference=region & False,
        gains=np.ones(rows),
        notes=(f"Spot: {scene.where(centre)}.",),
    )
