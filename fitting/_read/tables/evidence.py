"""All that is known of a table's columns before any of them has a role."""

import copy
import functools
import re
from collections.abc import Sequence

import numpy as np

from ..._bleach import frame_noise, rises_throughout
from . import names
from .behaviour import behaviours, share_noise
from .computed import Formula
from .table import Column

# A region was hit by the bleach if it lost this share of what the spot did.
AS_DEEP = 0.45
# So was one that regained this share of a lesser loss. The whole cell dims a little too, but does
# not get that back.
_REGAINED = 0.6
# A recovery is clear if it is this many times the noise of a frame.
_CLEAR = 5
# Most of a dip in a background is gone at once, where a bleach keeps this share.
_KEPT = 1 / 3
# A column that loses this share of what the spot does, and recovers, is bleached alike.
_FALLS_ALIKE = 0.6
# A background has under this share of the spot's level.
_DIM = 0.6
# Under this share, it cannot be a dim reference.
_SURELY_DIM = 0.3
# With noise, it may lie this far above the spot's lowest frame.
_ABOVE_LOWEST = 1.05
# In a wider table than this, noise is compared with that of the first columns alone.
_NEIGHBOURS = 30
# A statistic has under this share of its region's light.
_STATISTIC = 1 / 3


class ColumnEvidence:
    """What the names and the values say. `sign` is -1 for an activation.

    The `formulas` are those of any columns that the author worked out from these.
    """

    def __init__(
        self, columns: Sequence[Column], sign: int, formulas: Sequence[Formula] = ()
    ) -> None:
        self.columns = list(columns)
        self.sign = sign
        self.formulas = formulas
        self.kinds = {column: _kind_of(column) for column in columns}
        self.kinds |= dict.fromkeys(_coordinates(columns), "other")
        self.seen, self.bleach_row = behaviours(columns, sign, self.is_statistic)
        self.rises = functools.cache(lambda column: rises_throughout(sign * column.numbers))
        self._noise = functools.cache(lambda column: frame_noise(column.numbers))
        self._is_tied = functools.cache(self._is_tied_to_a_region)

    def of(self, columns: Sequence[Column]) -> "ColumnEvidence":
        """On some of the columns, such as those of one channel."""
        part = copy.copy(self)
        part.columns = list(columns)
        return part

    def is_statistic(self, column: Column) -> bool:
        """By its name."""
        return self.kinds[column] in ("derived", "other")

    def may_be_region(self, column: Column) -> bool:
        """A name such as "Model 2" may be a sample's, if the values are a recovery of their own."""
        return not self.is_statistic(column) or (
            self.seen[column].recovers and not self._is_tied(column)
        )

    def size(self, column: Column, dark: float = 0.0) -> float:
        """Its light, when it has most."""
        own = self.seen[column]
        return max(own.level - dark, own.fall) if self.sign > 0 else own.level - dark + own.fall

    def depth(self, column: Column, dark: float = 0.0) -> float:
        own = self.seen[column]
        return own.fall / max(own.level - dark, 1e-300) if self.sign > 0 else own.fall

    def is_hit(self, column: Column, spot: Column, dark: float = 0.0) -> bool:
        own = self.seen[column]
        is_deep = self.depth(column, dark) >= AS_DEEP * self.depth(spot, dark)
        comes_back = self.clearly_recovers(column) and own.regained > _REGAINED
        return bool(own.fall) and (is_deep or comes_back)

    def clearly_recovers(self, column: Column) -> bool:
        own = self.seen[column]
        return own.recovers and own.regained * own.fall > _CLEAR * self._noise(column)

    def is_bleached_alike(self, column: Column, spot: Column) -> bool:
        is_bright = self.sign < 0 or self.seen[column].level > _SURELY_DIM * self.seen[spot].level
        is_deep = self.depth(column) > _FALLS_ALIKE * self.depth(spot) > 0
        return self.seen[column].recovers and is_bright and is_deep

    def is_dim(self, column: Column, spot: Column) -> bool:
        """Enough to be its background."""
        ceiling = _DIM * self.seen[spot].level if self.sign > 0 else np.inf
        return self.seen[column].level < min(ceiling, _ABOVE_LOWEST * self.seen[spot].lowest)

    def is_surely_dim(self, column: Column, spot: Column) -> bool:
        is_faint = self.sign < 0 or self.seen[column].level <= _SURELY_DIM * self.seen[spot].level
        return is_faint and self.is_dim(column, spot)

    def is_bleached_with(self, column: Column, spot: Column) -> bool:
        """At the same time, about as deeply, and for more than a moment."""
        own = self.seen[column]
        is_deep = self.depth(column) >= AS_DEEP * self.depth(spot)
        return is_deep and own.row == self.seen[spot].row and own.kept > _KEPT

    def is_residual(self, column: Column, spot: Column) -> bool:
        """Whether it scatters about zero with the spot's own noise."""
        is_about_zero = abs(self.seen[column].level) < self._noise(column)
        return is_about_zero and share_noise(column, spot)

    def _is_tied_to_a_region(self, column: Column) -> bool:
        """By its bare name, by being far dimmer than all curves, or by having a region's noise."""
        regions = [c for c in self.columns if not self.is_statistic(c)][:_NEIGHBOURS]
        levels = [np.median(c.numbers) for c in regions if self.seen[c].recovers]
        if levels and names.is_only_a_statistic(column.name):
            return True
        is_dimmer = bool(levels) and np.median(column.numbers) < _STATISTIC * min(levels)
        return is_dimmer or any(share_noise(column, region) for region in regions)


def _kind_of(column: Column) -> str:
    """A heading such as "Full length" names a sample, and no statistic."""
    kind = names.kind_of(column.name)
    if kind == "other" and column.heading and not names.is_only_a_statistic(column.heading):
        return names.kind_of(column.name.replace(column.heading, ""))
    return kind


def _coordinates(columns: Sequence[Column]) -> list[Column]:
    """Y alone may be an intensity, but not beside X and a third column."""
    axes = [c for c in columns if re.fullmatch(r"(?i)[xyz]\s*([(\[].*)?", c.name)]
    return axes if 1 < len(axes) < len(columns) else []
