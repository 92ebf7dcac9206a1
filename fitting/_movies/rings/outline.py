"""The compartment around the spot, from the pre-bleach image."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._bleach import SD_PER_MAD

# A compartment that is more than this many times as long as it is wide is a rod.
ROD = 3
# The image is smoothed over this share of its side, or over a pixel.
_SMOOTHING = 1 / 256
# This percentile of the image stands for its darkest place.
_DARKEST = 0.5
# This one stands for the background.
_BACKGROUND = 30
# This one stands for the cell's brightness.
_BRIGHT = 80
# A cell stands out by this share of its brightness, and this many times the smoothed noise.
_LEAST_CONTRAST, _CONTRAST_IN_NOISE = 0.1, 10
# A background is flat if its median is within this share of the contrast of its darkest
# place, which noise alone lowers by this many standard deviations.
_FLAT_BACKGROUND, _DARKEST_IN_NOISE = 0.2, 2.6
# An edge makes this share of the contrast within this share of the cell's radius either side.
_STEEP_EDGE, _EDGE_REACH = 0.6, 0.2
# The blurred edge is no wider than this share of the cell's size.
_WIDEST_EDGE = 0.1
# Pixels within this share of that width of the outline are left out.
_EDGE_MARGIN = 0.7
# Inside a drawn outline, this many pixels are left out.
_DRAWN_MARGIN = 1.5
# A margin never takes more than this share of the half width, so a thin cell keeps its middle.
_MOST_ERODED = 0.4
# Necks are cut where they are narrower than each of these shares of the cell, in turn.
_NECKS = (0.15, 0.3, 0.5)


class Cell(NamedTuple):
    """Masks of the whole frame.

    Attributes:
        body: Inside the outline, holes included. All true if there is none in view.
        interior: The bright pixels that are clear of the blurred edge.
        background: Dark pixels well away from anything bright; perhaps none.
    """

    body: np.ndarray
    interior: np.ndarray
    background: np.ndarray

    @property
    def has_edge(self) -> bool:
        return not self.body.all()

    @property
    def is_closed(self) -> bool:
        """Whether so little runs out of the frame that the whole compartment is seen."""
        body = self.body
        cut = sum(side.sum() for side in (body[0], body[-1], body[:, 0], body[:, -1]))
        allowed = 0 if self.elongation[0] > ROD else math.sqrt(body.sum())
        return self.has_edge and cut <= allowed

    @property
    def centre(self) -> np.ndarray:
        return np.array(ndimage.center_of_mass(self.body))

    @property
    def elongation(self) -> tuple[float, np.ndarray]:
        """Length over width, and the direction of the length."""
        spreads, directions = np.linalg.eigh(np.cov(np.nonzero(self.body)))
        return math.sqrt(spreads[1] / max(spreads[0], 1 / 12)), directions[:, 1]

    def distance_to_edge(self, point: np.ndarray) -> float:
        outside = np.argwhere(~self.body)
        return float(np.hypot(*(outside - point).T).min(initial=math.inf))


def drawn_cell(mask: np.ndarray) -> Cell:
    return Cell(mask, _eroded(mask, _DRAWN_MARGIN), np.zeros_like(mask))


def find_cell(image: np.ndarray, spot: tuple[int, ...], size: float) -> Cell:
    """What is bright and joined to the spot, if it stands out from a flat background."""
    blur = max(1.0, max(image.shape) * _SMOOTHING)
    smooth = ndimage.gaussian_filter(image, blur)
    near = tuple(slice(max(c - round(size), 0), c + round(size) + 1) for c in spot)
    low, level = np.percentile(smooth, _DARKEST), np.percentile(smooth[near], _BRIGHT)
    noise = np.median(np.abs(image - smooth)) * SD_PER_MAD / (2 * math.sqrt(math.pi) * blur)
    contrast, everything = level - low, np.ones(image.shape, bool)
    bright = smooth > low + contrast / 2
    # Texture and uneven light have dim parts too, but no dark plateau beyond a steep edge.
    if contrast <= max(_LEAST_CONTRAST * level, _CONTRAST_IN_NOISE * noise) or (
        np.median(smooth[~bright]) > low + _FLAT_BACKGROUND * contrast + _DARKEST_IN_NOISE * noise
    ):
        return Cell(everything, everything, ~everything)
    low = np.percentile(smooth[~bright], _BACKGROUND)
    bright = smooth > (low + level) / 2
    top = max(level, np.percentile(smooth[bright], _BRIGHT))
    body = _own_part(ndimage.binary_fill_holes(bright), spot)

    away = ndimage.distance_transform_edt(~ndimage.binary_fill_holes(bright))
    # The outline follows the noise too, which alone makes a step of twice its size.
    least = _STEEP_EDGE * (top - low) + 3 * noise
    if not body.all() and _step(smooth, body & bright, body) < least:
        return Cell(everything, everything, ~everything)

    slopes = np.hypot(*np.gradient(smooth))[body & ndimage.binary_dilation(~body)]
    width = contrast / 2 / np.median(slopes) if slopes.size else math.inf
    width = min(width, 2 * blur + _WIDEST_EDGE * math.sqrt(body.sum()))
    background = away > min(2 * width, away.max() / 2)
    return Cell(body, _eroded(body & bright, _EDGE_MARGIN * width), background)


def _step(image: np.ndarray, inside: np.ndarray, body: np.ndarray) -> float:
    """How much brighter it is a little way inside the outline than as far outside."""
    depth, away = (ndimage.distance_transform_edt(mask) for mask in (inside, ~body))
    reach = max(_EDGE_REACH * math.sqrt(body.sum() / math.pi), 2)
    inner, outer = (
        np.median(image[np.abs(d - min(reach, 0.7 * d.max()) - 0.5) <= 0.75]) for d in (depth, away)
    )
    return float(inner - outer)


def _own_part(mask: np.ndarray, spot: tuple[int, ...]) -> np.ndarray:
    """The blob at the spot, cut from any neighbour that it touches by a narrow neck."""

    def nearest(blobs: np.ndarray) -> np.ndarray:
        labels, _ = ndimage.label(blobs)
        points = np.argwhere(blobs)
        return labels == labels[tuple(points[np.hypot(*(points - spot).T).argmin()])]

    mask = nearest(mask)
    if mask.all():
        return mask
    depth = ndimage.distance_transform_edt(mask)
    for share in _NECKS:
        wide = mask & (depth > share * min(depth[mask].max(), 2 * depth[spot] + 1))
        core = nearest(wide)
        if (others := wide & ~core).any():
            to_core, to_others = (ndimage.distance_transform_edt(~m) for m in (core, others))
            mask = nearest(mask & (to_core < to_others))
    return mask


def _eroded(mask: np.ndarray, margin: float) -> np.ndarray:
    if mask.all():
        return mask
    depth = ndimage.distance_transform_edt(mask)
    return depth > min(margin, _MOST_ERODED * depth.max())
