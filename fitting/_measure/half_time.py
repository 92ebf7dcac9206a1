"""The half time of a recovery, read off the data."""

from typing import Any


def half_time(times: Any, signal: Any) -> Any:
    """t½ of post-bleach curves along the last axis, in NumPy or JAX; NaN if flat.

    F½ lies midway between the first frame and the mean of the last tenth. Where noise
    crosses it many times, the crossing is that of the best monotonic fit.
    """
    xp = signal.__array_namespace__()
    times, count = xp.asarray(times), signal.shape[-1]
    rise = signal - signal[..., :1]
    total = xp.mean(rise[..., -max(count // 10, 1) :], axis=-1, keepdims=True)
    above = (rise - total / 2) * xp.sign(total)

    last_below = xp.argmin(xp.cumsum(above[..., :-1], axis=-1), axis=-1, keepdims=True)
    before = xp.take_along_axis(above, last_below, axis=-1)
    step = xp.take_along_axis(above, last_below + 1, axis=-1) - before
    share = -before / xp.where(step > 0, step, xp.nan)
    start = times[last_below]
    return (start - times[0] + share * (times[last_below + 1] - start))[..., 0]


def half_time_diffusivity(t_half: Any, radius: Any, effective_radius: Any = None) -> Any:
    """D̃ = (r_n² + r_e²)/(8 t½), with r_e = r_n if none is given."""
    effective_radius = radius if effective_radius is None else effective_radius
    return (radius**2 + effective_radius**2) / (8 * t_half)
