"""The curve that a microscope records, from the settings and the parameters."""

import math
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import InputError
from .._models import bleach_profiles
from .._models.kinetic_model import KINETICS, NEVER, Frames, Values
from .._models.ladder import Experiment
from .._models.response import Response, modal_response, scan_response
from .._settings import Settings

UNITS = {
    "D": "µm²/s",
    "D_slow": "µm²/s",
    "D_effective": "µm²/s",
    "k_on": "1/s",
    "k_off": "1/s",
    "fading": "1/s",
}


@dataclass(frozen=True)
class Signal:
    """F = baseline exp(-fading t) (1 - depth (mobile left(t) + (1 - mobile) left(0))).

    It holds only what changes the computation, so equal ones share a compilation.
    """

    model: str
    fades: bool = False
    photoactivation: bool = False
    whole_cell: bool = False

    @classmethod
    def of(cls, settings: Settings, model: str) -> "Signal":
        whole_cell = settings.whole_cell and settings.cell_radius is not None
        return cls(model, settings.fading is not None, settings.photoactivation, whole_cell)

    @property
    def parameters(self) -> tuple[str, ...]:
        levels = ("depth", "mobile_fraction", "baseline")
        return KINETICS[self.model].parameters + levels + ("fading",) * self.fades

    def __call__(self, values: Values, frames: Frames) -> Array:
        response = frames.response
        amounts = bleach_profiles.mix(values["depth"], len(response.start))
        recovered = KINETICS[self.model].recovered(values, amounts, frames)
        marked = jnp.sum(amounts * response.start) - values["mobile_fraction"] * recovered
        if self.photoactivation:
            after = values["baseline"] + marked
        else:
            after = values["baseline"] * (1 - marked)
        if self.whole_cell:
            after /= 1 - jnp.sum(amounts * response.cell_mean)
        signal = jnp.where(jnp.less(frames.times, 0), values["baseline"], after)
        return signal * jnp.exp(-values["fading"] * frames.times) if self.fades else signal


def experiment_of(settings: Settings) -> Experiment:
    """The settings in units of r_n. Rounding lets similar experiments share a table."""

    def relative(length: float | None) -> float:
        return math.inf if length is None else round(length / settings.radius, 12)

    profile: bleach_profiles.Profile
    if settings.profile == "disc":
        profile = bleach_profiles.Disc()
    elif settings.profile == "gaussian":
        profile = bleach_profiles.Gaussian(relative(settings.effective_radius))
    elif settings.profile == "axelrod":
        profile = bleach_profiles.Axelrod(relative(settings.effective_radius))
    else:
        profile = _measured(settings)

    cell_radius = relative(settings.cell_radius)
    if settings.scheme == "ufdm":
        return Experiment(profile, settings.geometry, cell_radius)
    return Experiment(profile, "line", Experiment(profile, settings.geometry, cell_radius).reach)


def spot_area(settings: Settings) -> float:
    """About r_n² + r_e², which over 8 D is about the half time."""
    if isinstance(settings.profile, list):
        return settings.radius**2 + settings.profile[-1][0] ** 2 / 9
    return settings.radius**2 + (settings.effective_radius or settings.radius) ** 2


def response_of(settings: Settings) -> Response:
    solve = modal_response if settings.solver == "modal" else scan_response
    return solve(experiment_of(settings))


def frames_of(times: np.ndarray, settings: Settings) -> Frames:
    elapsed = np.maximum(times + settings.delay, math.exp(NEVER))
    return Frames(times, np.log(elapsed), 2 * np.log(settings.radius), response_of(settings))


def _measured(settings: Settings) -> bleach_profiles.Measured:
    radii, intensity = np.array(settings.profile).T
    outside = intensity[-max(1, len(radii) // 10) :].mean()
    marked = intensity - outside if settings.photoactivation else 1 - intensity
    if not settings.photoactivation and not 0.5 < outside < 1.2:
        raise InputError(
            f"The measured profile ends at an intensity of {outside:.3g}, where "
            "unbleached is 1. Divide it by the pre-bleach image, and let it reach "
            "beyond the spot."
        )
    if marked.max() <= -marked.min():
        raise InputError("The measured profile shows no spot at its centre.")
    reach = (settings.cell_radius or math.inf) * (1 + 1e-9)
    if (
        radii[-1] < 0.9 * reach
        and 1 - outside > 0.15 * marked.max()
        and not settings.photoactivation
    ):
        raise InputError(
            f"The measured profile is still bleached ({outside:.2f}) where it ends, at "
            f"{radii[-1]:g} µm, so the size of the spot is unknown. Measure further "
            "out, or fit a gaussian profile to it with fit_profile."
        )
    return bleach_profiles.Measured(tuple(radii / settings.radius), tuple(marked / marked.max()))
