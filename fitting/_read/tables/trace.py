"""One recording, as a table gives it."""

from dataclasses import dataclass

import numpy as np

from ..._results.parts import Notice


@dataclass(frozen=True, eq=False)
class Trace:
    """Mean intensities of the regions of one recording. NaN is an empty frame."""

    name: str
    times: np.ndarray
    bleached: np.ndarray
    reference: np.ndarray | None = None
    background: np.ndarray | None = None
    other_half: np.ndarray | None = None
    group: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
