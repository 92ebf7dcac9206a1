"""Where to start: a search over every time scale, on a coarse copy of the curve."""

import functools
import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._judge.doubts import COMPLETE, TOO_FAST
from .._measure.unfading import MOST_LOG_FADING, unfading
from .._models.in_droplet import BALANCED_BIOT, InDroplet
from .._models.kinetic_model import RATE_FACTOR, KineticModel
from .._models.kinetics import DIFFUSION
from .._models.ladder import TAU
from .._models.leaky_response import LeakyResponse
from .._models.networks.network import Network
from .._settings import Settings
from .batch import Batch
from .experiment import spot_area, table_of
from .steady_pattern import starts_with_pattern

# So many bins of frames are enough to find a start.
_BINS = 20
# This step in log D places the start within a descent's reach.
_LOG_STEP = 0.2
# The smallest D that is tried has this D t/area at the last frame.
_SLOWEST = 1e-4
# The largest has this D t/area at the second frame.
_FASTEST = 30
# What is left of the signal under an Axelrod bleach is guessed to lie in this range.
_AXELROD_LEFT = (0.02, 0.999)
# A richer model starts with a plausible mobile fraction, whatever plain diffusion gave.
_MOBILE_STARTS = (0.05, 1.2)
# It then also starts from the D that suits such a fraction, which a guess holds under this name.
_PLAUSIBLE_D = "plausible D"
# A droplet also starts nearly sealed and nearly open, by these factors on its permeability.
_PERMEABILITY_STARTS = (0.03, 30)
# Keeps the log of a normalised signal finite.
_DARKEST = 1e-3
_LOG_TAU = np.log(TAU)


@functools.lru_cache(maxsize=64)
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
        would_show: For each recovery, whether the frames hold both its rise and its end.
        half_area: D t½ of plain diffusion in µm², or NaN where the depth or a leak moves it.
    """

    firsts: np.ndarray
    scores: np.ndarray
    tried: list[list[float]]
    marked: float
    would_show: np.ndarray
    half_area: float


def screen_for(times: np.ndarray, settings: Settings) -> Screen:
    before = int(times.searchsorted(0))
    after = times[before:]
    firsts, sizes = bins_of(len(after))
    middles = np.add.reduceat(after, firsts) / sizes
    elapsed = middles + settings.delay

    if settings.profile == "other-half":  # It takes the start of the bleached half.
        settings = replace(settings, profile="half")
    response = table_of(settings)
    area = spot_area(settings)
    if isinstance(response, LeakyResponse):
        response = response.near(BALANCED_BIOT)
    log_D = np.arange(
        math.log(_SLOWEST * area / elapsed[-1]), math.log(_FASTEST * area / elapsed[1]), _LOG_STEP
    )
    log_tau = log_D[:, None] + np.log(np.maximum(elapsed, 1e-300) / settings._length**2)
    shapes = np.interp(log_tau, _LOG_TAU, response.recovered[0] / response.start[0])

    share = sizes / len(after)
    means = shapes @ share
    centred = shapes - means[:, None]
    spreads = np.sqrt(centred**2 @ share + 1e-24)
    scores = np.vstack([centred / spreads[:, None], np.ones(len(sizes))]) / len(after)
    if isinstance(settings.fading, float):
        scores *= unfading(settings.fading, middles)
    tried = np.array([log_D, spreads, means]).T.tolist()
    final = response.recovered[0, -1] / response.start[0]
    would_show = (shapes[:, -1] > COMPLETE * final) & (shapes[:, 1] < TOO_FAST * final)
    is_fixed = settings.profile != "axelrod" and settings.geometry != "droplet"
    half_area = _half_tau(response.recovered[0]) * settings._length**2 if is_fixed else math.nan
    return Screen(before + firsts, scores.T, tried, float(response.start[0]), would_show, half_area)


def _half_tau(recovered: np.ndarray) -> float:
    """The τ of half recovery, by a parabola through the three nearest entries of the table."""
    k = int(np.argmax(recovered / recovered[-1] > 0.5))
    shares = recovered[k - 1 : k + 2] / recovered[-1]
    logs = _LOG_TAU[k - 1 : k + 2]
    first, second = np.diff(logs) / np.diff(shares)
    bend = (second - first) / (shares[2] - shares[0])
    return math.exp(logs[0] + (0.5 - shares[0]) * (first + (0.5 - shares[1]) * bend))


def guesses_for(screen: Screen, batch: Batch, settings: Settings) -> list[list[dict[str, float]]]:
    """First guesses for each curve. If fading is fitted, a second takes the late decline for it."""
    guesses = [[guess] for guess in guess_diffusion(screen, batch, settings)]
    if settings.fading != "fit" or settings.photoactivation:
        return guesses
    late = slice((batch.before + len(batch.times)) // 2, None)
    slopes = np.polyfit(batch.times[late], np.log(batch.signals[:, late].clip(_DARKEST)).T, 1)[0]
    rates = (-slopes).clip(0, MOST_LOG_FADING / np.abs(batch.times).max())
    unfaded = batch._replace(signals=batch.signals * unfading(rates, batch.times))
    for own, guess, rate in zip(
        guesses, guess_diffusion(screen, unfaded, settings), rates, strict=True
    ):
        if rate:
            own.append(guess | {"fading": float(rate)})
    return guesses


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
            depth = -math.log(np.clip(1 - lost, *_AXELROD_LEFT))
        else:
            depth = (-lost if settings.photoactivation else lost) / screen.marked
        levels = {"depth": depth, "mobile_fraction": rise / lost, "baseline": baseline}
        guess = {"D": math.exp(log_D), **levels, "fading": 0.0, "spill": 0.0}
        if rise / lost > _MOBILE_STARTS[1]:
            guess[_PLAUSIBLE_D] = _plausible_D(screen, scores[row], baseline) or guess["D"]
        if settings.geometry == "droplet":
            guess["permeability"] = BALANCED_BIOT * guess["D"] / (settings.cell_radius or 1)
        guesses.append(guess)
    return guesses


def _plausible_D(screen: Screen, scores: np.ndarray, baseline: float) -> float | None:
    """The best that needs no more to move than was bleached. An unfinished curve seems to."""
    log_D, spreads, means = np.transpose(screen.tried)
    rises = scores[:-1] / spreads
    lost = baseline - (scores[-1] - rises * means)
    merits = np.abs(scores[:-1]) * (np.abs(rises) <= _MOBILE_STARTS[1] * np.abs(lost))
    return math.exp(log_D[merits.argmax()]) if merits.any() else None


def starts_for(
    model: KineticModel, guess: dict[str, float], settings: Settings
) -> list[dict[str, float]]:
    """Starts that are spread over the model's regimes."""
    # The screen has seen every D, unless something that it leaves out matters.
    if model is DIFFUSION and not (settings.fix or settings.bounds or settings.fading == "fit"):
        return [guess]
    starts = starts_about(model, guess, spot_area(settings))
    if isinstance(model, Network) and model._varies:
        return starts_with_pattern(model, starts, settings)
    return starts


def starts_about(
    model: KineticModel, guess: dict[str, float], area: float
) -> list[dict[str, float]]:
    """The model's own starts, for a `guess` of plain diffusion in a spot of this `area`."""
    D = guess["D"]
    if isinstance(model, InDroplet):
        others = [guess | {"permeability": guess["permeability"] * f} for f in _PERMEABILITY_STARTS]
        starts = starts_about(model.kinetics, guess, area)
        return starts + others if model._is_plain else starts
    if model._is_plain:
        return [{**guess, "D": D * factor} for factor in (1, 0.1, 10)]
    mobile = float(np.clip(guess["mobile_fraction"], *_MOBILE_STARTS))
    D = guess.get(_PLAUSIBLE_D, D)
    starts = model.starts(D, RATE_FACTOR * D / area)
    return [{**guess, "mobile_fraction": mobile, **start} for start in starts]
