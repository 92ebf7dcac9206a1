"""The parts of a result. NaN means unknown, and an infinite end an open interval."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

EventKind = Literal["bleach", "activation", "FLIP", "recruitment", "jump", "blinded"]
# What the measured region does from time 0.
Course = Literal["recovery", "loss", "recruitment"]


@dataclass(frozen=True)
class Estimate:
    """A parameter with its 95% interval.

    Attributes:
        value: The best fit, or NaN if it is unknown.
        low: The lower end of the interval, or -inf if the data set none.
        high: The upper end, or inf.
        unit: Of all the numbers here.
        standard_error: From the curvature at the minimum.
        fixed: Whether it was held and not fitted.

    Example:
        >>> fitting.Estimate(value=2.0, low=1.5).is_open
        True
    """

    value: float = math.nan
    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    standard_error: float = math.nan
    fixed: bool = False

    @property
    def is_open(self) -> bool:
        """Whether the interval lacks an end, so that `value` is not to be quoted."""
        return math.isinf(self.low) or math.isinf(self.high)


@dataclass(frozen=True, eq=False)
class Field:
    """A parameter that is an array, with a 95% band that holds for each node alone.

    Attributes:
        value: The best fit.
        low: The lower edge of the band, or -inf where the data set none.
        high: The upper edge, or inf.
        unit: Of those three.
        smoothing: The strength that the data chose, or 0 if it was not smoothed.
        resolved: About how many independent numbers of it the data determine.

    Example:
        >>> x = np.linspace(0, 1, 40)
        >>> y = 2 + np.sin(3 * x) + np.random.default_rng(0).normal(0, 0.01, 40)
        >>> inference = fitting.Inference(lambda f: f, y, {"f": np.ones(40)}, smooth="f")
        >>> inference.fit().fields["f"].value[[0, 20]].round(1)
        array([2., 3.])
    """

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    unit: str = ""
    smoothing: float = 0.0
    resolved: float = math.nan


@dataclass(frozen=True)
class Notice:
    """A warning or a failure: a stable `code`, and a `message` that ends with any `remedy`."""

    code: str
    message: str
    remedy: str = ""

    @property
    def finding(self) -> str:
        return self.message.removesuffix(self.remedy).strip()


@dataclass(frozen=True)
class Event:
    """Something that happened in a recording.

    Attributes:
        kind: A jump is one of the focus or the stage. `blinded` marks the last frame that was.
        time: In seconds, on the clock of the result's curve.
        frame: Counted from 1.
    """

    kind: EventKind
    time: float
    frame: int


@dataclass(frozen=True)
class HalfTime:
    """t½ in seconds, read off the data, and D̃ = (r_n² + r_e²)/(8 t½) in µm²/s.

    If no plateau was reached, t½ `is_lower_limit`, and D̃ an upper one.
    """

    t_half: float = math.nan
    D: float = math.nan
    is_lower_limit: bool = False


@dataclass(frozen=True, eq=False)
class Curve:
    """The normalised data and the fit, with the half width of its 95% band, and any weights."""

    times: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray
    band: np.ndarray
    weights: np.ndarray | None = None

    @property
    def residuals(self) -> np.ndarray:
        return self.observed - self.fitted

    @property
    def r_squared(self) -> float:
        """The share of the variance after the bleach that the fit explains."""
        after = self.times >= 0
        variance = self.observed[after].var() if after.any() else 0
        return float(1 - np.mean(self.residuals[after] ** 2) / variance) if variance else math.nan


@dataclass(frozen=True, eq=False)
class RawCurve:
    """The region's `counts` as they were read, and the `gains` that they were divided by to
    undo the fading. Each has a value for every point of the curve."""

    counts: np.ndarray
    gains: np.ndarray


@dataclass(frozen=True)
class Preparation:
    """What was done to a table's counts before they were scaled."""

    subtracted_background: bool = False
    divided_by_reference: bool = False
    dropped_first_frames: bool = False

    @property
    def is_corrected(self) -> bool:
        return self.subtracted_background or self.divided_by_reference


@dataclass(frozen=True)
class Levels:
    """What it takes to read a curve at any time. Each error is one standard deviation.

    Attributes:
        start: The signal at the bleach.
        baseline: The signal before it, or NaN.
        fading: The rate at which the signal fades, in 1/s.
        noise: A frame's own error.
        wander: How far slower errors move the signal over the recording.
    """

    start: float = math.nan
    start_error: float = math.nan
    baseline: float = math.nan
    baseline_error: float = math.nan
    fading: float = 0.0
    fading_error: float = 0.0
    noise: float = math.nan
    wander: float = 0.0


@dataclass(frozen=True, eq=False)
class Measurement:
    """What a curve says with no model. No figure here rests on one shape of recovery.

    Attributes:
        t_half: When half of all that will recover has done so, in seconds from the bleach.
        mobile_fraction: The share of the molecules that move.
        depth: The share of the region's signal that the bleach took.
        regained: The share of that which has come back by the time `at`.
        at: In seconds from the first frame after the bleach.
        complete: About how much of the recovery is over at the last frame.
        levels: Those that `regained` is read between.
        smooth: The curve without its noise, at each frame.
        is_quoted: Whether the result gives these figures as its own, and not a model's.
    """

    t_half: Estimate
    mobile_fraction: Estimate
    depth: Estimate
    regained: Estimate
    at: float
    complete: float
    levels: Levels
    smooth: np.ndarray
    is_quoted: bool = False


@dataclass(frozen=True)
class Rank:
    """A model's place: its BIC above the best one's, and its share of the evidence."""

    model: str
    delta_bic: float
    weight: float


@dataclass(frozen=True, eq=False)
class Rings:
    """What a movie showed: pictures, and the profile over time with its fit.

    Attributes:
        radii: The middle of each ring in µm.
        times: The time of each row of `observed` and `fitted`.
        observed: The normalised mean of each ring.
        fitted: The model for it.
        pictures: A few frames, made small.
        picture_times: The time of each.
        extent: Their left, right, bottom and top in µm from the spot's centre.
        mask: For each of their pixels: 0 outside the cell, 1 inside, 2 if it was used.
    """

    radii: np.ndarray
    times: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray
    pictures: np.ndarray
    picture_times: np.ndarray
    extent: np.ndarray
    mask: np.ndarray


@dataclass(frozen=True, eq=False)
class ModeRates:
    """How the strongest modes of a movie decay, and the pictures of its fit.

    Attributes:
        eigenvalues: Of each mode in 1/µm².
        rates: That of one exponential through the mode's data, in 1/s.
        low: The lower end of its 95% interval.
        high: The upper end.
        fitted_rates: That of one exponential through the fit.
        fitted_pictures: The model for each picture from after the bleach.
    """

    eigenvalues: np.ndarray
    rates: np.ndarray
    low: np.ndarray
    high: np.ndarray
    fitted_rates: np.ndarray
    fitted_pictures: np.ndarray


@dataclass(frozen=True, eq=False)
class Regions:
    """Where a movie's curve was measured, and what was read there.

    Lengths are in µm, or in pixels if the movie has no pixel size.

    Attributes:
        pictures: A few frames as they were taken, cut to the bleach's surroundings.
        picture_times: The time of each.
        extent: Their left, right, bottom and top from the centre of the bleach.
        region: The mask of the pixels whose curve is reported, where they lay before the bleach.
        reference: That of the pixels which show the fading.
        background: That of those which gave the dark level.
        outline: That of the bleached body.
        shifts: How far the body has moved in each picture, down and across.
        raw: A row each for the mean counts in the region, reference and background, with a
            column for each point of the curve. NaN marks one that there is not.
        kymograph: For a thread, its light by time and position.
        kymograph_times: The time of each of its rows.
        positions: The distance of each of its columns from the bleach.
    """

    pictures: np.ndarray
    picture_times: np.ndarray
    extent: np.ndarray
    region: np.ndarray
    reference: np.ndarray
    background: np.ndarray
    outline: np.ndarray
    shifts: np.ndarray
    raw: np.ndarray
    kymograph: np.ndarray | None = None
    kymograph_times: np.ndarray | None = None
    positions: np.ndarray | None = None
