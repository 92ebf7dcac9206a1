"""Sensitivity studies that can show themselves."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import as_numbers
from .._report.canvas import BLUE, ORANGE, canvas, kymograph
from .._report.console import table
from .._report.phrases import number, percent
from .derivatives import Derivatives, Fisher, GlobalMeasures

if TYPE_CHECKING:
    from matplotlib.figure import Figure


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
            [["parameter", "value", f"largest {'relative ' * self.relative}derivative"], *rows]
        )

    def plot(self, t: ArrayLike | None = None, x: ArrayLike | None = None) -> "Figure":
        """A panel for each parameter: a line over `t`, or a kymograph over `t` and `x`."""
        figure = canvas(3.4 * len(self.values), 3, show=True)
        panels = figure.subplots(1, len(self.values), squeeze=False)[0]
        rows = "row" if t is None else "time (s)"
        for ax, (name, d) in zip(panels, self.derivatives.items(), strict=True):
            d = d.reshape(len(np.atleast_1d(d)), -1)
            times = np.arange(len(d)) if t is None else as_numbers("t", t)
            title = f"d log output / d log {name}" if self.relative else f"d output / d {name}"
            if d.shape[1] == 1:
                ax.plot(times, d, color=BLUE)
                ax.set(xlabel=rows, ylabel=title)
            else:
                reach = np.nanmax(np.abs(d)) or 1
                places = np.arange(d.shape[1]) if x is None else x
                kymograph(ax, places, times, d, title, cmap="RdBu_r", vmin=-reach, vmax=reach)
                ax.set(xlabel="column" if x is None else "x (µm)", ylabel=rows)
        return figure


class Information(Fisher):
    __doc__ = Fisher.__doc__

    def __repr__(self) -> str:
        rows = [[n, number(v), percent(self.relative_errors[n])] for n, v in self.values.items()]
        lines = [f"Not determined: {_product(powers)}" for powers in self.undetermined]
        return "\n".join([table([["parameter", "value", "least standard error"], *rows]), *lines])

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
        rows = [
            [
                name,
                f"{self.first_order[name]:.3f} ± {self.first_order_errors[name]:.3f}",
                f"{self.total[name]:.3f} ± {self.total_errors[name]:.3f}",
                number(bound),
            ]
            for name, bound in self.bounds.items()
        ]
        return table([["parameter", "first-order Sobol' index", "total", "total at most"], *rows])

    def plot(self) -> "Figure":
        """The total index of each parameter, and the part of it that is first order."""
        figure, ax = _bars(self.total, "share of the output's variance (Sobol' index)")
        names = list(self.total)
        first = [self.first_order[name] for name in names]
        errors = [self.total_errors[name] for name in names]
        ax.barh(names, first, height=0.4, color=ORANGE)
        ax.errorbar([self.total[name] for name in names], names, xerr=errors, fmt="none", color="k")
        figure.legend(
            ax.containers[:2], ["total", "first order"], loc="outside upper right", ncols=2
        )
        return figure


@dataclass(frozen=True, repr=False)
class InputSensitivity:
    """d log `parameter` / d log input, for each assumed input, in `exponents`."""

    parameter: str
    exponents: dict[str, float]

    def __repr__(self) -> str:
        rows = [[name, f"{exponent:+.3f}%"] for name, exponent in self.exponents.items()]
        return table([["1% more of", f"changes {self.parameter} by"], *rows])

    def plot(self) -> "Figure":
        """The exponent of each input."""
        return _bars(self.exponents, f"% change in {self.parameter} for 1% more of the input")[0]
