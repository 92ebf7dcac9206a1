"""Where to start: a search over every time scale, on a coarse copy of the curve."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from .._models.ladder import TAU
from .._models.response import modal_response
from .._settings import Settings
from .batch import Batch
from .signal import experiment_of, spot_area

_BINS = 20
_LOG_STEP = 0.2
_LOG_TAU = np.log(TAU)


def bins_of(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first frame and the size of bins that lengthen as a recovery slows."""
    edges = np.unique(np.rint((count + 1) ** (np.arange(_BINS + 1) / _BINS)).astype(int)) - 1
    return edges[:-1], edges[1:] - edges[:-1]


class Screen(NamedTuple):
    """Recoveries for D in small steps. The levels enter linearly, so each is a regression.

    Attributes:
        firsts: The first frame of each bin.
        scores: Takes the sums of the bins to each recovery's score, then to the mean.
        tried: For each recovery: log D, its spread, and its mean.
        marked: The region's mean of a bleach of unit depth.
    """

    firsts: np.ndarray
    scores: np.ndarray
    tried: list[list[float]]
    marked: float


def screen_for(times: np.ndarray, settings: Settings) -> Screen:
    before = int(times.searchsorted(0))
    after = times[before:]
    firsts, sizes = bins_of(len(after))
    middles = np.add.reduceat(after, firsts) / sizes
    elapsed = middles + settings.delay

    response, area = modal_response(experiment_of(settings)), spot_area(settings)
    log_D = np.arange(
        math.log(1e-4 * area / elapsed[-1]), math.log(30 * area / elapsed[1]), _LOG_STEP
    )
    log_tau = log_D[:, None] + np.log(np.maximum(elapsed, 1e-300) / settings.radius**2)
    shapes = np.interp(log_tau, _LOG_TAU, response.recovered[0] / response.start[0])

    share = sizes / len(after)
    means = shapes @ share
    centred = shapes - means[:, None]
    spreads = np.sqrt(centred**2 @ share + 1e-24)
    scores = np.vstack([centred / spreads[:, None], np.ones(len(sizes))]) / len(after)
    if isinstance(settings.fading, float):
        scores *= np.exp(np.minimum(settings.fading * middles, 30))
    tried = np.array([log_D, spreads, means]).T.tolist()
    return Screen(before + firsts, scores.T, tried, float(response.start[0]))


def guess_diffusion(screen: Screen, batch: Batch, settings: Settings) -> list[dict[str, float]]:
    """The plain diffusion that best matches each curve."""
    scores = np.add.reduceat(batch.signals, screen.firsts, axis=1) @ screen.scores
    # A recovery, even where a slow decline would explain more of the curve.
    towards = -1 if settings.photoactivation else 1
    best = (towards * scores[:, :-1]).argmax(axis=1).tolist()
    guesses = []
    for row, (k, baseline) in enumerate(zip(best, batch.baselines, strict=True)):
        log_D, spread, mean = screen.tried[k]
        rise = scores.item(row, k) / spread
        first = scores.item(row, -1) - rise * mean
        if math.isnan(baseline):
            baseline = 0.0 if settings.photoactivation else 1.0
        lost = baseline - first or 1e-9
        if settings.profile == "axelrod":
            depth = -math.log(min(max(1 - lost, 0.02), 0.999))
        else:
            depth = (-lost if settings.photoactivation else lost) / screen.marked
        levels = {"depth": depth, "mobile_fraction": rise / lost, "baseline": baseline}
        guesses.append({"D": math.exp(log_D), **levels, "fading": 0.0})
    return guesses


def starts_for(model: str, guess: dict[str, float], settings: Settings) -> list[dict[str, float]]:
    """Starts that are spread over the model's regimes."""
    D = guess["D"]
    if model == "diffusion":
        # The screen has seen every D, unless something that it leaves out matters.
        if settings.fix or settings.bounds or settings.fading == "fit":
            return [{**guess, "D": D * factor} for factor in (1, 0.1, 10)]
        return [guess]

    rate = 5 * D / spot_area(settings)
    if model == "reaction":
        kinetics = [{"k_off": rate * factor} for factor in (0.3, 1, 3)]
    elif model == "binding":
        kinetics = [
            {"D": D * (1 + bound) * fast, "k_on": rate * off * bound, "k_off": rate * off}
            for bound, (off, fast) in product((0.2, 2, 20), ((0.03, 1), (0.3, 3), (3, 1)))
        ]
    else:
        kinetics = [
            {"D": D * fast, "D_slow": D / slow, "slow_fraction": fast / (fast + slow)}
            for fast, slow in ((1.3, 10), (1.3, 100), (3, 3), (8, 8), (10, 1.3), (100, 1.3))
        ]
    mobile = min(max(guess["mobile_fraction"], 0.05), 1.2)
    return [{**guess, "mobile_fraction": mobile, **start} for start in kinetics]
