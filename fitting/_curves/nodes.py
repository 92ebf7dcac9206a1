"""The few times at which a model is evaluated, however many frames there are.

Every recovery is a sum of decaying exponentials, which is very smooth in log t, so
Chebyshev nodes there fix it to about 1e-6 of its range.
"""

import math
from typing import NamedTuple

import numpy as np

from .._models.chebyshev import chebyshev_nodes
from .._models.observation import FOREVER, NEVER

# The first node is the instant of the bleach.
START = 0
# The second is the end of the recovery, unfaded.
END = 1
# Node counts are a multiple of this, so that one compilation serves nearly every curve.
_GRAIN = 40
# The nodes fix a recovery to about exp(-13) of its range.
_LOG_ACCURACY = 13
# Before the bleach a curve is constant, or if it fades needs this many nodes.
_FADING_NODES = 8


class Nodes(NamedTuple):
    times: np.ndarray
    log_elapsed: np.ndarray
    interpolation: np.ndarray


def nodes_for(times: np.ndarray, delay: float, fades: bool, count: int = 0) -> Nodes:
    """At least `count` nodes, and the matrix that takes them to the frames."""
    before = int(times.searchsorted(0))
    first = before + int(times[before] + delay == 0)
    log_elapsed = np.log(times[first:] + delay)
    half_range = max((log_elapsed[-1] - log_elapsed[0]) / 2, 0.1)

    # A decay is analytic to π/2 either side of the real axis, which sets the rate.
    early = 2 + (_FADING_NODES if fades else 1)
    needed = early + _LOG_ACCURACY / math.asinh(math.pi / 2 / half_range)
    count = max(count, _GRAIN * math.ceil(needed / _GRAIN))

    matrix = np.zeros((len(times), count))
    matrix[before:first, START] = 1
    pre_times = np.full(early - 2, -1.0)
    if fades and before:
        pre_times, matrix[:before, 2:early] = chebyshev_nodes(
            times[:before], times[0], 0, early - 2
        )
    else:
        matrix[:before, 2] = 1
    low = log_elapsed[0]
    logs, matrix[first:, early:] = chebyshev_nodes(
        log_elapsed, low, low + 2 * half_range, count - early
    )

    node_times = np.concatenate([[0, 0], pre_times, np.maximum(np.exp(logs) - delay, 0)])
    return Nodes(node_times, np.concatenate([[NEVER, FOREVER], 0 * pre_times, logs]), matrix)
