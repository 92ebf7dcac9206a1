"""From the amplitudes of a movie's modes to the data of its likelihood."""

import numpy as np

from ..._arrays import DIMMEST, TINY
from .mode_likelihood import Crossing, Mixing, ModeData

# Modes are kept or dropped in bands of this many.
_BAND = 12
# The last band kept is one whose change over time has this many times the power of the noise. Modes
# beyond that only add scatter.
SIGNAL_IN_NOISE = 3
# This many modes are always kept.
_FEWEST_MODES = 13
# A bleach lasts at most this share of the recording.
_LONGEST_BLEACH = 0.25


def mode_data(
    amplitudes: np.ndarray,
    counts: np.ndarray,
    elapsed: np.ndarray,
    eigenvalues: np.ndarray,
    *,
    level: float | None,
    has_pre_bleach_image: bool,
    crossing: Crossing | None = None,
    mixing: Mixing | None = None,
) -> ModeData:
    """The data of frames that are scaled by their own total light.

    Args:
        amplitudes: A row for the pre-bleach image, and then one for each time.
        counts: The number of frames in each row.
        elapsed: The seconds since the bleach, for the rows after it.
        eigenvalues: Of the modes that count, the uniform one first. Any others are padding.
        level: What the unbleached pixels of the first frame show, over what they did before.
            None marks an activation, whose amplitudes are less the pre-bleach image.
        has_pre_bleach_image: Without one, the length of the bleach does not show.
        crossing: See `ModeData`.
        mixing: See `ModeData`.
    """
    totals = amplitudes[:, 0].copy()
    columns = np.arange(amplitudes.shape[1])
    if level is None:
        totals[0] = totals[1]
        start = 1.0
    else:
        # The unbleached level sets how much was bleached. The totals would add any flicker.
        start = totals[1] / (totals[0] * level) - 1
    totals = np.maximum(totals, DIMMEST * np.abs(totals).max())
    observed = amplitudes / totals[:, None]
    # Shot noise: the variance of a frame goes as its light.
    weights = np.sqrt(counts * totals / totals[1])
    return ModeData(
        elapsed=np.append(0, elapsed),
        is_after=(np.arange(len(amplitudes)) > 0).astype(float),
        eigenvalues=eigenvalues.take(columns, mode="clip"),
        observed=observed,
        weights=weights,
        whitener=np.diag(weights),
        is_fitted=((columns > 0) & (columns < len(eigenvalues))).astype(float),
        unbleached=np.float64(level is not None),
        pattern=np.append(start, observed[1, 1:] - observed[0, 1:]),
        longest_bleach=longest_bleach(elapsed, has_pre_bleach_image),
        crossing=crossing,
        mixing=mixing,
    )


def longest_bleach(elapsed: np.ndarray, has_pre_bleach_image: bool) -> np.float64:
    return np.float64(_LONGEST_BLEACH * np.ptp(elapsed) * has_pre_bleach_image)


def with_signal(data: ModeData, resolved: int) -> ModeData:
    """The data without the fast modes in which only noise changes, or that are not `resolved`."""
    return _up_to_last_band(data, signal_over_noise(data)[:, 1:], resolved)


def signal_over_noise(data: ModeData) -> np.ndarray:
    """The power of each mode's change, as its first one, two, four... rows against the rest."""
    after = data.observed[1:]
    weights = data.weights[1:, None]
    centred = (after - np.average(after, axis=0, weights=weights[:, 0] ** 2)) * weights
    counted = np.flatnonzero(data.is_fitted)
    faster = counted[np.argsort(data.eigenvalues[counted])[len(counted) // 2 :]]
    noise = np.mean(np.diff(centred[len(centred) // 2 :, faster], axis=0) ** 2) / 2 + TINY
    spans = 2 ** np.arange(int(np.log2(len(after))))
    steps = np.cumsum(centred, axis=0)[spans - 1] ** 2 / (spans * (1 - spans / len(after)))[:, None]
    return steps / noise


def with_bleach(data: ModeData) -> ModeData:
    """The data without the fast modes that the bleach moved no more than wandering does."""
    changes = data.whitened(data.observed - data.observed[0])[1:, 1:] ** 2
    return _up_to_last_band(data, changes[:1] / changes[1:].mean(axis=0), len(data.eigenvalues))


def _up_to_last_band(data: ModeData, powers: np.ndarray, most: int) -> ModeData:
    """The data up to the last band of modes that has signal.

    `powers` has a row for each way to measure the signal of the modes, over their noise.
    """
    assert data.crossing is not None
    bands = np.arange(0, powers.shape[1], _BAND)
    means = np.add.reduceat(powers, bands, axis=1) / np.diff(bands, append=powers.shape[1])
    count = 1 + _BAND * (1 + np.flatnonzero(means.max(axis=0) > SIGNAL_IN_NOISE).max(initial=0))
    count = max(min(count, most), _FEWEST_MODES)
    return data._replace(
        eigenvalues=data.eigenvalues[:count],
        observed=data.observed[:, :count],
        is_fitted=data.is_fitted[:count],
        pattern=data.pattern[:count],
        crossing=data.crossing._replace(amplitudes=data.crossing.amplitudes[:count]),
    )
