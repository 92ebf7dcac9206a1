"""The compartment of a bleach is what exchanges molecules with it."""

import itertools

import numpy as np
from scipy import ndimage
from skimage.morphology import h_maxima
from skimage.segmentation import watershed

from .binned import BinnedMovie
from .bleach_pattern import find_pattern, is_sudden
from .foreground import OUTLINE_LEVEL, Foreground
from .thresholds import ALSO_BLEACHED, BRIGHTER, UNUSUAL

_EIGHT_WAYS = np.ones((3, 3), bool)
# Fewer pixels than this make a speck and not a compartment.
_SMALLEST = 30
# The body of a cell is above this share of its brightness. Haze joins cells below that.
_BODY = 0.5
# Only a body with a half width of this many pixels is cut into lobes, which spares a neurite's
# beads.
_LOBE_PIXELS = 7
# A lobe has at least this share of the body's half width.
_LOBE_SHARE = 0.25
# Its neck is narrower than the lobe by this share.
_NECK_SHARE = 0.08
# A zone under this share of the bleached one's brightness may be the cytoplasm around a nucleus.
_DIM = 0.6
# It is even to within this share of the step between them, which a thinning edge is not.
_EVEN = 0.25
# A border is blurred over about this many pixels.
_BORDER_PIXELS = 2
# Two cells that overlap are brighter there than this many times either.
_JUNCTION = 1.5
# Two pieces exchange if this share of the bleach passes over. Blur across a seam gives less.
_PASSES = 0.08
# A spot lies across every piece that holds this share of it.
_STRADDLES = 0.2
# A neck of under this share of the lobes marks a border.
_NARROW = 0.7


def bleached_compartments(
    binned: BinnedMovie,
    light: np.ndarray,
    foreground: Foreground,
    place: tuple[int, ...],
    activation: bool,
) -> list[np.ndarray]:
    """A mask for each, starting with the one nearest `place`."""
    if foreground.floor is None:
        return [np.ones(light.shape, bool)]
    brightness = _brightness_at(foreground, place)
    blobs, _ = ndimage.label(foreground.above(OUTLINE_LEVEL, brightness))
    sizes = np.bincount(blobs.ravel())
    masks = [
        part
        for label in np.flatnonzero(sizes >= _SMALLEST)
        if label
        for part in _sealed_parts(blobs == label, binned, light, foreground, brightness, activation)
    ]
    masks.sort(key=lambda mask: np.hypot(*(np.argwhere(mask) - place).T).min())
    if len(masks) < 2 or not binned.before:
        return masks[:1]
    patterns = [find_pattern(binned, light, mask, activation) for mask in masks]
    least = ALSO_BLEACHED * patterns[0].depths.max()
    return [
        mask
        for mask, pattern in zip(masks, patterns, strict=True)
        if mask is masks[0]
        or (
            pattern.is_clear
            and pattern.depths.max() > least
            and not _touches_border(pattern.region)
            and is_sudden(binned, pattern.region, 1 if activation else -1)
        )
    ]


def _touches_border(region: np.ndarray) -> bool:
    return bool(region[[0, -1]].any() or region[:, [0, -1]].any())


def _brightness_at(foreground: Foreground, place: tuple[int, ...]) -> float:
    """The brightness of the cell at `place`, above the background. A focus does not raise it."""
    height = foreground.smooth - (foreground.floor or 0)
    reach = max(min(height.shape) // 16, 3)
    near = height[tuple(slice(max(c - reach, 0), c + reach + 1) for c in place)]
    local = float(np.percentile(near, 90))
    blobs, _ = ndimage.label(foreground.above(OUTLINE_LEVEL, local))
    if not blobs.any():
        return local
    points = np.argwhere(blobs)
    own = blobs == blobs[tuple(points[np.hypot(*(points - place).T).argmin()])]
    return min(local, float(np.percentile(height[own], 70)))


def _sealed_parts(
    blob: np.ndarray,
    binned: BinnedMovie,
    light: np.ndarray,
    foreground: Foreground,
    brightness: float,
    activation: bool,
) -> list[np.ndarray]:
    """Split a bright blob wherever nothing is seen to cross."""
    height = foreground.smooth - (foreground.floor or 0)
    pieces = _lobes(blob, (height > _BODY * brightness) & (height < _JUNCTION * brightness))
    if (dim := _dim_zone(blob, height, brightness)) is not None:
        pieces = np.where(dim, pieces.max() + 1, pieces)
    if pieces.max() < 2 or not binned.before:
        return [blob]
    _join_bleached(pieces, find_pattern(binned, light, blob, activation).region, height)
    while (pair := _pair_that_exchanges(pieces, height, binned, activation)) is not None:
        pieces[pieces == pair[1]] = pair[0]
    parts = [_core(pieces, label, height) for label in np.unique(pieces[blob]) if label]
    return [part for part in parts if part.sum() >= _SMALLEST]


def _join_bleached(pieces: np.ndarray, bleached: np.ndarray, height: np.ndarray) -> None:
    """Where both sides of a border were bleached, too little crosses it to show that any can.

    So they are joined if one spot lies across it, or if nothing in the image marks it.
    """
    spots, count = ndimage.label(bleached)
    for spot in range(1, count + 1):
        shares = np.bincount(pieces[spots == spot]) / np.sum(spots == spot)
        pieces[np.isin(pieces, np.flatnonzero(shares > _STRADDLES))] = shares.argmax()
    depth = ndimage.distance_transform_edt(pieces > 0)
    for a, b in itertools.combinations(np.unique(pieces[bleached]), 2):
        seam = ndimage.binary_dilation(pieces == a, _EIGHT_WAYS) & (pieces == b)
        if not seam.any():
            continue
        is_neck = depth[seam].max() < _NARROW * min(depth[pieces == k].max() for k in (a, b))
        levels = [np.median(height[mask]) for mask in (seam, pieces == a, pieces == b)]
        if not is_neck and max(levels) < BRIGHTER * min(levels):
            pieces[pieces == b] = a


def _lobes(blob: np.ndarray, is_body: np.ndarray) -> np.ndarray:
    """A label for each broad part of the body, and for the haze that is nearest to it."""
    # Opening removes the strands that would close a ring around a junction.
    body = ndimage.binary_opening(blob & is_body, iterations=_BORDER_PIXELS)
    holes, _ = ndimage.label(ndimage.binary_fill_holes(body) & ~body)
    # Nucleoli make no lobes, but the inside of a membrane is no part of it.
    is_small = np.bincount(holes.ravel()) < body.sum() / 4
    body = body | (is_small[holes] & (holes > 0))
    depth = ndimage.distance_transform_edt(body)
    if body.all() or depth.max() < _LOBE_PIXELS:
        return blob.astype(int)
    peaks = h_maxima(depth, max(_NECK_SHARE * depth.max(), 1.5)).astype(bool)
    peaks &= depth >= _LOBE_SHARE * depth.max()
    markers, count = ndimage.label(ndimage.binary_dilation(peaks, _EIGHT_WAYS, 2), _EIGHT_WAYS)
    if count < 2:
        return blob.astype(int)
    outwards = ndimage.distance_transform_edt(~body) - depth
    return watershed(outwards, markers, mask=blob | body, connectivity=2) * blob


def _dim_zone(blob: np.ndarray, height: np.ndarray, brightness: float) -> np.ndarray | None:
    dim = blob & (height < _DIM * brightness)
    plateau = ndimage.binary_erosion(dim, iterations=2 * _BORDER_PIXELS)
    if plateau.sum() < _SMALLEST or np.all(dim == blob):
        return None
    low, middle, high = np.percentile(height[plateau], [10, 50, 90])
    step = brightness - middle
    on_slope = np.count_nonzero(blob & (np.abs(height - middle - step / 2) < _EVEN * step))
    if high - low > _EVEN * step or on_slope > plateau.sum() / 2:
        return None
    return blob & (height < (brightness + middle) / 2)


def _core(pieces: np.ndarray, label: int, height: np.ndarray) -> np.ndarray:
    """A piece, less the bright junction where it overlaps another."""
    own = pieces == label
    others = (pieces != label) & (pieces > 0)
    if not others.any():
        return own
    seams, _ = ndimage.label((own | others) & (height > _JUNCTION * np.median(height[own])))
    border = ndimage.binary_dilation(others, _EIGHT_WAYS) & own
    junction = np.isin(seams, seams[border]) & (seams > 0)
    parts, count = ndimage.label(own & ~ndimage.binary_dilation(junction))
    return parts == 1 + np.bincount(parts.ravel())[1:].argmax() if count else own


def _pair_that_exchanges(
    pieces: np.ndarray, height: np.ndarray, binned: BinnedMovie, activation: bool
) -> tuple[int, int] | None:
    labels = [label for label in np.unique(pieces) if label]
    totals = {
        k: binned.images[:, _core(pieces, k, height)].sum(axis=1, dtype=float) for k in labels
    }
    for a in labels:
        for b in np.unique(pieces[ndimage.binary_dilation(pieces == a, _EIGHT_WAYS)]):
            if b > a and _exchanges(totals[a], totals[b], binned.before, activation):
                return a, b
    return None


def _exchanges(first: np.ndarray, second: np.ndarray, before: int, activation: bool) -> bool:
    """Whether the share of the light in one piece heads back after the bleach.

    Fading dims both alike, so the share is constant if nothing crosses.
    """
    if not (np.any(first) and np.any(second)):
        return False
    if activation:
        first, second = (
            np.append(t[:before], t[before:] - t[:before].mean()) for t in (first, second)
        )
    share = first / (first + second)
    after = share[before:]
    few = max((len(share) - before) // 4, 1)
    noise = float(np.std(np.diff(after, 2))) / 6**0.5 if len(after) > 2 else 0.0
    start = after[: max(few // 4, 1)].mean()
    end = after[-few:].mean()
    upset = share[:before].mean() - start
    returned = (end - start) * np.sign(upset)
    # What one piece gains can be at most what the bleach took from it.
    return bool(returned > max(_PASSES * abs(upset), UNUSUAL * noise * (5 / few) ** 0.5))
