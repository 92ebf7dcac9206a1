"""A plan that can show itself."""

import math
import os
import textwrap
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from .._report.canvas import COLOURS, canvas, rendered
from .._report.console import table
from .._report.output import write_atomically
from .._report.ownership import is_own, require_replaceable
from .._report.phrases import number, percent
from .._report.sheets import as_csv
from .._results import serialise
from .design import Design, Limits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Plan:
    """The precision to expect from an experiment, and better ones.

    Attributes:
        planned: The experiment as it was described.
        recommendations: The best design for each choice of what may change.
        targets: The parameters whose errors were minimised.
        limits: What the recommendations keep within.
        radius_unit: µm, or if no radius was given, multiples of the planned one.
    """

    planned: Design
    recommendations: list[Design]
    targets: tuple[str, ...]
    limits: Limits
    radius_unit: str = "µm"

    @property
    def relative_error(self) -> dict[str, float]:
        """One standard error over the value, for each parameter, as planned."""
        return self.planned.relative_error

    def to_json(self) -> str:
        """The document that `jufdm plan --json` prints."""
        return serialise.dumps(
            {"relative_error": self.relative_error, **vars(self), "limits": self.limits._asdict()}
        )

    def __repr__(self) -> str:
        rows = [
            [
                "design",
                f"radius ({self.radius_unit})",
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
            errors = [percent(d.relative_error[name]) for name in self.targets]
            rows.append(
                [d.name, number(d.radius), interval, number(d.duration), *errors, f"{d.gain:.2f}×"]
            )
        expected = ", ".join(
            f"{name} {percent(error)}" for name, error in self.relative_error.items()
        )
        shortest, longest, smallest, largest = self.limits
        notes = [
            f"All have {len(self.planned.times)} frames, at least {shortest:.3g} s apart, over at "
            f"most {longest:.3g} s, and a radius of {smallest:.3g} to {largest:.3g} "
            f"{self.radius_unit}. Set your own limits with --min-interval, --max-duration, "
            "--min-radius and --max-radius. A frame's noise is taken to fall with the size of "
            "the region, and not to depend on the interval. "
            "--json and --out give the times."
        ]
        if max(self.relative_error[name] for name in self.targets) > 0.3:
            notes.append(
                "An error above 30% is only a rough guide: the data barely determine this."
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
            [f"{d.name} (s)" for d in designs], zip(*(d.times for d in designs), strict=True)
        )
        paths = [Path(folder, name) for name in ("plan.json", "times.csv", "plan.png")]
        require_replaceable(paths, known=paths[2:] if is_own(paths[0]) else ())
        write_atomically(Path(folder, "plan.json"), self.to_json().encode())
        write_atomically(Path(folder, "times.csv"), times)
        write_atomically(Path(folder, "plan.png"), rendered(self._figure(show=False)))

    def plot(self) -> "Figure":
        """When each design takes its frames, and the error that it leaves."""
        return self._figure(show=True)

    def _figure(self, show: bool) -> "Figure":
        figure = canvas(10, 3.6, show)
        designs = [self.planned, *self.recommendations]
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
            error = 100 * math.hypot(*(design.relative_error[name] for name in self.targets))
            errors.bar_label(errors.barh(design.name, error, color=colour), fmt="%.2g%%", padding=2)
        frames.set(xscale="log", xlabel="time after the bleach (s)", ylabel="frames taken")
        frames.legend(frameon=False, fontsize="small")
        errors.set(xlabel=f"standard error of {' and '.join(self.targets)} (%)", xmargin=0.15)
        errors.invert_yaxis()
        return figure
