"""How well the spline reads the phantom points (Figs. S1 and S2, Table S1)."""

import functools

import numpy as np

import jufdm

from .item import POSITION, Item, draw_family, draw_picture, panels, to_factor
from .meshes import RING, SQUARE, ring_of

_PARTS = ("whole ring", "central tenth", "outer tenth")
_DX = (0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1)
_DY = (*_DX[:5], 0.03, 0.04, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1)
_WIDTHS = (0.01, 0.1, 1.0, 10.0)
# Each profile, with the largest error over the whole ring that the paper gives for it.
_PROFILES = {
    **{
        (f, a): most
        for f in ("peak", "trough")
        for a, most in zip(_WIDTHS, ("3e-19", "2e-15", "2e-11", "1e-7"), strict=True)
    },
    **{("crater", a): most for a, most in zip(_WIDTHS, ("1e-7", "6e-6", "2e-4"), strict=False)},
}
_FORMULAS = {
    "peak": "exp(-a r²)",
    "trough": "1 - exp(-a r²)",
    "crater": "min(exp(-a r²), 1 - exp(-10 r²))",
}


def _profile(form: str, a: float, r: np.ndarray) -> np.ndarray:
    peak = np.exp(-a * r**2)
    return {"peak": peak, "trough": 1 - peak, "crater": np.minimum(peak, -np.expm1(-10 * r**2))}[
        form
    ]


@functools.cache
def _errors() -> np.ndarray:
    """Sums of squared errors, by dx, dy, part of the ring and profile."""

    def on(dx: float, dy: float) -> list[np.ndarray]:
        ring = ring_of(dx)
        u, truth = (
            np.array([_profile(*p, r) for p in _PROFILES]) for r in (ring.r, np.hypot(ring.r, dy))
        )
        # The two operators differ by the flux across, 2 (phantom - u)/dy².
        across = np.asarray(jufdm.ufdm(ring, dy, clip=True)(u)) - np.asarray(jufdm.fdm(ring)(u))
        squares = (u + dy**2 / 2 * across - truth) ** 2
        return [
            squares.sum(axis=1),
            squares[:, ring.r <= ring.length / 20].sum(axis=1),
            squares[:, ring.r >= 0.45 * ring.length].sum(axis=1),
        ]

    return np.array([[on(dx, dy) for dy in _DY] for dx in _DX])


def figS1(full: bool) -> Item:
    figure, (top, bottom) = panels("Fig. S1: the profiles that test the interpolation", 2, 3)
    for lines, picture, (form, formula) in zip(top, bottom, _FORMULAS.items(), strict=True):
        family = {a: (RING.x, _profile(f, a, RING.r)) for f, a in _PROFILES if f == form}
        draw_family(lines, family, "a (1/µm²)", xlabel=POSITION, ylabel="u", title=formula)
        draw_picture(picture, RING.x, _profile(form, 1, SQUARE.r), "u in 2D, a = 1")
    return Item(figure)


def figS2(full: bool) -> Item:
    figure, axes = panels("Fig. S2: the error at the phantom points of exp(-a r²)", 4, 3)
    for k, (row, a) in enumerate(zip(axes, _WIDTHS, strict=True)):
        for part, (ax, name) in enumerate(zip(row, _PARTS, strict=True)):
            errors = np.where(_errors() > 0, _errors(), np.nan)[:, :, part, k]
            family = {dx: (_DY, e) for dx, e in zip(_DX, errors, strict=True)}
            labels = {
                "xlabel": "dy (µm)",
                "ylabel": "sum of squared errors",
                "title": f"a = {a:g}, {name}",
            }
            draw_family(
                ax, family, "dx (µm)" if part == 2 else "", xscale="log", yscale="log", **labels
            )
    return Item(figure, notes=["Where dy is far above dx, errors below about 1e-23 are rounding."])


def tableS1(full: bool) -> Item:
    least, most = _errors().min(axis=(0, 1)), _errors().max(axis=(0, 1))
    header = ["profile", "a", *(f"{part}, {end}" for part in _PARTS for end in ("least", "most"))]
    rows = [
        [_FORMULAS[form], a, *np.array([least[:, k], most[:, k]]).T.ravel().tolist()]
        for k, (form, a) in enumerate(_PROFILES)
    ]
    claims = [
        to_factor(f"Largest phantom-point error, {form}, a = {a:g}", printed, most[0, k], 2)
        for k, ((form, a), printed) in enumerate(_PROFILES.items())
        if form != "trough"
    ]
    return Item(table=[header, *rows], claims=claims)
