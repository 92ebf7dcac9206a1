"""The half time of a recovery, read off the data."""

from typing import Any


def half_times(times: Any, signals: Any) -> list[Any]:
    """t½ of each row of post-bleach `signals`, in NumPy or JAX; 0 if it is flat.

    F½ lies midway between the first frame and the mean of the last tenth. Where noise
    crosses it many times, the crossing is that of the best monotonic fit.
    """
    tail = max(len(times) // 10, 1)
    rise = signals - signals[:, :1]
    total = rise[:, -tail:].sum(axis=1, keepdims=True) / tail
    above = (rise - total / 2) * total
    crossings = above[:, :-1].cumsum(axis=1).argmin(axis=1)

    def interpolated(row: Any, k: Any) -> Any:
        # The tiny term spares a flat curve a division by zero.
        share = -row[k] / (row[k + 1] - row[k] + 1e-300)
        return times[k] - times[0] + share * (times[k + 1] - times[k])

    return [interpolated(row, k) for row, k in zip(above, crossings, strict=True)]


def half_time_diffusivity(t_half: Any, radius: Any, effective_radius: Any = None) -> Any:
    """D̃ = (r_n² + r_e²)/(8 t½), with r_e = r_n if none is given."""
    effective_radius = radius if effective_radius is None else effective_radius
    return (radius**2 + effective_radius**2) / (8 * t_half)
