"""Everything that a user says about an experiment and how to fit it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, get_args

import numpy as np

from ._errors import InputError, choice, flag, number

Geometry = Literal["plane", "sphere", "ball", "line"]
Model = Literal["diffusion", "binding", "two-component", "reaction", "auto"]
Solver = Literal["modal", "scan"]
Scheme = Literal["ufdm", "fdm"]

PROFILES = ("disc", "gaussian", "axelrod")
LENGTHS = ("radius", "effective_radius", "cell_radius")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The keyword arguments that every fit takes. Lengths are in µm, times in seconds.

    Attributes:
        radius: The nominal bleach radius r_n, over which the curve was averaged.
        effective_radius: r_e, the 1/e² radius of the first post-bleach profile.
        profile: `"disc"`, `"gaussian"`, `"axelrod"`, or rows of radius and intensity,
            with 1 for unbleached. The default is `"gaussian"` if r_e is given, else
            `"disc"`.
        geometry: `"plane"`, `"sphere"` (its surface), `"ball"` or `"line"`.
        cell_radius: The radius of the compartment, or the half length of a line.
            The default is unbounded.
        model: `"diffusion"`, `"binding"`, `"two-component"`, `"reaction"`, or `"auto"`
            to rank them all.
        solver: `"modal"`, or `"scan"` to differentiate through the steppers.
        scheme: `"ufdm"`, or `"fdm"` to see what leaving out the flux across does.
        until: Fit only this many seconds after the bleach.
        delay: The time from the bleach, when `profile` held, to time 0.
        fading: The rate at which imaging fades the signal, in 1/s, or `"fit"`.
        photoactivation: The spot was switched on and decays.
        whole_cell: The curve was divided by the signal of the whole compartment.
        baseline: The signal before the bleach, for a curve with no frames from then.
        fix: Values for parameters that are not to be fitted, by name.
        bounds: `(low, high)` by name, with None for a side left free.
        pixel_size: That by which the lengths were measured. A curve needs it only to give
            it an uncertainty.
        uncertainty: One standard deviation of `radius`, `effective_radius`, `cell_radius`
            or `pixel_size`, by name. It widens the intervals.
        bootstrap: The number of resampled curves for a second set of intervals.
        seed: Seeds the bootstrap.
    """

    radius: float
    effective_radius: float | None = None
    profile: Any = None
    geometry: Geometry = "plane"
    cell_radius: float | None = None
    model: Model = "diffusion"
    solver: Solver = "modal"
    scheme: Scheme = "ufdm"
    until: float | None = None
    delay: float = 0.0
    fading: float | Literal["fit"] | None = None
    photoactivation: bool = False
    whole_cell: bool = False
    baseline: float | None = None
    pixel_size: float | None = None
    fix: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, Any] = field(default_factory=dict)
    uncertainty: Mapping[str, float] = field(default_factory=dict)
    bootstrap: int = 0
    seed: int = 0

    def __post_init__(self) -> None:
        for name, options in _CHOICES.items():
            choice(name, getattr(self, name), options)
        # Plain Python values, so that the settings can be compared and saved.
        for name, value in self._checked().items():
            object.__setattr__(self, name, value)
        self._check_combinations()

    def __hash__(self) -> int:
        return hash((self.radius, self.effective_radius, self.model))

    def _checked(self) -> dict[str, Any]:
        checked: dict[str, Any] = {
            "radius": number("radius", self.radius),
            "delay": number("delay", self.delay, zero_allowed=True),
            "profile": _profile(self.profile, self.effective_radius),
            "photoactivation": bool(self.photoactivation),
            "whole_cell": bool(self.whole_cell),
            "fix": checked_fix(self.fix),
            "bounds": checked_bounds(self.bounds),
            "uncertainty": {},
        }
        for name in ("effective_radius", "cell_radius", "until", "baseline", "pixel_size"):
            if (value := getattr(self, name)) is not None:
                dark = name == "baseline" and self.photoactivation
                checked[name] = number(name, value, zero_allowed=dark)
        if self.fading not in (None, "fit"):
            checked["fading"] = number("fading", self.fading, zero_allowed=True)
        for name, value in (self.uncertainty or {}).items():
            choice("uncertainty", name, (*LENGTHS, "pixel_size"))
            checked["uncertainty"][name] = number("uncertainty", value, zero_allowed=True)
        for name in ("bootstrap", "seed"):
            checked[name] = int(number(name, getattr(self, name), zero_allowed=True))
        return checked

    def _check_combinations(self) -> None:
        if self.profile in ("gaussian", "axelrod") and self.effective_radius is None:
            raise InputError(
                f"The {self.profile} profile needs {flag('effective_radius')}, the 1/e² "
                "radius of the spot in the first frame after the bleach."
            )
        if self.effective_radius and not 0.05 <= self.effective_radius / self.radius <= 50:
            raise InputError(
                f"An effective radius of {self.effective_radius:g} is out of proportion "
                f"to a radius of {self.radius:g}. Give both in µm."
            )
        if self.profile == "axelrod" and self.photoactivation:
            raise InputError(
                "The axelrod profile describes a bleach. For photoactivation use "
                "gaussian, disc or a measured profile."
            )
        if self.geometry == "sphere" and self.cell_radius is None:
            raise InputError(f"The sphere geometry needs {flag('cell_radius')}.")
        around = math.pi if self.geometry == "sphere" else 1
        if self.cell_radius and self.cell_radius * around < 1.1 * self.radius:
            raise InputError(
                f"A region of radius {self.radius:g} µm fills a compartment of radius "
                f"{self.cell_radius:g} µm, so nothing is left to recover from. Check "
                f"{flag('cell_radius')}, and that neither is a diameter."
            )
        if self.whole_cell and self.photoactivation:
            raise InputError(f"{flag('whole_cell')} is for a bleach, not an activation.")
        if 0 < self.bootstrap < 100 or self.bootstrap > 100_000:
            raise InputError(f"{flag('bootstrap')} takes 100 to 100000 resamples.")
        for name in self.uncertainty:
            if getattr(self, name) is None:
                raise InputError(f"An uncertainty is given for {flag(name)}, but no value.")


_CHOICES = {
    "geometry": get_args(Geometry),
    "model": get_args(Model),
    "solver": get_args(Solver),
    "scheme": get_args(Scheme),
}


def checked_fix(fix: Mapping[str, Any] | None) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in (fix or {}).items()}
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"fix takes a number for each name, but got {fix}.") from None


def checked_bounds(bounds: Mapping[str, Any] | None) -> dict[str, list[float | None]]:
    try:
        return {
            name: [None if end is None or math.isinf(end) else float(end) for end in (a, b)]
            for name, (a, b) in (bounds or {}).items()
        }
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"bounds takes (low, high) by name, but got {bounds}.") from None


def _profile(profile: Any, effective_radius: float | None) -> str | list[list[float]]:
    if profile is None:
        return "disc" if effective_radius is None else "gaussian"
    if isinstance(profile, str):
        choice("profile", profile, PROFILES)
        return profile
    table = np.asarray(profile, float)
    if table.ndim == 2 and table.shape[0] == 2 != table.shape[1]:
        table = table.T
    if table.ndim != 2 or table.shape[1] != 2 or len(table) < 3:
        raise InputError("A measured profile needs three or more rows of radius, intensity.")
    radii, intensity = table.T
    if not np.isfinite(table).all() or radii[0] < 0 or np.any(np.diff(radii) <= 0):
        raise InputError(
            "The radii of a measured profile must run outwards from the centre, with "
            "no gaps, repeats or negative values."
        )
    if np.ptp(intensity) == 0:
        raise InputError("The measured profile is flat: it shows no spot.")
    return table.tolist()
