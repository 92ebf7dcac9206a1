"""One recording, as a table gives it."""

from dataclasses import dataclass, field

import numpy as np

from ..._results.parts import Notice


@dataclass(frozen=True, eq=False)
class Trace:
    """Mean intensities of the regions of one recording. NaN is an empty frame.

    `bleach_row` is the first row after the bleach, as the clearest of the regions shows it.
    `columns` gives the position of the column in each role. If it `is_loss`, as in FLIP, the
    `bleached` region is the one that loses its signal, from the `bleach_row` on. The `labels` are
    those that it has within its file.
    """

    name: str
    times: np.ndarray
    bleached: np.ndarray
    reference: np.ndarray | None = None
    background: np.ndarray | None = None
    other_half: np.ndarray | None = None
    is_loss: bool = False
    bleach_row: int | None = None
    columns: dict[str, int] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
