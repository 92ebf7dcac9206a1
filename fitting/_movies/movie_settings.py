"""What a user says about a movie. Its lengths are measured, so none is required."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, get_args

from .._choices import Symmetry
from .._errors import InputError, choice, flag, number
from .._keywords import require_keywords
from .._models.kinetic_model import KineticModel
from .._settings import SETTING_NAMES, CommonSettings, require_bleach_for_axelrod, settings_among

# What a curve must be told, and a movie shows for itself.
_SHOWN_BY_A_MOVIE = ("effective_radius", "baseline", "whole_cell")


@dataclass(frozen=True, kw_only=True)
class MovieSettings(CommonSettings):
    """The common settings, and those of a movie alone.

    Attributes:
        symmetry: Rings, the cell's own shape, or whichever suits the movie.
        radius: That of the region whose curve is reported, in µm.
        is_axelrod: Give r_e and K for Axelrod's form and not for a Gaussian.
        fading: The rate at which a droplet fades in 1/s, to override the one that is measured.
    """

    symmetry: Symmetry = "auto"
    radius: float | None = None
    is_axelrod: bool = False
    fading: float | None = None

    def _check_varying(self) -> None:
        if (model := self._varying) is None:
            return
        model._require_places(["x", "y", "r", "brightness"], "a flat movie")
        others = {
            self._option_that_needs_rings: True,
            "--symmetry radial": self.symmetry == "radial",
            "--photoactivation": self.photoactivation,
        }
        for option in (option for option, is_given in others.items() if option and is_given):
            raise InputError(
                f"The {model.name} model follows a bleach in the cell's own shape. "
                f"Leave out {option}."
            )

    def _checked(self) -> dict[str, Any]:
        choice("symmetry", self.symmetry, get_args(Symmetry))
        radius = None if self.radius is None else number("radius", self.radius)
        fading = None if self.fading is None else number("fading", self.fading, zero_allowed=True)
        if self.geometry == "droplet" and self.symmetry != "auto":
            raise InputError(f"A droplet takes any bleach, so leave out {flag('symmetry')}.")
        return super()._checked() | {"radius": radius, "fading": fading}

    @property
    def _option_that_needs_rings(self) -> str | None:
        if self.geometry in ("sphere", "ball"):
            return f"--geometry {self.geometry}"
        if self.scheme == "fdm":
            return "--scheme fdm"
        is_bounded = self.cell_radius is not None and self.geometry != "droplet"
        return "--cell-radius" if is_bounded else None

    @property
    def _is_left_to_us(self) -> bool:
        """Whether the user chose nothing of the model, so that one which fails may be dropped."""
        return self._is_model_unchosen and self.scheme == "ufdm" and not (self.fix or self.bounds)

    @property
    def _may_be_a_droplet(self) -> bool:
        """Whether it is a geometry that a droplet could be mistaken for."""
        return self.geometry in ("plane", "ball") and not self.photoactivation

    def _record(self) -> dict[str, Any]:
        record = super()._record() | {"profile": "movie"}
        del record["is_axelrod"]
        return record


def movie_units(model: KineticModel) -> dict[str, str]:
    """The parameters of a movie's fit, with their units."""
    return model._units | {"mobile_fraction": ""}


def movie_settings_from(options: Mapping[str, Any]) -> tuple[MovieSettings, list[str]]:
    """The checked settings, and the names of any options that do not apply to a movie."""
    require_keywords(options, (*SETTING_NAMES, "symmetry"))
    given = settings_among(options) | {"symmetry": options.get("symmetry", "auto")}
    if set(given.get("uncertainty", ())) - {"pixel_size"} or given.get("bootstrap"):
        raise InputError(
            f"A movie takes no {flag('bootstrap')}, and {flag('uncertainty')} only for "
            "pixel_size, as its other lengths are measured."
        )
    if given.get("flip"):
        raise InputError(f"{flag('flip')} is for tables. Export the mean of each region to one.")
    is_axelrod = isinstance(given.get("profile"), str) and given["profile"] == "axelrod"
    if is_axelrod:
        require_bleach_for_axelrod(given.pop("profile"), bool(given.get("photoactivation")))
    unused = [name for name in (*_SHOWN_BY_A_MOVIE, "profile", "seed") if name in given]
    if "fading" in given and (given["fading"] == "fit" or given.get("geometry") != "droplet"):
        unused.append("fading")
    settings = MovieSettings(
        is_axelrod=is_axelrod, **{k: v for k, v in given.items() if k not in unused}
    )
    settings._require_parameters([name for m in settings._models for name in movie_units(m)])
    settings._check_varying()
    return settings, unused
