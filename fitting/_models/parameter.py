"""A parameter of a kinetic model, and the range in which a fit looks for it."""

import functools
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._errors import InputError, number
from .._optimise.space import Coordinate

# A search reaches this factor beyond the time scales that the frames can show, so that an
# interval which meets its end is truly open.
SEARCH_MARGIN = 1e4
_POWERS = {"": 1, "²": 2, "³": 3, "2": 2, "3": 3, "⁻¹": -1, "⁻²": -2, "-1": -1, "-2": -2}


class Scales(NamedTuple):
    """The size of an experiment: its spot's area in µm², and the rates to search in 1/s."""

    area: float
    slowest: float
    fastest: float

    @classmethod
    def of(cls, area: float, elapsed: np.ndarray) -> "Scales":
        """For frames at these times since the bleach, of which the first may be 0."""
        return cls(area, 1 / SEARCH_MARGIN / float(elapsed[-1]), SEARCH_MARGIN / float(elapsed[1]))


@dataclass(frozen=True)
class Parameter:
    """A parameter of a `KineticModel`. It is positive unless `low` says otherwise.

    One whose unit is made of µm and s needs nothing more, as its range and its starts
    follow from the size of the spot and the times of the frames.

    Attributes:
        name: A Python identifier.
        unit: Such as `"µm²/s"` or `"1/s"`. Its power of µm says how the parameter follows
            the pixel size.
        low: The least value that makes sense. It may be `-math.inf`.
        high: The greatest.
        start: One value or several from which to fit. The default suits the unit, or else
            is the middle of the range, or 1.
        description: A few words for `--help`.

    Example:
        >>> fitting.Parameter("alpha", low=0.1, high=2.0, start=1.0).name
        'alpha'
    """

    name: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    start: float | Sequence[float] | None = None
    description: str = ""

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise InputError(f"A parameter's name must be an identifier, but got {self.name!r}.")
        low, high = self._limits
        if not low < high:
            raise InputError(
                f"{self.name} needs a low below its high, but has {low:g} and {high:g}."
            )
        if self.start is not None:
            object.__setattr__(self, "start", tuple(map(self._checked, np.ravel(self.start))))

    @property
    def _limits(self) -> tuple[float, float]:
        return self.low or 0.0, math.inf if self.high is None else self.high

    @property
    def _is_positive(self) -> bool:
        """Whether it cannot reach 0, and so is fitted by its logarithm."""
        return self.low is None or self.low > 0 or (self.low == 0 and self._limits[1] == math.inf)

    @property
    def _length_power(self) -> int:
        return _power_of("[µμu]m", self.unit)

    @property
    def _time_power(self) -> int:
        return _power_of("s", self.unit)

    def _checked(self, value: float) -> float:
        """A value that a user gave, if it is in range."""
        low, high = self._limits
        if low >= 0:
            value = number(self.name, value, zero_allowed=not self._is_positive)
        if not low <= (value := float(value)) <= high:
            limit = f"at most {high:g}" if value > high else f"no less than {low:g}"
            raise InputError(f"{self.name} can be {limit}, but got {value:g}.")
        return value

    def _starts(self, area: float, rate: float) -> Sequence[float]:
        """For a recovery of this `rate`, where plain diffusion has D = `area` × `rate`."""
        low, high = self._limits
        if isinstance(self.start, tuple):
            return self.start
        if self._time_power or self._length_power:
            typical = area ** (self._length_power / 2) * rate**-self._time_power
            return [typical * factor for factor in (1, 0.1, 10)]
        return [(low + high) / 2 if math.isfinite(high - low) else min(max(1.0, low), high)]

    def _coordinate(self, scales: Scales) -> Coordinate:
        size = scales.area ** (self._length_power / 2)
        if self._time_power:
            least, most = sorted(size * rate**-self._time_power for rate in scales[1:])
        else:
            size = abs(self._starts(scales.area, 1.0)[0]) or 1.0
            least, most = size / SEARCH_MARGIN, size * SEARCH_MARGIN
        low, high = self._limits
        if self._is_positive:
            return Coordinate(self.name, least, most, positive=True).limited(
                low or None, high if high < math.inf else None
            )
        is_hard = (math.isfinite(low), math.isfinite(high))
        scale = high - low if all(is_hard) else math.sqrt(least * most)
        ends = (low if is_hard[0] else -most, high if is_hard[1] else most)
        return Coordinate(self.name, *ends, scale=scale, hard=is_hard)


@functools.cache
def _power_of(symbol: str, unit: str) -> int:
    """The power of one symbol in a unit such as µm²/s, um^2 s^-1 or 1/(µM s)."""
    pattern = rf"(?<![^\W\d²³]){symbol}(?![^\W\d²³¹])\^?(⁻[¹²]|-[12]|[²³23])?"
    above, _, below = unit.partition("/")
    return sum(
        sign * _POWERS[power]
        for sign, part in ((1, above), (-1, below))
        for power in re.findall(pattern, part)
    )
