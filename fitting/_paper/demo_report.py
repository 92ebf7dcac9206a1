"""The demo's table and figure."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._report import phrases
from .._report.canvas import BLUE, GREEN, GREY, ORANGE, canvas
from .._report.console import table
from .._results.fit import Fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _estimates(fits: Sequence[Fit]) -> dict[str, tuple[float, str]]:
    rows = {
        f"{f.name} fit": (f.parameters["D"].value, phrases.interval_of(f.parameters["D"]))
        for f in fits
    }
    return rows | {"half-time formula": (fits[0].half_time.D, "")}


def demo_text(true_D: float, fits: Sequence[Fit]) -> str:
    rows = [["", "D (µm²/s)", "95% interval", "error"], ["true D", phrases.number(true_D), "", ""]]
    rows += [
        [name, phrases.number(D), interval, f"{D / true_D - 1:+.1%}"]
        for name, (D, interval) in _estimates(fits).items()
    ]
    return (
        "The paper's FRAP experiment, simulated on the full 2D mesh with noise added,\n"
        "then fitted by optax through the steppers of each 1D scheme.\n\n"
        f"{table(rows)}\n\n"
        "The 1D-FDM traps molecules in its ring. The 1D-uFDM restores the flux across it."
    )


def demo_figure(true_D: float, fits: Sequence[Fit]) -> "Figure":
    figure = canvas(10, 3.8)
    curves, bars = figure.subplots(1, 2, width_ratios=[3, 2])
    drawn = [(fit.name, fit.curve) for fit in fits if fit.curve is not None]
    data = drawn[0][1]
    curves.plot(
        data.times, data.observed, ".", color=GREY, markersize=3, label="2D simulation with noise"
    )
    for (name, curve), colour, style in zip(drawn, (BLUE, ORANGE), ("-", "--"), strict=False):
        after = curve.times >= 0
        curves.plot(
            curve.times[after], curve.fitted[after], style, color=colour, label=f"{name} fit"
        )
    curves.set(xlabel="time after the bleach (s)", ylabel="normalised intensity")
    curves.legend(frameon=False, loc="lower right")

    estimates = _estimates(fits)
    heights = bars.bar(
        [n.replace(" ", "\n") for n in estimates],
        [D for D, _ in estimates.values()],
        color=[BLUE, ORANGE, GREEN],
    )
    bars.bar_label(heights, fmt="%.3f", label_type="center", color="white")
    bars.axhline(true_D, color="black", linestyle=":", label=f"true D = {true_D:g}")
    bars.set(ylabel="D (µm²/s)", ymargin=0.2)
    bars.legend(frameon=False, loc="upper right")
    return figure
