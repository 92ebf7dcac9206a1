"""Where to start: a search over every time scale, on a coarse copy of the curve."""

import functools
from itertools import product
from typing import NamedTuple

import numpy as np

from .._measure.batch import Batch
from .._model.ladder import TAU
from .._model.response import modal_response
from .._model.signal import experiment_of
from .._optimise.space import Space
from .._settings import Settings
from .problem import spot_area

_BINS = 20
_LOG_TAU = np.log(TAU)


class Guess(NamedTuple):
    """The plain diffusion that best matches each curve."""

    D: np.ndarray
    depth: np.ndarray
    mobile_fraction: np.ndarray
    baseline: np.ndarray


@functools.lru_cache(maxsize=256)
def bins_of(count: int) -> tuple[np.ndarray, np.ndarray]:
    """The first frame and the size of bins that lengthen as a recovery slows."""
    edges = np.unique(np.geomspace(1, count + 1, _BINS + 1).round().astype(int)) - 1
    return edges[:-1], np.diff(edges)


def guess_diffusion(batch: Batch, settings: Settings) -> Guess:
    """Try D in small steps. The two levels enter linearly, so each try is a regression."""
    times, signals = batch.times[batch.before :], batch.signals[:, batch.before :]
    if isinstance(settings.fading, float):
        signals = signals * np.exp(settings.fading * times)
    firsts, sizes = bins_of(times.size)
    means = np.add.reduceat(signals, firsts, axis=1) / sizes
    elapsed = np.add.reduceat(times, firsts) / sizes + settings.delay

    response = modal_response(experiment_of(settings))
    area = spot_area(settings) / settings.radius**2
    log_rates = np.log(area) + np.arange(np.log(1e-4 / elapsed[-1]), np.log(30 / elapsed[1]), 0.25)
    log_tau = log_rates[:, None] + np.log(np.maximum(elapsed, 1e-300))
    shapes = np.interp(log_tau, _LOG_TAU, response.recovered[0] / response.start[0])

    share = sizes / times.size
    centred = shapes - (shapes @ share)[:, None]
    spread = centred**2 @ share + 1e-30
    slopes = (means * share) @ centred.T / spread
    best = np.argmax(slopes**2 * spread, axis=1)
    rise = slopes[np.arange(len(best)), best]
    first = means @ share - rise * (shapes[best] @ share)

    baseline = np.where(np.isnan(batch.baseline), first + rise, batch.baseline)
    lost = baseline - first
    lost = np.where(np.abs(lost) > 1e-6, lost, 1e-6)
    if settings.photoactivation:
        depth = -lost / response.start[0]
    elif settings.profile == "axelrod":
        depth = -np.log(np.clip(1 - lost / np.maximum(baseline, 1e-6), 0.02, 0.999))
    else:
        depth = lost / np.maximum(baseline, 1e-6) / response.start[0]
    return Guess(np.exp(log_rates[best]) * settings.radius**2, depth, rise / lost, baseline)


def starts_for(model: str, guess: Guess, settings: Settings, space: Space) -> np.ndarray:
    """Coordinates with shape (curves, starts, parameters), spread over the regimes."""
    D, rate = guess.D, 5 * guess.D / spot_area(settings)
    mobile = guess.mobile_fraction
    if model == "diffusion":
        # The search has seen every D, unless something it leaves out matters.
        plain = not (settings.fix or settings.bounds or settings.fading == "fit")
        kinetics = [{"D": D * factor} for factor in ((1,) if plain else (1, 0.1, 10))]
    elif model == "reaction":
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
    if model != "diffusion":
        mobile = mobile.clip(0.05, 1.2)

    levels = {"depth": guess.depth, "mobile_fraction": mobile, "baseline": guess.baseline}
    values = np.zeros((len(D), len(kinetics), len(space.names)))
    for k, start in enumerate(kinetics):
        for name, value in {**levels, **start}.items():
            values[:, k, space.names.index(name)] = value
    return space.encode(values)
