"""Whether the frames of a movie span its recovery."""

import numpy as np

from ..._results import catalogue
from ..._results.parts import Notice

# The limits that docs/warnings.md gives. A movie sees the spot widen, so it needs less
# of the recovery than a curve does.
_COMPLETE, _TOO_FAST = 0.5, 0.8


def timing_warnings(recovered: np.ndarray) -> list[Notice]:
    """Warnings about the frames, from the share of the recovery that is over at each."""
    warnings = []
    if recovered[-1] < _COMPLETE:
        warnings.append(catalogue.INCOMPLETE_RECOVERY(share=recovered[-1]))
    if recovered[1] > _TOO_FAST:
        warnings.append(catalogue.FAST_RECOVERY(share=min(recovered[1], 1)))
    return warnings
