"""The error against the Fourier solutions, over meshes and steps (Figs. S4 to S6)."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._report.canvas import BLUE, ORANGE
from .item import MSD, TIME, Claim, Item, draw_family, draw_kymographs, panels, to_digits, to_factor
from .meshes import HUNDREDTHS, Method, near_limit, spread

_SMALL_DT = 3e-4
_EVEN = HUNDREDTHS[1::2]
_WIDE = tuple(k / 100 for k in range(1, 51))
_LINES: dict[Method, str] = {"explicit": "-", "semi_implicit": ":"}
_STEPS: dict[Method, tuple[float, ...]] = {
    "explicit": tuple(_SMALL_DT + 0.0027 * k for k in range(12))
}
_STEPS["semi_implicit"] = _STEPS["explicit"] + HUNDREDTHS[3:]
_KEY = "Solid lines: explicit. Dotted: semi-implicit."
_course = functools.cache(spread)


@functools.cache
def _at_end(dx: float, dy: float, dt: float, method: Method) -> float:
    return float(spread(dx, dy, dt, method, rows=1).msd[-1])


def _over_meshes(
    ax: Any,
    title: str,
    sizes: Sequence[float],
    error: Callable[[float, float, Method], float],
    label: str,
) -> None:
    for method, line in _LINES.items():
        family = {dx: (sizes, [error(dx, dy, method) for dy in sizes]) for dx in sizes}
        key = "dx (µm)" if method == "semi_implicit" else ""
        draw_family(ax, family, key, line, xlabel="dy (µm)", ylabel=label, title=title)


def _over_steps(
    ax: Any, title: str, error: Callable[[float, Method], float], label: str, size: float = 0.1
) -> None:
    for method, line in _LINES.items():
        steps = [dt * (size / 0.1) ** 2 for dt in _STEPS[method]]
        ax.plot(steps, [error(dt, method) for dt in steps], line, color="black")
    ax.set(xlabel="dt (s)", ylabel=label, title=title)


def figS4(full: bool) -> Item:
    sizes = HUNDREDTHS if full else _EVEN
    figure, axes = panels(f"Fig. S4: the 1D-uFDM's error at 300 s. {_KEY}", 2, 3)
    (a, c, e), (b, d, f) = axes
    _over_meshes(
        a, "(a) dt = 0.0003 s", sizes, lambda dx, dy, m: _at_end(dx, dy, _SMALL_DT, m), MSD
    )
    _over_meshes(
        c, "(c) dt = 0.0075 s", HUNDREDTHS[4:], lambda dx, dy, m: _at_end(dx, dy, 0.0075, m), MSD
    )
    _over_meshes(
        e,
        "(e) dt near its limit",
        sizes,
        lambda dx, dy, m: _at_end(dx, dy, near_limit(dx, dy, m), m),
        MSD,
    )
    _over_steps(b, "(b) dx = dy = 0.1 µm", lambda dt, m: _at_end(0.1, 0.1, dt, m), MSD)
    _over_steps(d, "(d) dx = dy = 0.05 µm", lambda dt, m: _at_end(0.05, 0.05, dt, m), MSD, 0.05)
    wide = {
        dy: _at_end(0.1, dy, near_limit(0.1, dy, "semi_implicit"), "semi_implicit") for dy in _WIDE
    }
    f.plot(list(wide), list(wide.values()), ":", color="black")
    f.set(xlabel="dy (µm)", ylabel=MSD, yscale="log", title="(f) dx = 0.1 µm, dt near its limit")

    best = min(wide, key=wide.__getitem__)
    meshes = [_at_end(dx, dy, _SMALL_DT, "explicit") for dx in sizes for dy in sizes]
    change = {
        m: _at_end(0.1, 0.1, _STEPS[m][-1], m) / _at_end(0.1, 0.1, _SMALL_DT, m) - 1 for m in _LINES
    }
    scatter = float(np.ptp(meshes)) / min(meshes)
    claims = [
        Claim(
            "Effect of the mesh on the MSD", "small", f"{scatter:.1%}", scatter < 0.1, "below 10%"
        ),
        Claim(
            "Effect of dt, explicit",
            "none",
            f"{change['explicit']:+.2%}",
            abs(change["explicit"]) < 0.01,
            "below 1%",
        ),
        Claim(
            "Effect of dt, semi-implicit",
            "a fall",
            f"{change['semi_implicit']:+.0%}",
            change["semi_implicit"] < -0.01,
        ),
        to_digits("The dy of the least MSD (µm)", "0.38", best),
        to_factor("That MSD", "3.2e-9", wide[best], 1.1),
    ]
    thinner = [] if full else ["Panels (a) and (e) take every second mesh; --full takes all."]
    return Item(figure, [["dy (µm)", "MSD at 300 s"], *map(list, wide.items())], claims, thinner)


def figS5(full: bool) -> Item:
    figure, (top, bottom) = panels("Fig. S5: the error that starts at the edge", 2, 3)
    for ax, method in zip(top, _LINES, strict=False):
        for dx in _EVEN:
            runs = {dy: _course(dx, dy, _SMALL_DT, method) for dy in _EVEN}
            family = {dy: (run.times[1:], run.msd[1:]) for dy, run in runs.items()}
            title = f"(a) {method.replace('_', '-')}, five dx each"
            draw_family(
                ax,
                family,
                "dy (µm)" if dx == _EVEN[0] else "",
                xlabel=TIME,
                ylabel=MSD,
                yscale="log",
                title=title,
            )

    angles = np.linspace(0, 2 * np.pi, 200)
    top[2].plot([-6, 6, 6, -6, -6], [-6, -6, 6, 6, -6], "k", label="the 2D square")
    top[2].plot(6 * np.cos(angles), 6 * np.sin(angles), "--", color=ORANGE, label="the ring's disc")
    top[2].plot([-6, 6], [0, 0], color=BLUE, label="the focal plane")
    top[2].set(
        xlabel="x (µm)", ylabel="y (µm)", aspect="equal", title="(b) what the ring leaves out"
    )
    top[2].legend(frameon=False, fontsize="x-small", loc=(0.2, 0.55))

    run = _course(0.1, 0.02, _SMALL_DT, "semi_implicit")
    distance = np.abs(run.states - run.exact)
    draw_kymographs(bottom[:1], run.x, run.times, {"(c) distance from 2D": distance})
    draw_kymographs(
        bottom[1:2],
        run.x,
        run.times,
        {"(d) u, cut at its steady state": run.states},
        vmax=run.states[-1].max(),
    )
    bottom[2].plot(run.times, run.states[:, -1], color=ORANGE, linestyle="--", label="u")
    bottom[2].plot(run.times, distance[:, -1], color="black", label="distance from 2D")
    bottom[2].set(xlabel=TIME, ylabel="concentration", title="(e) at the edge")
    bottom[2].legend(frameon=False, fontsize="small")

    rise = run.times[np.argmax(run.msd > 10 * run.first_peak)]
    first = abs(run.x[distance[30].argmax()])
    return Item(
        figure,
        claims=[
            to_factor("When the MSD is ten times its first peak (s)", "30", rise, 1.5),
            to_digits("Where the error is largest at 30 s (µm)", "6", first),
        ],
    )


def figS6(full: bool) -> Item:
    figure, (top, middle, bottom) = panels(f"Fig. S6: the first peak of the error. {_KEY}", 3, 4)
    peak = "first peak of the MSD"

    def courses(
        ax: Any, runs: dict[float, Any], key: str, title: str, end: float, line: str = "-"
    ) -> None:
        family = {
            k: (r.times[r.times <= end][1:], r.msd[r.times <= end][1:]) for k, r in runs.items()
        }
        draw_family(ax, family, key, line, xlabel=TIME, ylabel=MSD, yscale="log", title=title)

    courses(
        top[0],
        {dy: _course(0.1, dy, _SMALL_DT, "explicit") for dy in _EVEN},
        "dy (µm)",
        "(a) 1D-uFDM, dx = 0.1 µm",
        20,
    )
    _over_meshes(
        top[1],
        "(b) 1D-uFDM",
        _EVEN,
        lambda dx, dy, m: _course(dx, dy, _SMALL_DT, m).first_peak,
        peak,
    )
    plain = {dx: _course(dx, None, _SMALL_DT, "explicit") for dx in _EVEN}
    courses(top[2], plain, "dx (µm)", "(c) 1D-FDM against 1D", 300)
    _over_steps(
        top[3], "(e) 1D-FDM, dx = 0.1 µm", lambda dt, m: _course(0.1, None, dt, m).first_peak, peak
    )

    shown = {"1D-FDM": plain[0.1]} | {
        f"1D-uFDM, dy = {dy} µm": _course(0.1, dy, _SMALL_DT, "explicit") for dy in _EVEN[::2]
    }
    squares = {
        f"(d) squared distance\n{n}": (r.states - r.exact)[:21] ** 2 for n, r in shown.items()
    }
    draw_kymographs(middle, plain[0.1].x, plain[0.1].times[:21], squares)

    by_dt = {dt: _course(0.1, 0.1, dt, "semi_implicit") for dt in _STEPS["semi_implicit"][::3]}
    courses(bottom[0], by_dt, "dt (s)", "(f) dx = dy = 0.1 µm", 300, ":")
    _over_steps(bottom[1], "(f) 1D-uFDM", lambda dt, m: _course(0.1, 0.1, dt, m).first_peak, peak)
    wide = {
        dy: _course(0.1, dy, near_limit(0.1, dy, "semi_implicit"), "semi_implicit") for dy in _WIDE
    }
    courses(
        bottom[2],
        {dy: wide[dy] for dy in _WIDE[4::5]},
        "dy (µm)",
        "(g) dt near its limit",
        300,
        ":",
    )
    peaks = np.array([run.first_peak for run in wide.values()])
    bottom[3].plot(_WIDE, peaks, ":", color="black")
    bottom[3].set(xlabel="dy (µm)", ylabel=peak, yscale="log", title="(g) dt near its limit")

    ratio = _course(0.1, 0.1, _SMALL_DT, "explicit").first_peak / plain[0.1].first_peak
    late = max(run.msd[run.times > 30].max() / run.first_peak for run in plain.values())
    rises = int(np.sum(np.diff(peaks) > 0))
    return Item(
        figure,
        claims=[
            Claim(
                "First peak of 1D-uFDM over 1D-FDM",
                "same order",
                f"{ratio:.1f}",
                0.1 < ratio < 10,
                "within a factor of 10",
            ),
            Claim("1D-FDM's late MSD over its first peak", "below 1", f"{late:.2f}", late < 1),
            Claim(
                "Steps in dy that raise the first peak", "49 of 49", f"{rises} of 49", rises == 49
            ),
        ],
    )
