"""Whether the frames of a movie span its recovery."""

import numpy as np

from ..._results import catalogue
from ..._results.parts import Notice

# A movie sees the spot widen, so this share of the recovery will do, where a curve needs more.
_COMPLETE = 0.5
# If this share is over by the second frame, too little is left to time.
_TOO_FAST = 0.8


def timing_warnings(recovered: np.ndarray) -> list[Notice]:
    """Warnings about the frames, from the share of the recovery that is over at each."""
    warnings = []
    if recovered[-1] < _COMPLETE:
        warnings.append(catalogue.INCOMPLETE_RECOVERY(share=recovered[-1]))
    if recovered[1] > _TOO_FAST:
        warnings.append(catalogue.FAST_RECOVERY(share=min(recovered[1], 1)))
    return warnings
