"""Everything that a user says about an experiment and how to fit it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, get_args

import numpy as np

from ._arrays import as_numbers
from ._choices import Geometry, Scheme, Solver
from ._errors import InputError, choice, flag, number
from ._models.in_droplet import in_droplet
from ._models.kinetic_model import KineticModel, check_decay, check_names
from ._models.kinetics import BUILT_IN, DIFFUSION
from ._models.networks.network import NEEDS_PYTHON, Network
from ._models.networks.scheme_file import names_a_scheme, network_from, read_scheme
from ._models.networks.sites import SITES
from ._optimise.space import require_known

Model = str | KineticModel
Fading = float | Literal["fit"] | None


class _Unchosen(str):
    """A default that a call can tell from the same word given on purpose."""


EXPONENTIAL = "reaction"
# A fit that was not told its model quotes the measurement, and adds D.
DEFAULT_MODEL = _Unchosen("diffusion")
# With no radius it adds a rate.
DEFAULT_WITHOUT_RADIUS = _Unchosen(EXPONENTIAL)
_OTHER_NAMES = {"exponential": EXPONENTIAL}
_RESERVED_NAMES = (*BUILT_IN, *_OTHER_NAMES, "auto")
# A user's own model may still be called sites, as some were before that one was built in.
MODEL_NAMES = (*_RESERVED_NAMES, SITES.name)
HALVES = ("half", "other-half")
PROFILES = ("disc", "gaussian", "axelrod", *HALVES)
LENGTHS = ("radius", "effective_radius", "cell_radius")
# An r_e/r_n outside this range is a slip of units, and beyond what the meshes resolve.
WIDTH_RATIOS = (0.05, 50)
# A compartment must reach this many region radii, or there is nothing to recover from.
LEAST_REACH = 1.1
# Fewer resamples cannot place a 2.5% tail, and more only take time.
_RESAMPLES = (100, 100_000)
# Words that a model's parameter cannot take, as calls and results use them.
_RESERVED = "t noise depth mobile_fraction frames frame_interval targets D_effective spill"


@dataclass(frozen=True, kw_only=True)
class CommonSettings:
    """What the fits of curves and of movies have in common. `Settings` describes each."""

    geometry: Geometry = "plane"
    cell_radius: float | None = None
    model: Model = DEFAULT_MODEL
    solver: Solver = "modal"
    scheme: Scheme = "ufdm"
    until: float | None = None
    at: float | None = None
    delay: float = 0.0
    photoactivation: bool = False
    pixel_size: float | None = None
    fix: Mapping[str, float] = field(default_factory=dict)
    bounds: Mapping[str, Any] = field(default_factory=dict)
    uncertainty: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name, options in (("geometry", Geometry), ("solver", Solver), ("scheme", Scheme)):
            choice(name, getattr(self, name), get_args(options))
        # Plain Python values, so that the settings can be compared and saved.
        for name, value in self._checked().items():
            object.__setattr__(self, name, value)
        if self.geometry == "droplet" and (self.solver, self.scheme) != ("modal", "ufdm"):
            raise InputError(
                f"A droplet is solved by its modes, so leave out {flag('solver')} and "
                f"{flag('scheme')}."
            )

    def _checked(self) -> dict[str, Any]:
        checked: dict[str, Any] = {
            "model": checked_model(self.model),
            "delay": number("delay", self.delay, zero_allowed=True),
            "photoactivation": bool(self.photoactivation),
            "fix": checked_fix(self.fix),
            "bounds": checked_bounds(self.bounds),
            "uncertainty": {},
        }
        for name in ("cell_radius", "until", "at", "pixel_size"):
            if (value := getattr(self, name)) is not None:
                checked[name] = number(name, value)
        for name, value in (self.uncertainty or {}).items():
            choice("uncertainty", name, (*LENGTHS, "pixel_size"))
            checked["uncertainty"][name] = number("uncertainty", value, zero_allowed=True)
        return checked

    @property
    def _models(self) -> list[KineticModel]:
        """The models to fit: one, or for `auto` all the built-in ones."""
        return [self._placed(model) for model in models_of(self.model)]

    @property
    def _varying(self) -> Network | None:
        """The model, if its rates differ from place to place."""
        model = models_of(self.model)[0]
        return model if isinstance(model, Network) and model._varies else None

    @property
    def _is_model_unchosen(self) -> bool:
        return isinstance(self.model, _Unchosen)

    @property
    def _quotes_measurement(self) -> bool:
        """To hold or bound a parameter is to choose its model."""
        is_constrained = bool({*self.fix, *self.bounds} - {"fading"})
        return self._is_model_unchosen and not is_constrained

    @property
    def _plain_model(self) -> KineticModel:
        return self._placed(DIFFUSION)

    def _placed(self, model: KineticModel) -> KineticModel:
        return in_droplet(model) if self.geometry == "droplet" else model

    def _record(self) -> dict[str, Any]:
        """As a result keeps them, with the model by name, and any network as it was written."""
        record = {**_DEFAULTS, **vars(self), "model": name_of(self.model)}
        if isinstance(self.model, Network):
            record["network"] = self.model._written
        return record | ({"rates_vary": True} if self._varying else {})

    def _require_parameters(self, names: Collection[str]) -> None:
        """Refuse to fix or bound a parameter that is not among these."""
        require_known(list(dict.fromkeys(names)), self.fix, self.bounds)


@dataclass(frozen=True, kw_only=True)
class Settings(CommonSettings):
    """The keywords that describe an experiment and its fit, in µm and seconds.

    Attributes:
        radius: The nominal bleach radius r_n in µm, over which the curve was averaged.
            In a droplet the default is all of it. Without one, a fit gives t½ and the mobile
            fraction but no D.
        effective_radius: r_e in µm, the 1/e² radius of the first post-bleach profile.
        profile: `"disc"`, `"gaussian"`, `"axelrod"`, or rows of radius and intensity,
            with 1 for unbleached. The default is `"gaussian"` if r_e is given, else
            `"disc"`. For a half-bleached droplet, `"half"` is the curve of the bleached
            half and `"other-half"` that of the rest.
        geometry: `"plane"`, `"sphere"` (its surface), `"ball"`, `"line"`, or `"droplet"`:
            a ball that exchanges with its surroundings, which adds `permeability` in µm/s.
        cell_radius: The radius of the compartment in µm, or the half length of a line.
            The default is unbounded.
        model: A `Network`, a .toml file that holds one, any `KineticModel`, or the name of a
            built-in one such as `"diffusion"` or `"binding"`. A fit also takes `"auto"`, which
            ranks the built-in mechanisms, and a movie `"sites"`.
            Unless one is named, t½ and the mobile fraction are measured, with no assumed shape.
        solver: `"modal"`, or `"scan"` to check that by time steps. A curve's gradient then passes
            through them, while a movie only reads the rates of its modes from them.
        scheme: `"ufdm"`, or `"fdm"` to see what leaving out the flux across does.
        until: Fit only this many seconds after the bleach.
        at: The time in seconds at which the share `regained` is taken. The default is the
            last tenth of the recording.
        delay: The seconds from the bleach, when `profile` held, to time 0.
        fading: The rate at which imaging fades the signal, in 1/s, or `"fit"`.
        photoactivation: The spot was switched on and decays.
        whole_cell: The curve was divided by the signal of the whole compartment.
        flip: The bleach goes on from time 0, and the curve shows the loss of signal elsewhere.
            Its half time is measured, and no model is fitted.
        baseline: The signal before the bleach, for a curve with no frames from then.
        fix: Values for parameters that are not to be fitted, by name.
        bounds: `(low, high)` by name, with None for a side left free.
        pixel_size: The size in µm of the pixels in which the lengths were measured. A
            curve needs it only to give it an uncertainty.
        uncertainty: One standard deviation of `radius`, `effective_radius`, `cell_radius`
            or `pixel_size`, by name. It widens the intervals.
        bootstrap: The number of resampled curves for a second set of intervals.
        seed: Seeds the bootstrap.

    Example:
        >>> fitting.Settings(radius=1.0, effective_radius=1.5).profile
        'gaussian'
    """

    radius: float | None = None
    effective_radius: float | None = None
    profile: Any = None
    fading: Fading = None
    whole_cell: bool = False
    baseline: float | None = None
    bootstrap: int = 0
    seed: int = 0
    flip: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_combinations()

    def __hash__(self) -> int:
        return hash((self.radius, self.effective_radius, self.model))

    def _checked(self) -> dict[str, Any]:
        checked = {
            "radius": None if self.radius is None else number("radius", self.radius),
            **super()._checked(),
            "profile": checked_profile(self.profile, self.effective_radius),
            "whole_cell": bool(self.whole_cell),
            "flip": bool(self.flip),
        }
        if self.geometry == "droplet" and self.radius is not None:  # Nothing beyond it is bright.
            checked["radius"] = min(checked["radius"], checked.get("cell_radius", math.inf))
        for name in ("effective_radius", "baseline"):
            if (value := getattr(self, name)) is not None:
                dark = name == "baseline" and self.photoactivation
                checked[name] = number(name, value, zero_allowed=dark)
        if self.fading not in (None, "fit"):
            checked["fading"] = number("fading", self.fading, zero_allowed=True)
        for name in ("bootstrap", "seed"):
            checked[name] = int(number(name, getattr(self, name), zero_allowed=True))
        return checked

    @property
    def _length(self) -> float:
        """r_n, or with none any length, as the model then has no use for it."""
        return 1.0 if self.radius is None else self.radius

    @property
    def _models(self) -> list[KineticModel]:
        if self.model == "auto" and self.radius is None:
            return [model for model in BUILT_IN.values() if not model._is_spatial]
        return super()._models

    def _check_combinations(self) -> None:
        self._check_mesh()
        lengths = self.effective_radius or self.cell_radius or self.profile != "disc"
        if self.radius is None and (lengths or any(m._is_spatial for m in self._models)):
            raise InputError(
                f"This needs {flag('radius')}, the radius of the bleached region in µm. An "
                "exponential needs no length at all: it is --model reaction."
            )
        if self.profile in ("gaussian", "axelrod") and self.effective_radius is None:
            raise InputError(
                f"The {self.profile} profile needs {flag('effective_radius')}, the 1/e² "
                "radius of the spot in the first frame after the bleach."
            )
        narrowest, widest = WIDTH_RATIOS
        if (
            self.effective_radius
            and not narrowest <= self.effective_radius / self._length <= widest
        ):
            raise InputError(
                f"An effective radius of {self.effective_radius:g} is out of proportion "
                f"to a radius of {self.radius:g}. Give both in µm."
            )
        require_bleach_for_axelrod(self.profile, self.photoactivation)
        require_cell_radius(self.geometry, self.cell_radius)
        if not self._fills_droplet:
            require_room(self._length, self.cell_radius, self.geometry)
        self._check_halves()
        if self.whole_cell and self.photoactivation:
            raise InputError(f"{flag('whole_cell')} is for a bleach, not an activation.")
        if self.flip and (self.photoactivation or self.fading == "fit"):
            raise InputError(
                f"A FLIP curve only falls, so it takes no {flag('photoactivation')}, and its "
                "fading cannot be fitted. Divide it by another cell, or give the rate."
            )
        fewest, most = _RESAMPLES
        if self.bootstrap and not fewest <= self.bootstrap <= most:
            raise InputError(f"{flag('bootstrap')} takes {fewest} to {most} resamples.")
        for name in self.uncertainty:
            if getattr(self, name) is None:
                raise InputError(f"An uncertainty is given for {flag(name)}, but no value.")

    @property
    def _fills_droplet(self) -> bool:
        """Whether the region is the whole of a droplet, or one of its halves."""
        return self.geometry == "droplet" and self._length >= (self.cell_radius or 0)

    def _check_mesh(self) -> None:
        if (model := self._varying) is None:
            return
        model._require_places(["r"], "a curve")
        if self.cell_radius is None:
            raise InputError(
                f"The rates of the {model.name} model vary, so it is solved over the whole cell. "
                f"Give {flag('cell_radius')}."
            )

    def _check_halves(self) -> None:
        if self.profile in HALVES and not self._fills_droplet:
            raise InputError(
                f"The profile {self.profile} is for --geometry droplet, and takes no "
                f"{flag('radius')}."
            )
        if self.whole_cell and self._fills_droplet and self.profile not in HALVES:
            raise InputError(
                "A whole droplet's curve cannot be divided by the droplet's own signal. Use "
                "another droplet as the reference."
            )


SETTING_NAMES = tuple(f.name for f in fields(Settings))
_DEFAULTS = {name: getattr(Settings, name, None) for name in SETTING_NAMES}


def settings_among(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a call's `arguments` that are settings, and differ from their defaults."""

    def is_default(name: str, value: Any) -> bool:
        if isinstance(value, Mapping):
            return not value
        if name == "model":
            return value is None or value is DEFAULT_MODEL
        return value is None or (np.isscalar(value) and value == _DEFAULTS[name])

    return {n: v for n, v in arguments.items() if n in _DEFAULTS and not is_default(n, v)}


def checked_model(model: Any) -> Model:
    """A built-in model as its name, and a user's as a checked instance."""
    if isinstance(model, type) and issubclass(model, KineticModel):
        raise InputError(f"model takes an instance, so write {model.__name__}().")
    if names_a_scheme(model):
        model = read_scheme(model)
    if isinstance(model, Mapping):
        model = network_from(model)
    if not isinstance(model, KineticModel):
        if not isinstance(model, str) or model not in MODEL_NAMES:
            raise InputError(
                f"{flag('model')} must be one of {', '.join(MODEL_NAMES)}, but got {model!r}. "
                "A scheme of your own is a .toml file, or in Python a Network or a KineticModel."
            )
        return model if isinstance(model, _Unchosen) else _OTHER_NAMES.get(model, str(model))
    if isinstance(model, Network):
        model._require_fittable()
    if model == BUILT_IN.get(model.name):
        return model.name
    if model.name in _RESERVED_NAMES:
        raise InputError(f"The name {model.name!r} is that of a built-in model. Choose another.")
    # A model may call a rate `flip`, as that of a lipid's flip-flop. It then means the rate.
    check_names(model, {*SETTING_NAMES, *_RESERVED.split()} - {"flip"})
    if not isinstance(model, Network):
        check_decay(model)
    return model


def models_of(model: Model) -> list[KineticModel]:
    if isinstance(model, KineticModel):
        return [model]
    return (
        [m for m in BUILT_IN.values() if not m._is_empirical]
        if model == "auto"
        else [BUILT_IN.get(model, SITES)]
    )


def model_in(record: Mapping[str, Any]) -> Any:
    """From a result's settings: its scheme if that was kept whole, or else its name."""
    scheme = record.get("network")
    return record["model"] if scheme is None or NEEDS_PYTHON in scheme else network_from(scheme)


def as_stored(model: KineticModel) -> Any:
    """What a run's options keep, so that it can be repeated."""
    return model._written if isinstance(model, Network) and model._is_plain_data else model.name


def name_of(model: Model) -> str:
    return str(model) if isinstance(model, str) else model.name


def require_cell_radius(geometry: Any, cell_radius: float | None) -> None:
    if geometry in ("sphere", "droplet") and cell_radius is None:
        raise InputError(f"The {geometry} geometry needs {flag('cell_radius')}.")


def require_room(radius: float, cell_radius: float | None, geometry: Geometry) -> None:
    around = math.pi if geometry == "sphere" else 1
    if cell_radius and cell_radius * around < LEAST_REACH * radius:
        raise InputError(
            f"A region of radius {radius:g} µm fills a compartment of radius "
            f"{cell_radius:g} µm, so nothing is left to recover from. Check "
            f"{flag('cell_radius')}, and that neither is a diameter."
            + (
                f" If the whole droplet was bleached, leave out {flag('radius')}."
                if geometry == "droplet"
                else ""
            )
        )


def require_bleach_for_axelrod(profile: Any, photoactivation: bool) -> None:
    if profile == "axelrod" and photoactivation:
        raise InputError(
            "The axelrod profile describes a bleach. For photoactivation use "
            "gaussian, disc or a measured profile."
        )


def checked_fix(fix: Mapping[str, Any] | None) -> dict[str, float]:
    try:
        return {name: float(value) for name, value in dict({} if fix is None else fix).items()}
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


def checked_profile(profile: Any, effective_radius: float | None) -> str | list[list[float]]:
    if profile is None:
        return "disc" if effective_radius is None else "gaussian"
    if isinstance(profile, str):
        choice("profile", profile, PROFILES)
        return profile
    table = as_numbers("profile", profile)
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
