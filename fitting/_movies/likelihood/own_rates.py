"""How fast each mode decays when it is fitted alone, for the figure."""

import numpy as np

from ..._optimise.noise import PLAUSIBLE
from .mode_likelihood import ModeData, ModeFit, less_line

# The rates of this many modes are shown. More would crowd the figure.
_SHOWN_MODES = 40
# Each is tried at so many values, whose steps are then too fine to see.
_TRIED_RATES = 240


def own_rates(
    data: ModeData, fit: ModeFit, mobile: float, variance: float
) -> dict[str, np.ndarray]:
    """The rate of one exponential through the data, and through the fit, of the strongest modes.

    The first comes with its 95% interval.
    """
    after = data.is_after[:, None]
    own = fit.shapes * fit.pattern * data.is_fitted
    signal = np.sum(less_line(own, 0 * own, data, fit.totals) ** 2, axis=0)
    chosen = np.sort(np.argsort(-signal)[:_SHOWN_MODES])
    chosen = chosen[(signal[chosen] > 0) & (data.eigenvalues[chosen] > 0)]
    own = own[:, chosen]
    observed = own + ((data.observed - fit.fitted) * fit.totals)[:, chosen]
    since = (data.elapsed - data.elapsed[1]).clip(0)[:, None]
    rates = np.geomspace(0.02 / since.max(), 5 / since[2, 0], _TRIED_RATES)
    at_first = fit.shapes[1, chosen] - 1 + mobile

    def squares_of(values: np.ndarray) -> np.ndarray:
        shapes = (after * (at_first * np.exp(-rate * since) + 1 - mobile) for rate in rates)
        return np.array(
            [np.sum(less_line(values, s, data, fit.totals) ** 2, axis=0) for s in shapes]
        )

    squares = squares_of(observed)
    allowed = np.where(squares < squares.min(axis=0) + PLAUSIBLE * variance, rates[:, None], np.nan)
    return {
        "eigenvalues": data.eigenvalues[chosen],
        "rates": rates[squares.argmin(axis=0)],
        "low": np.nanmin(allowed, axis=0),
        "high": np.nanmax(allowed, axis=0),
        "fitted_rates": rates[squares_of(own).argmin(axis=0)],
    }
