"""What a result keeps, so that a person can check where its curve was measured."""

import math
from dataclasses import replace

import numpy as np

from .._results.parts import Regions
from .pictures import extent_of, pictured_rows, rounded, with_last_before
from .scene.body import Body, Scene
from .scene.images import box_about
from .scene.overview import shrink
from .scene.threads import Thread

# The pictures reach this many lengths of the bleach beyond it.
_REACH = 4
# They reach at least this many pixels, so that a small bleach is seen in its cell.
_LEAST_REACH = 50
# They are stored in the JSON, so each has about this many pixels at most.
_MOST_PIXELS = 96**2
# A kymograph has at most this many columns.
_MOST_COLUMNS = 160


def pictured_regions(scene: Scene, body: Body, raw: np.ndarray) -> Regions:
    binned = scene.binned
    first = body.binned.before
    length = int(np.ptp(np.argwhere(body.region), axis=0).max()) + 1
    reach = max(_REACH * length, _LEAST_REACH)
    window = box_about(body.region, reach)
    shape = body.region[window].shape
    block = min(max(round(math.sqrt(math.prod(shape) / _MOST_PIXELS)), 1), *shape)

    def small(image: np.ndarray) -> np.ndarray:
        return shrink(image[window], block)

    def mask_of(weights: np.ndarray) -> np.ndarray:
        shares = small(weights)
        return (shares > shares.max() / 2).astype(int)

    rows = with_last_before(pictured_rows(first, len(body.binned.times)))
    pictures = np.array([small(binned.images[k]) + scene.dark.levels[k] for k in rows])
    corner = np.array([span.start for span in window]) - body.centre
    regions = Regions(
        pictures=rounded(pictures),
        picture_times=binned.times[rows],
        extent=extent_of(corner, pictures.shape[1:], block, scene.pixel_size),
        region=mask_of(body.region),
        reference=mask_of(body.reference),
        background=mask_of(scene.dark.background),
        outline=mask_of(body.inside),
        shifts=(body.shifts[rows] * scene.pixel_size).round(3),
        raw=raw,
    )
    return _with_kymograph(regions, body, reach + length) if isinstance(body, Thread) else regions


def _with_kymograph(regions: Regions, thread: Thread, reach: int) -> Regions:
    """The regions, with a kymograph along the line through the bleach."""
    trunk = np.flatnonzero(thread.skeleton.line == 0)
    middle = thread.distances[trunk].argmin()
    shown = trunk[max(middle - reach, 0) : middle + reach + 1]
    starts = np.arange(0, len(shown), math.ceil(len(shown) / _MOST_COLUMNS))
    sizes = np.diff(starts, append=len(shown))
    return replace(
        regions,
        kymograph=rounded(np.add.reduceat(thread.amounts[:, shown], starts, axis=1) / sizes),
        kymograph_times=thread.binned.times,
        positions=np.add.reduceat(shown - middle, starts) / sizes * thread.pixel_size,
    )
