"""The parts of a result. NaN means unknown, and an infinite end an open interval."""

import math
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np


@dataclass(frozen=True)
class Estimate:
    """A parameter with its 95% interval."""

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


@dataclass(frozen=True)
class Notice:
    """Something to own up to: a stable `code`, and a message that says what to do."""

    code: str
    message: str


@dataclass(frozen=True)
class HalfTime:
    """t½ in seconds, read off the data, and D̃ = (r_n² + r_e²)/(8 t½) in µm²/s."""

    t_half: float = math.nan
    D: float = math.nan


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


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """One fit.

    Attributes:
        name: What was fitted.
        status: `"ok"`, or `"failed"` with the cause first in `warnings`.
        model: The model fitted, or the one that `auto` chose.
        parameters: Each estimate, by name.
        half_time: The half-time formula, for comparison.
        warnings: What limits the result.
        correlations: Between the fitted parameters, by name and name.
        measured: Figures read off the data, such as `bleach_depth` and `noise`.
        settings: What was assumed.
        notes: What was decided on the way from the input to the curve.
        group: The condition that the cell belongs to.
        shared: The parameters that a joint fit held in common with other curves.
        ranking: For `auto`, every model from best to worst.
        bootstrap: The estimates again, with bootstrap intervals, if asked for.
        curve: The data and the fit.
        rings: For a movie, the profiles and pictures.
    """

    name: str
    status: Literal["ok", "failed"]
    model: str
    parameters: dict[str, Estimate]
    half_time: HalfTime = HalfTime()
    warnings: tuple[Notice, ...] = ()
    correlations: dict[str, dict[str, float]] = field(default_factory=dict)
    measured: dict[str, float] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    group: str = ""
    shared: tuple[str, ...] = ()
    ranking: tuple[Rank, ...] = ()
    bootstrap: dict[str, Estimate] = field(default_factory=dict)
    curve: Curve | None = None
    rings: Rings | None = None
