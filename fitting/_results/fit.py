"""One result. The methods that show it load `_report` when they are called."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from .._errors import InputError
from . import catalogue, serialise
from .estimates import is_unknown, quotable
from .parts import (
    Course,
    Curve,
    Estimate,
    Event,
    Field,
    HalfTime,
    Measurement,
    ModeRates,
    Notice,
    Preparation,
    Rank,
    RawCurve,
    Regions,
    Rings,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The figures that the measurement gives in a model's place.
MEASURED = ("t_half", "mobile_fraction", "depth")


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """One fit. It prints as a report, shows as HTML in a notebook, and can be kept as JSON.

    Attributes:
        name: What was fitted.
        status: `"ok"`, or `"failed"` with the cause first in `warnings`.
        model: The name of the model fitted, or of the one that `auto` chose.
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
        description: The model in words, so that a report needs none of the model's code.
        modes: For a movie, the rates of its modes.
        derived: Further estimates, such as `t_half` and `regained`.
        other_half: For a half-bleached droplet, the curve of the half that was spared.
        replicate: The day or dish, which is then the unit of the statistics.
        excluded: Whether the user left it out of the statistics and the mean curves.
        measurement: What the curve says with no model. Unless a model was named, these are
            also the `t_half`, `mobile_fraction` and `depth` of the result.
        regions: For a movie, where its curve was measured.
        raw: For a file's curve, its counts before any correction.
        source: The name of the input that it came from.
        part: Its name within that input, if that holds several.
        excluded_because: The user's reason for leaving it out, if one was given.
        by_model: The model's own `t_half`, `mobile_fraction` and `depth`, whichever are quoted.
        preparation: For a table's curve, which corrections were made.
        labels: All that tells it from the other curves of its run, such as its `folder`.
        events: What happened in its recording, in order.
        bleach_number: Which of a train of bleaches it is, from 1, or 0 if there was only one.
        fields: For an `Inference`, each parameter that is an array.
        experiments: For one of a dict of data, each one's curve. `curve` is the first of them.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> fit = fitting.fit_curve(t, fitting.simulate(t, D=2.0, radius=1.0), radius=1.0)
        >>> fit.status, round(fit.parameters["D"].value, 2)
        ('ok', 2.0)
        >>> fitting.Fit.from_json(fit.to_json()) == fit
        True
    """

    name: str
    status: Literal["ok", "failed"]
    model: str
    parameters: dict[str, Estimate]
    half_time: HalfTime = field(default_factory=HalfTime)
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
    description: str = ""
    modes: ModeRates | None = None
    derived: dict[str, Estimate] = field(default_factory=dict)
    other_half: Curve | None = None
    replicate: str = ""
    excluded: bool = False
    measurement: Measurement | None = None
    regions: Regions | None = None
    raw: RawCurve | None = None
    source: str = ""
    part: str = ""
    excluded_because: str = ""
    by_model: dict[str, Estimate] = field(default_factory=dict)
    preparation: Preparation = field(default_factory=Preparation)
    labels: dict[str, str] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    bleach_number: int = 0
    fields: dict[str, Field] = field(default_factory=dict)
    experiments: dict[str, Curve] = field(default_factory=dict)

    @property
    def _course(self) -> Course:
        if self.settings.get("flip"):
            return "loss"
        return "recruitment" if "height" in self.parameters and self._is_measured else "recovery"

    @property
    def _is_measured(self) -> bool:
        """Whether its t½ and mobile fraction are the measured ones, and no model's."""
        return self.measurement is not None and self.measurement.is_quoted

    @property
    def _has_no_model(self) -> bool:
        """Whether all that it quotes and draws is the measurement."""
        return self._is_measured and ("D" not in self.parameters or self._lacks_D)

    @property
    def _is_movie(self) -> bool:
        """Or a table of profiles, which is fitted as one."""
        return self.regions is not None or self.rings is not None

    @property
    def _is_simulation(self) -> bool:
        """Whether it is of a function that a user wrote, and not of a recovery."""
        return "axes" in self.settings

    @property
    def _lacks_D(self) -> bool:
        """Whether it is a movie that was measured, and whose model gave nothing."""
        return self.settings.get("profile") == "movie" and is_unknown(
            self.parameters.get("D", Estimate())
        )

    @property
    def _headline(self) -> list[str]:
        """The names of the figures to quote, with the main one first."""
        names = list(self.parameters | self.derived)
        if not self._is_measured:
            return names
        if self._lacks_D:
            names = [name for name in names if name not in ("D", "permeability", "biot_number")]
        # With no radius, k_off is that of one exponential, which few recoveries are.
        first = [name for name in ("D", "t_half", "mobile_fraction", "regained") if name in names]
        return first + [name for name in names if name not in (*first, "k_off")]

    def _quotable(self, name: str) -> Estimate:
        """An estimate as it may be printed or averaged."""
        e = self.parameters.get(name) or self.derived.get(name) or Estimate()
        if name == "depth" and any(w.code == catalogue.DEPTH_ABOVE_ONE.code for w in self.warnings):
            return Estimate()
        return quotable(name, e)

    @property
    def _has_recovered(self) -> bool:
        """Whether a recovery was fitted. A failure has none, and nor has a level curve."""
        return "recovered" in self.measured

    def plot(self) -> "Figure":
        """The data, the fit with its band, and the residuals."""
        from .._report.showing import fit_figure

        return fit_figure(self, show=True)

    def to_json(self) -> str:
        """A format-1 document that holds this one result."""
        return serialise.dumps({"results": [self]})

    @classmethod
    def from_json(cls, document: str | bytes) -> "Fit":
        """The inverse of `to_json`."""
        results = serialise.loads(document, cls)["results"]
        if len(results) != 1:
            raise InputError(f"This holds {len(results)} results. Use fitting.load_run.")
        return results[0]

    def __repr__(self) -> str:
        from .._report.showing import report

        return report(self)

    def _repr_html_(self) -> str:
        from .._report.showing import fit_snippet

        return fit_snippet(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fit) and serialise.plain(self) == serialise.plain(other)

    __hash__ = None  # type: ignore[assignment]


def headline_of(fits: Sequence[Fit]) -> list[str]:
    """The names that any of them quotes. The main one is D, if some have it."""
    names = dict.fromkeys(name for fit in fits for name in fit._headline)
    is_led_by_D = not names or any(fit._headline[:1] == ["D"] for fit in fits)
    return list(dict.fromkeys(["D", *names]) if is_led_by_D else names)
