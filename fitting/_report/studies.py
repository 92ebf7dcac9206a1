"""Sensitivity studies and plans that can show themselves."""

import math
import os
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._result import serialise
from .._study.derivatives import Derivatives, Fisher, GlobalMeasures
from .._study.design import Design, Limits
from .canvas import BLUE, COLOURS, ORANGE, canvas, kymograph, rendered
from .output import write_atomically
from .sheets import as_csv
from .text import table
from .words import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _percent(share: float) -> str:
    return f"{number(100 * share)}%" if math.isfinite(share) else "no bound"


def _product(powers: dict[str, float]) -> str:
    return " ".join(
        name if round(p, 2) == 1 else f"{name}^{p:.2g}"
        for name, p in powers.items()
        if abs(p) >= 0.05
    )


def _bars(values: dict[str, float], label: str) -> tuple["Figure", Any]:
    figure = canvas(6.8, 1.2 + 0.4 * len(values), show=True)
    ax = figure.subplots()
    ax.barh(list(values)[::-1], list(values.values())[::-1], color=BLUE)
    ax.set(xlabel=label)
    return figure, ax


class Sensitivity(Derivatives):
    __doc__ = Derivatives.__doc__

    def __repr__(self) -> str:
        rows = [
            [n, number(self.values[n]), number(np.nanmax(np.abs(d)))]
            for n, d in self.derivatives.items()
        ]
        return table(
            [
                [
                    "parameter",
                    "value",
                    f"largest {'relative ' * self.relative}derivative",
                ],
                *rows,
            ]
        )

    def plot(self, t: ArrayLike | None = None, x: ArrayLike | None = None) -> "Figure":
        """A panel for each parameter: a line over `t`, or a kymograph over `t` and `x`."""
        figure = canvas(3.4 * len(self.values), 3, show=True)
        panels = figure.subplots(1, len(self.values), squeeze=False)[0]
        rows = "row" if t is None else "time (s)"
        for ax, (name, d) in zip(panels, self.derivatives.items(), strict=True):
            d = d.reshape(len(np.atleast_1d(d)), -1)
            times = np.arange(len(d)) if t is None else np.asarray(t)
            title = (
                f"d log output / d log {name}"
                if self.relative
                else f"d output / d {name}"
            )
            if d.shape[1] == 1:
                ax.plot(times, d, color=BLUE)
                ax.set(xlabel=rows, ylabel=title)
            else:
                reach, places = (
                    np.nanmax(np.abs(d)) or 1,
                    np.arange(d.shape[1]) if x is None else x,
                )
                kymograph(
                    ax, places, times, d, title, cmap="RdBu_r", vmin=-reach, vmax=reach
                )
                ax.set(xlabel="column" if x is None else "x (µm)", ylabel=rows)
        return figure


class Information(Fisher):
    __doc__ = Fisher.__doc__

    def __repr__(self) -> str:
        rows = [
            [n, number(v), _percent(self.relative_errors[n])]
            for n, v in self.values.items()
        ]
        lines = [f"Not determined: {_product(powers)}" for powers in self.undetermined]
        return "\n".join(
            [table([["parameter", "value", "least standard error"], *rows]), *lines]
        )

    def plot(self) -> "Figure":
        """The relative error of each combination of the parameters."""
        figure, ax = _bars(
            {_product(p): min(e, 1e3) for p, e in self.combinations},
            "relative error (cut off at 1000)",
        )
        ax.axvline(1, color=ORANGE, linestyle="--", label="not determined beyond")
        ax.set(xscale="log")
        ax.legend(frameon=False, fontsize="small")
        return figure


class GlobalSensitivity(GlobalMeasures):
    __doc__ = GlobalMeasures.__doc__

    def __repr__(self) -> str:
        return table(
            [
                ["parameter", "total Sobol' index at most"],
                *([n, number(b)] for n, b in self.bounds.items()),
            ]
        )

    def plot(self) -> "Figure":
        """The bound for each parameter."""
        return _bars(self.bounds, "upper bound on the total Sobol' index")[0]


@dataclass(frozen=True, repr=False)
class InputSensitivity:
    """d log `parameter` / d log input, for each assumed input, in `exponents`."""

    parameter: str
    exponents: dict[str, float]

    def __repr__(self) -> str:
        rows = [
            [name, f"{exponent:+.3f}%"] for name, exponent in self.exponents.items()
        ]
        return table([["1% more of", f"changes {self.parameter} by"], *rows])

    def plot(self) -> "Figure":
        """The exponent of each input."""
        return _bars(
            self.exponents, f"% change in {self.parameter} for 1% more of the input"
        )[0]


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The precision to expect from an experiment, and better ones.

    Attributes:
        planned: The experiment as it was described.
        recommendations: The best design for each choice of what may change.
        targets: The parameters whose errors were minimised.
        limits: What the recommendations keep within.
    """

    planned: Design
    recommendations: list[Design]
    targets: tuple[str, ...]
    limits: Limits

    @property
    def relative_error(self) -> dict[str, float]:
        """One standard error over the value, for each parameter, as planned."""
        return self.planned.relative_error

    def to_json(self) -> str:
        """The document that `jufdm plan --json` prints."""
        return serialise.dumps(
            {
                "relative_error": self.relative_error,
                **vars(self),
                "limits": self.limits._asdict(),
            }
        )

    def __repr__(self) -> str:
        rows = [
            [
                "design",
                "radius (µm)",
                "interval (s)",
                "duration (s)",
                *(f"error of {n}" for n in self.targets),
                "gain",
            ]
        ]
        for d in (self.planned, *self.recommendations):
            steps = np.diff(d.times)
            interval = (
                f"{steps.min():.2g} to {steps.max():.2g}"
                if math.isnan(d.frame_interval)
                else number(d.frame_interval)
            )
            errors = [_percent(d.relative_error[name]) for name in self.targets]
            rows.append(
                [
                    d.name,
                    number(d.radius),
                    interval,
                    number(d.duration),
                    *errors,
                    f"{d.gain:.2f}×",
                ]
            )
        expected = ", ".join(
            f"{name} {_percent(error)}" for name, error in self.relative_error.items()
        )
        notes = [
            f"All have {len(self.planned.times)} frames, at least {self.limits.min_interval:.3g} s apart, over at most "
            f"{self.limits.max_duration:.3g} s, and a radius of {self.limits.min_radius:.3g} to {self.limits.max_radius:.3g} µm. "
            "Set your own limits with --min-interval, --max-duration, --min-radius and --max-radius. A frame's noise is "
            "taken to fall with the size of the region, and not to depend on the interval. --json and --out give the times."
        ]
        if max(self.relative_error[name] for name in self.targets) > 0.3:
            notes.append(
                "An error above 30% is only a rough guide: as planned, the data barely determine this."
            )
        return "\n\n".join(
            [
                f"Expected standard errors: {expected}",
                table(rows),
                *(textwrap.fill(n, 88, break_on_hyphens=False) for n in notes),
            ]
        )

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write `plan.json`, `plan.png`, and each design's frame times as `times.csv`."""
        designs = [self.planned, *self.recommendations]
        times = as_csv(
            [f"{d.name} (s)" for d in designs],
            zip(*(d.times for d in designs), strict=True),
        )
        write_atomically(Path(folder, "plan.json"), self.to_json().encode())
        write_atomically(Path(folder, "times.csv"), times)
        write_atomically(Path(folder, "plan.png"), rendered(self._figure(show=False)))

    def plot(self) -> "Figure":
        """When each design takes its frames, and the error that it leaves."""
        return self._figure(show=True)

    def _figure(self, show: bool) -> "Figure":
        figure, designs = canvas(10, 3.6, show), [self.planned, *self.recommendations]
        frames, errors = figure.subplots(1, 2)
        for design, colour, style in zip(
            designs, COLOURS, ("-", "--", "-.", ":", "-"), strict=False
        ):
            frames.plot(
                design.times[1:],
                np.arange(2, len(design.times) + 1),
                style,
                color=colour,
                label=design.name,
            )
            error = 100 * math.hypot(
                *(design.relative_error[name] for name in self.targets)
            )
            errors.bar_label(
                errors.barh(design.name, error, color=colour), fmt="%.2g%%", padding=2
            )
        frames.set(
            xscale="log", xlabel="time after the bleach (s)", ylabel="frames taken"
        )
        frames.legend(frameon=False, fontsize="small")
        errors.set(
            xlabel=f"standard error of {' and '.join(self.targets)} (%)", xmargin=0.15
        )
        errors.invert_yaxis()
        return figure
