"""What a chart shows, apart from how it is drawn.

`fit_charts.py` and `run_charts.py` describe the charts. `plotted.py` draws them in a figure,
`chart_data.py` hands them to the report's script, and `_app/live_chart.py` to the page.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

# A chart is about this many pixels wide, so more points would add only weight.
MOST_POINTS = 600


class Axis(NamedTuple):
    """
    Attributes:
        is_time: Whether the bleach is at 0, where lines break.
        shows: Values that must be in view, beside those of the series.
        names: For an axis of groups, those of its whole numbers, with the `counts` of their cells.
    """

    label: str = ""
    is_log: bool = False
    is_time: bool = False
    shows: Sequence[float] = ()
    names: Sequence[str] = ()
    counts: Sequence[int] = ()


class Layer(NamedTuple):
    """One series of a chart. NaN is a gap.

    A trace is a line with a dot at each point, and a mean is one large dot.

    Attributes:
        interval: The low and the high end of a bar through each dot.
        spread: The half width of a band.
        minus: What is taken from y. A report then stores each array of a residual only once.
        opacity: Of a line among many on the page.
    """

    kind: Literal["dots", "mean", "line", "dashes", "trace", "band"]
    x: np.ndarray
    y: np.ndarray
    colour: str
    label: str = ""
    interval: tuple[np.ndarray, np.ndarray] | None = None
    spread: np.ndarray | None = None
    minus: np.ndarray | None = None
    opacity: float = 1.0

    @property
    def heights(self) -> np.ndarray:
        return self.y if self.minus is None else self.y - self.minus


class Mark(NamedTuple):
    """An upright line."""

    x: float
    colour: str
    label: str = ""


class Chart(NamedTuple):
    """A faint line may run across at the `level`."""

    x: Axis
    y: Axis
    series: Sequence[Layer]
    marks: Sequence[Mark] = ()
    level: float | None = None


def shown_points(times: np.ndarray, most: int = MOST_POINTS) -> np.ndarray:
    """Every point of a short curve. A long one keeps those about the bleach, where it is steep."""
    count = len(times)
    if count <= most:
        return np.arange(count)
    before = max(int(times.searchsorted(0)) - 1, 0)
    crowded = before - 1 + np.geomspace(1, count - before, most // 2)
    return np.unique(np.rint([crowded, np.linspace(0, count - 1, most // 2)]).astype(int))
