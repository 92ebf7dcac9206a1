"""From the settings of a curve to the diffusion problem that they describe."""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._errors import InputError
from .._keywords import require_keywords
from .._models import bleach_profiles
from .._models.ladder import Experiment
from .._models.leaky_response import leaky_response
from .._models.networks.radial_mesh import radial_mesh
from .._models.response import modal_response, scan_response
from .._settings import (
    DEFAULT_WITHOUT_RADIUS,
    HALVES,
    LENGTHS,
    PROFILES,
    SETTING_NAMES,
    Settings,
    require_cell_radius,
)
from .signal import Signal

# Lengths over r_n are rounded to this many decimals, so that like experiments share a table.
_DECIMALS = 12
# A profile that ends outside this range was not divided by its pre-bleach image.
_UNBLEACHED = (0.5, 1.2)
# A profile that ends with more than this share of its depth stops short of the spot's edge.
_STILL_BLEACHED = 0.15
# That is no fault if it has reached this share of the way to the cell's edge.
_WHOLE_CELL = 0.9
# A measured profile is taken to reach about this many times its 1/e² radius.
_PROFILE_REACH = 3


def settings_from(options: Mapping[str, Any]) -> Settings:
    """The checked settings, with a profile that is named by its file read in."""
    require_keywords(options, SETTING_NAMES)
    if options.get("radius") is None and options.get("geometry") == "droplet":
        require_cell_radius("droplet", options.get("cell_radius"))
        options = {**options, "radius": options["cell_radius"]}
    settings = Settings(**{**options, "profile": read_profile(options.get("profile"))})
    settings._require_parameters(
        [n for m in settings._models for n in Signal.of(settings, m).reported]
    )
    return settings


def settings_for_fit(options: Mapping[str, Any]) -> Settings:
    """The checked settings of a fit. With no length and no model named, it is an exponential."""
    is_bare = all(options.get(name) is None for name in (*LENGTHS, "model", "profile", "geometry"))
    return settings_from({**options, "model": DEFAULT_WITHOUT_RADIUS} if is_bare else options)


def read_profile(profile: Any) -> Any:
    """The table in a file that `profile` names, or else `profile` itself."""
    if not isinstance(profile, str | os.PathLike) or profile in PROFILES:
        return profile
    from .._read.companions import profile_table

    return profile_table(profile)


def experiment_of(settings: Settings, traced: Mapping[str, Any] | None = None) -> Experiment:
    """The settings in units of r_n, with any `traced` lengths in place of their own."""
    lengths = {name: getattr(settings, name) for name in LENGTHS} | {"radius": settings._length}
    lengths |= traced or {}

    def relative(name: str) -> Any:
        if lengths[name] is None:
            return math.inf
        ratio = lengths[name] / lengths["radius"]
        return ratio if traced else round(ratio, _DECIMALS)

    profile: bleach_profiles.Profile
    if settings.profile == "disc":
        profile = bleach_profiles.Disc()
    elif settings.profile in HALVES:
        profile = bleach_profiles.Halves(is_bleached=settings.profile == "half")
    elif settings.profile == "gaussian":
        profile = bleach_profiles.Gaussian(relative("effective_radius"))
    elif settings.profile == "axelrod":
        profile = bleach_profiles.Axelrod(relative("effective_radius"))
    else:
        radii, bleached = _measured(settings)
        radii = radii / lengths["radius"]
        profile = bleach_profiles.Measured(radii if traced else tuple(radii), tuple(bleached))

    experiment = Experiment(profile, settings.geometry, relative("cell_radius"))
    return (
        experiment if settings.scheme == "ufdm" else Experiment(profile, "line", experiment.reach)
    )


def spot_area(settings: Settings) -> float:
    """About r_n² + r_e², which over 8 D is about the half time."""
    if isinstance(settings.profile, list):
        return settings._length**2 + settings.profile[-1][0] ** 2 / _PROFILE_REACH**2
    return settings._length**2 + (settings.effective_radius or settings._length) ** 2


def response_of(settings: Settings, is_smooth: bool = False) -> Any:
    """The solved diffusion problem, by the solver that was chosen."""
    if settings._varying:
        return radial_mesh(experiment_of(settings), settings._length)
    if settings.solver == "scan":
        return scan_response(experiment_of(settings))
    return table_of(settings, is_smooth)


def table_of(settings: Settings, is_smooth: bool = False) -> Any:
    """The experiment's response by the modal solver: a `Modal`, or a droplet's `LeakyResponse`."""
    if settings.geometry == "droplet":
        return leaky_response(experiment_of(settings))
    return modal_response(experiment_of(settings), is_smooth)


def _measured(settings: Settings) -> tuple[Any, np.ndarray]:
    """The radii of a measured profile, and the bleached share at each for unit depth."""
    radii, intensity = np.array(settings.profile).T
    outside = intensity[-max(1, len(radii) // 10) :].mean()
    marked = intensity - outside if settings.photoactivation else 1 - intensity
    if not settings.photoactivation and not _UNBLEACHED[0] < outside < _UNBLEACHED[1]:
        raise InputError(
            f"The measured profile ends at an intensity of {outside:.3g}, where "
            "unbleached is 1. Divide it by the pre-bleach image, and let it reach "
            "beyond the spot."
        )
    if marked.max() <= -marked.min():
        raise InputError("The measured profile shows no spot at its centre.")
    stops_short = radii[-1] < _WHOLE_CELL * (settings.cell_radius or math.inf) * (1 + 1e-9)
    if (
        stops_short
        and 1 - outside > _STILL_BLEACHED * marked.max()
        and not settings.photoactivation
    ):
        raise InputError(
            f"The measured profile is still bleached ({outside:.2f}) where it ends, at "
            f"{radii[-1]:g} µm, so the size of the spot is unknown. Measure further "
            "out, or fit a gaussian profile to it with fit_profile."
        )
    return radii, marked / marked.max()
