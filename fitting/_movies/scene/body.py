"""The field of view, and what every kind of bleached body in it has."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._read.movies.rois import Region
from ..._results.parts import Notice
from .binned import BinnedMovie
from .dark import Dark
from .overview import shrink
from .timeline import Timeline


class Scene(NamedTuple):
    """The whole field of view. Positions are in the pixels of its binned movie.

    Attributes:
        timeline: The movie and its bleach.
        binned: Above the dark level.
        dark: That level.
        regions: Those that the user drew, by role, at the movie's own size.
        place: About where the bleach fell.
        has_sites: Whether the model takes bright spots for binding sites within a dimmer cell.
    """

    timeline: Timeline
    binned: BinnedMovie
    dark: Dark
    regions: dict[str, Region]
    place: tuple[int, ...]
    has_sites: bool = False

    @property
    def pixel_size(self) -> float:
        return self.timeline.movie.pixel_size * self.binned.block

    @property
    def unit(self) -> str:
        return self.timeline.movie.unit

    def length(self, pixels: float, digits: int = 2) -> str:
        """A length in words, with its unit."""
        return f"{pixels * self.pixel_size:.{digits}g} {self.unit}"

    @property
    def is_activation(self) -> bool:
        return self.timeline.movie.activation

    def drawn(self, role: str) -> np.ndarray | None:
        """The share of each pixel that the region covers, if there is such a region."""
        region = self.regions.get(role)
        shares = None if region is None else shrink(region.mask, self.binned.block)
        return shares if shares is not None and shares.any() else None

    def to_blocks(self, position: np.ndarray) -> np.ndarray:
        """A position in the movie's pixels, in binned ones."""
        return (position + 0.5) / self.binned.block - 0.5

    def where(self, point: np.ndarray) -> str:
        y, x = (point + 0.5) * self.binned.block - 0.5 + self.timeline.movie.corner
        return f"centred on pixel x = {x:.2f}, y = {y:.2f} (from 0)"


@dataclass(frozen=True, eq=False, kw_only=True)
class Body:
    """Something that was bleached. Masks cover the field, and show it where it lay unbleached.

    Attributes:
        binned: The body held still, less its background. It may be a window of the field.
        inside: Its outline.
        region: The pixels whose curve is reported, which may have weights.
        centre: That of the bleach.
        shifts: How far that has moved in each row.
        reference: The pixels that show the fading, which may be none.
        gains: How bright each row would be with no bleach, on any scale.
        fading_error: That of the rate at which they fall in 1/s, if they are a fitted trend.
        refill: The share of the bleach that comes back if every molecule moves.
        rest: In a droplet that was bleached in part, the pixels furthest from the bleach.
        unbleached: The region's light with no bleach, if no frame shows that.
        no_model: Why nothing can be fitted to it, if so.
        notes: What was decided.
        warnings: What is doubtful.
        measured: Figures that were read off the movie.
    """

    binned: BinnedMovie
    inside: np.ndarray
    region: np.ndarray
    centre: np.ndarray
    shifts: np.ndarray
    reference: np.ndarray
    gains: np.ndarray
    fading_error: float = 0.0
    refill: float = 1.0
    rest: np.ndarray | None = None
    unbleached: float | None = None
    no_model: Notice | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    measured: dict[str, float] = field(default_factory=dict)
