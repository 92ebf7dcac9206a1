"""A peak that spreads (Figs. 2 and S7), and a bleach that fills in (Figs. 3 and S8)."""

import functools
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

import jufdm

from .._report.canvas import BLUE
from .._studies.sensitivity import half_time
from .item import (
    MSD,
    POSITION,
    TIME,
    Claim,
    Item,
    draw_kymographs,
    draw_picture,
    draw_schemes,
    msd,
    panels,
    to_digits,
)
from .meshes import END, LENGTH, RING, SQUARE, STEPPERS, D, Method

TIMES = np.linspace(0, END, 3001)
_RADIUS = 0.55
_EFFECTIVE_RADIUS = 2**0.5
_OPERATORS = {"2D-FDM": jufdm.fdm(SQUARE), "1D-FDM": jufdm.fdm(RING), "1D-uFDM": jufdm.ufdm(RING)}


class _Comparison(NamedTuple):
    """The focal plane every 0.1 s. At every step: the mean over the bleached region,
    and over the part of it that is in that plane."""

    row: np.ndarray
    region: np.ndarray
    line: np.ndarray


@functools.cache
def _run(op: jufdm.Operator, trough: bool, method: Method, dt: float, D: float = D) -> _Comparison:
    grid = op.grid
    peak = np.exp(-(op.grid.r**2))
    # The paper's region is the nodes within the radius, each counted alike.
    region = (grid.r <= _RADIUS) / np.sum(grid.r <= _RADIUS)
    found = jufdm.rollout(
        STEPPERS[method](op, D, dt),
        1 - peak if trough else peak,
        round(END / dt),
        observe=lambda u: (u[grid.centre] if grid.ndim == 2 else u, (region * u).sum()),
    )
    rows, means = map(np.asarray, found)
    line = rows[:, np.abs(grid.x) <= _RADIUS].mean(axis=1)
    return _Comparison(rows[:: round(0.1 / dt)].copy(), means, line)


def _rows(trough: bool, method: Method = "explicit", dt: float = 0.01) -> dict[str, np.ndarray]:
    return {name: _run(op, trough, method, dt).row for name, op in _OPERATORS.items()}


def _errors(rows: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {name: msd(row, rows["2D-FDM"])[1:] for name, row in rows.items() if name != "2D-FDM"}


def _spreading(title: str, rows: dict[str, np.ndarray], errors: dict[str, np.ndarray]) -> Item:
    figure, (top, bottom) = panels(title, 2, 4)
    draw_picture(top[0], RING.x, np.exp(-(SQUARE.r**2)), "u at the start")
    thinned = {f"u, {name}": row[::10] for name, row in rows.items()}
    draw_kymographs(top[1:], RING.x, TIMES[::10], thinned, vmin=0, vmax=0.2)
    draw_schemes(
        bottom[0], RING.x, {n: r[100] for n, r in rows.items()}, xlabel=POSITION, ylabel="u at 10 s"
    )
    centres = {name: row[:, RING.centre] for name, row in rows.items()}
    draw_schemes(bottom[1], TIMES, centres, xlabel=TIME, ylabel="u at the centre")
    means = {name: row.mean(axis=1) for name, row in rows.items()}
    draw_schemes(bottom[2], TIMES, means, xlabel=TIME, ylabel="mean u in the focal plane")
    draw_schemes(bottom[3], TIMES[1:], errors, xlabel=TIME, ylabel=f"{MSD} from 2D", yscale="log")
    table = [[name, u[100], u[-1]] for name, u in centres.items()]
    return Item(figure, [["scheme", "centre at 10 s", "centre at 300 s"], *table])


def _area_matched() -> tuple[np.ndarray, float]:
    """The ring with the square's area: its MSD from the 2D Fourier solution over time."""
    ring = jufdm.Ring.from_area(LENGTH**2, 136)
    states = _run(jufdm.ufdm(ring), False, "explicit", 0.01).row
    line = np.asarray(jufdm.fourier_solution(RING, D, TIMES))
    exact = line * line[:, [RING.centre]]
    errors = msd(CubicSpline(ring.x, states, axis=1)(RING.x), exact)
    return errors[1:], float(msd(_rows(False)["1D-uFDM"], exact)[-1])


def fig2(full: bool) -> Item:
    rows = _rows(False)
    matched, unmatched = _area_matched()
    errors = _errors(rows)
    item = _spreading(
        "Fig. 2: a peak spreads (explicit schemes)",
        rows,
        errors | {"1D-uFDM, area matched": matched},
    )
    trapped = np.ptp(rows["1D-FDM"].mean(axis=1))
    steady = {name: row[-1].mean() for name, row in rows.items()}
    gain = errors["1D-FDM"] / errors["1D-uFDM"]
    item.claims = [
        Claim(
            "Change in the 1D-FDM's mean", "none", f"{trapped:.1g}", trapped < 1e-12, "below 1e-12"
        ),
        Claim(
            "1D-FDM's steady state over the 2D one",
            "higher",
            f"{steady['1D-FDM'] / steady['2D-FDM']:.2f}",
            steady["1D-FDM"] > steady["2D-FDM"],
        ),
        Claim("Least MSD of 1D-FDM over 1D-uFDM", "above 1", f"{gain.min():.0f}", gain.min() > 1),
        Claim(
            "Cause of the 1D-uFDM's late error",
            "interpolation at the edge",
            f"area: matching it takes MSD from {unmatched:.1e} to {matched[-1]:.0e}",
            matched[-1] > unmatched / 10,
            "the error outlasts a change of area",
        ),
    ]
    item.notes = ["The area-matched ring is compared with the 2D Fourier solution."]
    return item


def figS7(full: bool) -> Item:
    rows = _rows(False, "semi_implicit", 0.1)
    item = _spreading(
        "Fig. S7: a peak spreads (implicit and semi-implicit, dt = 0.1 s)", rows, _errors(rows)
    )
    explicit = _rows(False)
    fine = _run(_OPERATORS["1D-uFDM"], False, "semi_implicit", 0.01).row
    ratio = msd(fine, explicit["2D-FDM"])[-1] / _errors(explicit)["1D-uFDM"][-1]
    what = "Semi-implicit over explicit MSD at 300 s, dt = 0.01 s"
    item.claims = [
        Claim(what, "comparable", f"{ratio:.2f}", 0.5 < ratio < 2, "within a factor of 2")
    ]
    return item


def fig3(full: bool) -> Item:
    rows = _rows(True)
    runs = {name: _run(op, True, "explicit", 0.01) for name, op in _OPERATORS.items()}
    curves = {
        "2D, disc": runs["2D-FDM"].region,
        "2D, central row": runs["2D-FDM"].line,
        "1D-uFDM": runs["1D-uFDM"].line,
        "1D-FDM": runs["1D-FDM"].line,
        "1D-FDM, D = 0.22": _run(_OPERATORS["1D-FDM"], True, "explicit", 0.01, 0.22).region,
    }
    # The paper's plateau is the value at 300 s, so that is made the whole last tenth.
    longer = np.arange(len(curves["2D, disc"]) + 4000) * 0.01
    halves = {
        name: half_time(
            longer, np.pad(y, (0, 4000), "edge"), radius=_RADIUS, effective_radius=_EFFECTIVE_RADIUS
        )
        for name, y in curves.items()
    }

    figure, (top, bottom) = panels("Fig. 3: FRAP", 2, 4)
    draw_picture(top[0], RING.x, 1 - np.exp(-(SQUARE.r**2)), "u after the bleach, and the region")
    angles = np.linspace(0, 2 * np.pi)
    top[0].plot(_RADIUS * np.cos(angles), _RADIUS * np.sin(angles), ":", color="white")
    thinned = {f"u, {name}": row[::10] for name, row in rows.items()}
    draw_kymographs(top[1:], RING.x, TIMES[::10], thinned, vmin=0.7, vmax=1)
    means = {name: row.mean(axis=1) for name, row in rows.items()}
    draw_schemes(bottom[0], TIMES, means, xlabel=TIME, ylabel="mean u in the focal plane")
    drawn = {name: run.region[::10] for name, run in runs.items()}
    for ax, end in zip(bottom[1:3], (END, 15), strict=True):
        draw_schemes(ax, TIMES, drawn, xlabel=TIME, ylabel="mean u in the region", xlim=(0, end))
    bars = bottom[3].barh(list(halves), [h.D for h in halves.values()], color=BLUE)
    bottom[3].bar_label(
        bars,
        [f"t½ = {h.t_half:.2f} s" for h in halves.values()],
        label_type="center",
        color="white",
        fontsize="x-small",
    )
    bottom[3].axvline(D, color="black", linestyle=":")
    bottom[3].set(xlabel="half-time D (µm²/s); true: dotted")
    bottom[3].invert_yaxis()
    return Item(
        figure,
        [
            ["solution", "t_half (s)", "half-time D (µm²/s)"],
            *([n, *map(float, h)] for n, h in halves.items()),
        ],
        [
            to_digits(f"Half-time D, {n}", "0.05" if n == "1D-FDM" else "0.1", h.D)
            for n, h in halves.items()
        ],
    )


def figS8(full: bool) -> Item:
    rows = _rows(True)
    rows["semi-implicit 1D-uFDM"] = _run(_OPERATORS["1D-uFDM"], True, "semi_implicit", 0.1).row
    errors = _errors(rows)
    figure, (top, bottom) = panels("Fig. S8: the error in simulating FRAP", 2, 3)
    centres = {name: row[:, RING.centre] for name, row in rows.items()}
    for ax, end in zip(top[:2], (END, 15), strict=True):
        draw_schemes(ax, TIMES, centres, xlabel=TIME, ylabel="u at the centre", xlim=(0, end))
    draw_schemes(top[2], TIMES[1:], errors, xlabel=TIME, ylabel=f"{MSD} from 2D", yscale="log")
    squares = {
        f"squared distance from 2D\n{n}": (rows[n] - rows["2D-FDM"])[::10] ** 2 for n in errors
    }
    draw_kymographs(bottom, RING.x, TIMES[::10], squares)
    gap = np.abs(errors["1D-uFDM"] / _errors(_rows(False))["1D-uFDM"] - 1).max()
    what = "Relative gap between the MSD of a trough and of a peak"
    return Item(figure, claims=[Claim(what, "almost none", f"{gap:.0e}", gap < 0.01, "below 1%")])
