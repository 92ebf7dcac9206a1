"""Whether one series of numbers was computed from others, to the digits that were saved."""

import numpy as np

# With fewer rows, a formula could follow the noise by chance.
FEWEST_ROWS = 10
# A formula leaves under this share of the noise. Another measurement leaves all of it.
_EXACT = 0.05
# Rounding may leave more, but past this share of the noise nothing can be told.
_MOST_ROUNDING = 0.4
# The steps to which a number may have been rounded.
_STEPS = 10.0 ** -np.arange(9)
# No microscope gives less noise than this share of a curve's range.
_LEAST_NOISE = 1e-4


def tolerance_of(values: np.ndarray) -> float:
    """The rms by which a formula may miss these finite values."""
    if len(values) < FEWEST_ROWS:
        return 0.0
    noise = _noise_of(values)
    in_steps = values / _STEPS[:, None]
    is_whole = np.abs(in_steps - in_steps.round()).max(axis=1) < 1e-6
    rounding = float(_STEPS[is_whole].max(initial=0)) / 2
    return max(_EXACT * noise, min(rounding, _MOST_ROUNDING * noise)) + 1e-9 * float(np.ptp(values))


def is_noisy(values: np.ndarray) -> bool:
    """Curves that were simulated with no noise may be alike with no formula between them."""
    return len(values) >= FEWEST_ROWS and bool(_noise_of(values) > _LEAST_NOISE * np.ptp(values))


def wiggles_of(values: np.ndarray) -> np.ndarray:
    """Their noise as a unit vector. The bleach, which many curves share, counts as one wiggle."""
    bends = np.nan_to_num(np.diff(values, 2))
    most = np.quantile(np.abs(bends), 3 / 4) if bends.size else 0
    bends = bends.clip(-most, most)
    return bends / (np.linalg.norm(bends) or 1)


def _noise_of(values: np.ndarray) -> float:
    # A fourth difference has 70 times the variance, and next to nothing of a smooth curve.
    return float(np.median(np.abs(np.diff(values, 4)))) / 70**0.5


def is_explained(values: np.ndarray, signal: np.ndarray, divisor: np.ndarray | None = None) -> bool:
    """Whether the values are a·signal + b, or that with the signal over a `divisor`.

    A constant may have been taken off the signal and the divisor first.
    """
    known = np.isfinite(values + signal + (0 if divisor is None else divisor))
    values = values[known]
    if len(values) < FEWEST_ROWS or not np.ptp(signal[known]):
        return False
    terms = [signal[known], np.ones(len(values))]
    if divisor is None:
        basis = np.transpose(terms)
        weights = np.linalg.lstsq(basis, values)[0]
        # A reference that fades while a spot recovers mirrors it, and is no copy.
        left = values - basis @ weights if weights[0] > 0 else values - values.mean()
    else:
        divisor = divisor[known]
        # Multiplied out, values · (divisor - k) is linear in all that is unknown.
        basis = np.transpose([values, divisor, *terms])
        weights = np.linalg.lstsq(basis, values * divisor)[0]
        with np.errstate(all="ignore"):
            left = (values * divisor - basis @ weights) / (divisor - weights[0])
    return bool(np.sqrt(np.mean(left**2)) <= tolerance_of(values))
