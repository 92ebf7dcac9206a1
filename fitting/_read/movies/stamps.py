"""From a file's stamps and nominal interval to times. Stamps win, and any conflict is a warning."""

import numpy as np

from ..._labels import listed
from ..._results import catalogue
from ..._results.parts import Notice
from ..tables.clock import LONG_STEP, Times, even_times, steps_in_words

# No camera takes frames closer together than these seconds.
_SHORTEST_INTERVAL = 1e-7
# Nor does any take them further apart than these.
_LONGEST_INTERVAL = 1e7
# Hardly a FRAP has its frames this many seconds apart, and a wrong unit often does.
_ABSURD_INTERVAL = 300
# The stamps contradict the nominal interval if their usual step differs from it by this share.
_CONFLICT = 0.05
# It must do so in each of this many parts of the movie.
_PHASES = 8
# A step is a gap if it is this many times those on both sides.
_GAP = 1.75


def times_from(
    stamps: np.ndarray, count: int, interval: float, source: str, states_unit: bool = True
) -> Times | None:
    """On the file's own clock. Corrupt stamps give times that are all NaN."""
    known = np.isfinite(stamps)
    if known.sum() < 2 or not np.ptp(stamps[known]):
        return even_times(count, interval, source)
    if len(stamps) != count:
        nominal = even_times(count, interval, source)
        doubt = catalogue.UNUSED_STAMPS(count=len(stamps), frames=count)
        return nominal and nominal._replace(warnings=(doubt,))
    # Some programs write 0 for a stamp that they lack.
    known &= (
        (stamps != 0) | (np.arange(count) <= known.argmax()) | (np.fmax.accumulate(stamps) <= 0)
    )
    steps = np.diff(stamps[known])
    if (
        not steps.size
        or steps.min() < _SHORTEST_INTERVAL
        or steps.max() > _LONGEST_INTERVAL
        or known.mean() < 0.5
    ):
        return Times(np.full(count, np.nan), f"the time stamps in {source}")

    seconds = stamps.astype(float)
    warnings = []
    if not known.all():
        from scipy.interpolate import make_interp_spline  # Slow to import, and seldom needed.

        seconds = make_interp_spline(np.flatnonzero(known), stamps[known], k=1)(np.arange(count))
        warnings.append(
            catalogue.MISSING_STAMPS(frames=listed((np.flatnonzero(~known) + 1).tolist()))
        )
    steps = np.diff(seconds)
    words = steps_in_words(seconds)
    # A recording in several phases keeps to its nominal interval in one of them.
    usual = np.array([np.median(part) for part in np.array_split(steps, min(len(steps), _PHASES))])
    if interval > 0 and np.abs(np.append(usual, steps.mean()) / interval - 1).min() > _CONFLICT:
        warnings.append(catalogue.DOUBTFUL_STAMPS(steps=words, interval=interval))
    if not states_unit and np.median(steps) > LONG_STEP:
        warnings.append(catalogue.ASSUMED_STAMP_UNIT(step=np.median(steps)))
    elif np.median(steps) > _ABSURD_INTERVAL:
        warnings.append(catalogue.ABSURD_STAMPS(steps=words))
    return Times(seconds, f"Times: the stamps in {source}, {words}.", tuple(warnings))


def gaps_in(seconds: np.ndarray, first: int) -> list[Notice]:
    """The longest pause from frame `first` on. One at the bleach, or a change of pace, is none."""
    steps = np.diff(seconds[first:])
    around = np.pad(steps, 1, "reflect") if len(steps) > 2 else np.full(len(steps) + 2, np.inf)
    ratios = steps / np.maximum(around[:-2], around[2:])
    ratios[-1:] = 0  # A last frame is often taken long after, for the plateau.
    if not np.any(ratios > _GAP):
        return []
    k = int(ratios.argmax())
    return [catalogue.GAP_IN_STAMPS(gap=steps[k], frame=first + k + 1)]
