"""The substrate-depletion model (Figs. 4, S9 and S10)."""

import functools
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import jax
import numpy as np

import jufdm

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
)
from .meshes import END, RING, SQUARE, ring_of

_ALPHAS = (0.5, 1.0, 1.5, 2.0, 2.5, 3.0)
_DT = 0.002
_MASS = 3.0
_TIMES = np.arange(END + 1)
_OPERATORS = {
    "2D-FDM": jufdm.fdm(SQUARE),
    "1D-FDM": jufdm.fdm(RING),
    "1D-uFDM": jufdm.ufdm(RING),
    "1D-uFDM, area matched": jufdm.ufdm(ring_of(0.1, 24 / np.pi**0.5)),
    "sphere": jufdm.ufdm(RING, geometry="sphere"),
}
_SCHEMES = tuple(_OPERATORS)[:3]
_THINNED = (
    "α = 0.5, 1, 1.5 and 3, with 4 reaction sub-steps in 2D and 50 in 1D; "
    "--full takes all six α and 200."
)


class _Pattern(NamedTuple):
    """Both species in the focal plane, each second, and the whole of the last state."""

    rows: np.ndarray
    last: np.ndarray


def _alphas(full: bool) -> tuple[float, ...]:
    return _ALPHAS if full else (0.5, 1.0, 1.5, 3.0)


@functools.cache
def _run(scheme: str, alpha: float, full: bool) -> _Pattern:
    op = _OPERATORS[scheme]
    grid = op.grid
    u1 = alpha * np.exp(-(op.grid.r**2))
    substeps = 200 if full else 50 if grid.ndim == 1 else 4
    with jax.enable_x64(True):
        diffuse = jufdm.explicit(op, np.array([0.01, 1.0]), _DT)
        step = jufdm.react(diffuse, jufdm.substrate_depletion(), substeps=substeps)
        states = np.asarray(
            jufdm.rollout(
                step, np.array([u1, _MASS - u1]), round(END / _DT), save_every=round(1 / _DT)
            )
        )
    rows = states[:, :, grid.centre] if grid.ndim == 2 else states
    beyond = grid.centre - RING.centre
    return _Pattern(rows[..., beyond : beyond + RING.points].copy(), states[-1].copy())


def _runs(
    schemes: tuple[str, ...], alphas: tuple[float, ...], full: bool
) -> dict[float, dict[str, np.ndarray]]:
    """The focal planes, by α and scheme. One run cannot keep two cores busy."""
    with ThreadPoolExecutor(2) as pool:
        runs = {a: {s: pool.submit(_run, s, a, full) for s in schemes} for a in alphas}
    return {a: {s: run.result().rows for s, run in row.items()} for a, row in runs.items()}


def _patches(u1: np.ndarray) -> int:
    high = u1 > u1.max() / 2
    return int(np.sum(high & ~np.roll(high, 1)))


def fig4(full: bool) -> Item:
    runs = _runs(_SCHEMES, _alphas(full), full)
    figure, axes = panels("Fig. 4: u1 after a pulse of height α", len(runs), 5)
    for row, (alpha, run) in zip(axes, runs.items(), strict=True):
        u1 = {name: rows[:, 0] for name, rows in run.items()}
        draw_kymographs(
            row[:3],
            RING.x,
            _TIMES,
            {f"{n}, α = {alpha:g}": u for n, u in u1.items()},
            vmin=0,
            vmax=20,
        )
        draw_schemes(
            row[3],
            RING.x,
            {n: u[-1] for n, u in u1.items()},
            xlabel=POSITION,
            ylabel="u1 at 300 s",
            ylim=(-1, 29),
        )
        draw_schemes(
            row[4],
            _TIMES,
            {n: u[:, RING.centre] for n, u in u1.items()},
            xlabel=TIME,
            ylabel="u1 at the centre",
        )

    claims = []
    for scheme in _SCHEMES:
        stated = ", ".join(f"{a:g}" for a in runs if a >= 1.5 and scheme == "1D-FDM")
        split = ", ".join(f"{a:g}" for a in runs if _patches(runs[a][scheme][-1, 0]) > 1)
        what = f"The α that end in two peaks, {scheme}"
        claims.append(Claim(what, stated or "none", split or "none", split == stated))
    header = ["alpha", *(f"{s}: u1 at the centre at 100 s" for s in _SCHEMES)]
    table = [[a, *(run[s][100, 0, RING.centre] for s in _SCHEMES)] for a, run in runs.items()]
    return Item(figure, [header, *table], claims, [] if full else [_THINNED])


def figS9(full: bool) -> Item:
    runs = _runs(tuple(_OPERATORS)[:4], _alphas(full), full)
    errors = {
        a: {s: msd(rows, run["2D-FDM"]) for s, rows in run.items() if s != "2D-FDM"}
        for a, run in runs.items()
    }
    figure, axes = panels("Fig. S9: the error in the reaction-diffusion model", 4, 6)
    for row, (alpha, k) in zip(axes, [(0.5, 0), (0.5, 1), (3.0, 0), (3.0, 1)], strict=True):
        u = {name: rows[:, k] for name, rows in runs[alpha].items()}
        label = f"u{k + 1}, α = {alpha:g}"
        draw_kymographs(
            row[:3],
            RING.x,
            _TIMES,
            {f"{s}: {label}": u[s] for s in _SCHEMES},
            vmin=0,
            vmax=(20, 1)[k],
        )
        draw_schemes(
            row[3],
            _TIMES,
            {s: v.mean(axis=1) for s, v in u.items()},
            xlabel=TIME,
            ylabel=f"mean {label}",
        )
        draw_schemes(
            row[4],
            RING.x,
            {s: v[-1] for s, v in u.items()},
            xlabel=POSITION,
            ylabel=f"{label}, at 300 s",
        )
        course = {s: e[1:, k] for s, e in errors[alpha].items()}
        draw_schemes(row[5], _TIMES[1:], course, xlabel=TIME, ylabel=f"{MSD} from 2D", yscale="log")

    ends = {a: [float(e[-1, 0]) for e in by_scheme.values()] for a, by_scheme in errors.items()}
    gains = [fdm / ufdm for fdm, ufdm, _ in ends.values()]
    claim = Claim(
        "MSD of u1 at 300 s, 1D-FDM over 1D-uFDM, for every α",
        "about 10",
        f"{min(gains):.1f} to {max(gains):.1f}",
        all(5 <= gain <= 20 for gain in gains),
        "within a factor of 2",
    )
    header = ["alpha", *(f"{s}: MSD of u1 at 300 s" for s in errors[3.0])]
    return Item(
        figure, [header, *([a, *e] for a, e in ends.items())], [claim], [] if full else [_THINNED]
    )


def figS10(full: bool) -> Item:
    _runs(("2D-FDM", "1D-FDM", "sphere"), (3.0,), full)
    figure, axes = panels("Fig. S10: u1 at 300 s for α = 3, on a plane and on a sphere", 1, 4)
    draw_picture(axes[0], RING.x, _run("2D-FDM", 3.0, full).last[0], "plane", vmin=0, vmax=20)
    radius = RING.length / (2 * np.pi)
    x = np.linspace(-radius, radius, 201)
    out = np.hypot(x, x[:, None]) / radius
    along = np.where(out < 1, radius * np.arcsin(out.clip(0, 1)), np.nan)
    ends = {
        "1D-FDM": _run("1D-FDM", 3.0, full).last[0],
        "1D-uFDM": _run("sphere", 3.0, full).last[0],
    }
    titles = ("sphere by the 1D-FDM, as in the paper", "sphere with its curvature")
    for ax, u1, title in zip(axes[1:], ends.values(), titles, strict=False):
        draw_picture(ax, x, np.interp(along, RING.x, u1), title, vmin=0, vmax=20)
    draw_schemes(
        axes[3], RING.x, ends, xlabel="distance from the pole (µm)", ylabel="u1", ymargin=0.3
    )
    centre = ends["1D-uFDM"][RING.centre]
    is_ring = _patches(ends["1D-uFDM"]) > 1
    ours = f"a {'ring' if is_ring else 'filled patch'}, {centre:.1f} at its centre"
    return Item(
        figure,
        claims=[Claim("The pattern on a sphere", "a ring", ours, is_ring)],
        notes=[] if full else [_THINNED],
    )
