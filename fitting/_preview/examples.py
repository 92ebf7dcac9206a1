"""Simulated files to try jufdm on."""

import io
import os
from pathlib import Path

import numpy as np

import jufdm

from .._curves.simulate import simulate
from .._errors import InputError
from .._report.output import write_together
from .._report.sheets import as_csv

_RADIUS = 1.5
_CELLS = 4
_TRUE_D = {"control": 1.0, "treated": 0.4}
_PIXEL = 0.2
_SIDE = 80
_INTERVAL = 0.2
_MOVIE_TIMES = np.arange(-6, 44) * _INTERVAL
_DARK_LEVEL = 100
_PHOTONS = 300
_FADING = 0.004


def write_examples(folder: str | os.PathLike[str]) -> Path:
    """Write simulated tables and movies, with a background, fading and noise.

    - `control/` and `treated/` hold four tables each, from a spot of radius 1.5 µm. The cells'
      D scatters about 1 and 0.4 µm²/s.
    - `cell/cell.tif` is a cell with an off-centre spot, and D = 1 µm²/s.
    - `droplet/droplet.tif` is a droplet that was bleached whole, with D = 0.5 µm²/s and a
      permeability of 0.4 µm/s.

    Args:
        folder: Where to put them. No other content is replaced.

    Returns:
        The folder.

    Example:
        >>> folder = fitting.write_examples("examples")
        >>> len(fitting.fit_files(folder / "control", radius=1.5))
        4
    """
    folder = Path(folder)
    rng = np.random.default_rng(0)
    contents = {
        folder / group / f"cell{k}.csv": _table(D * rng.lognormal(0, 0.15), rng)
        for group, D in _TRUE_D.items()
        for k in range(1, _CELLS + 1)
    }
    contents[folder / "cell/cell.tif"] = _movie(_cell(), rng)
    contents[folder / "droplet/droplet.tif"] = _movie(_droplet(), rng)
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise InputError(f"{path} would be replaced. Move it, or choose another folder.")
    write_together(contents)
    return folder


def _table(D: float, rng: np.random.Generator) -> bytes:
    t = np.arange(-10, 190) * 0.1
    light = 900 * np.exp(-_FADING * t)
    spot = light * simulate(t, D=D, radius=_RADIUS, mobile_fraction=0.85)
    regions = rng.normal([spot, 0.9 * light, 0 * light], [[10], [4], [2]]) + _DARK_LEVEL
    rows = np.c_[t - t[0], regions.T].round(1).tolist()
    return as_csv(["Time [s]", "ROI1", "ROI2", "ROI3"], rows)


def _cell() -> np.ndarray:
    y, x = (np.indices((_SIDE, _SIDE)) - _SIDE / 2) * _PIXEL
    edge = 5.5 + 0.9 * np.cos(3 * np.arctan2(y, x))
    inside = (np.hypot(x, 1.2 * y) < edge) & (np.hypot(x + 2, y - 0.5) > 1.1)
    spot = 0.7 * np.exp(-((np.hypot(x - 2.5, y) / _RADIUS) ** 4))
    operator = jufdm.fdm(jufdm.Domain(inside * 1.0, _PIXEL))
    steps = int(np.ceil(2 * _INTERVAL / jufdm.safe_dt(operator, 1.0)))
    step = jufdm.explicit(operator, 1.0, _INTERVAL / steps)
    later = jufdm.rollout(step, spot, steps * int(np.sum(_MOVIE_TIMES > 0)), save_every=steps)
    return inside * _with_pre_bleach(np.asarray(later))


def _droplet() -> np.ndarray:
    radius = 3.0
    D = 0.5
    permeability = 0.4
    ring = jufdm.Ring(2 * radius, 120)
    operator = jufdm.ufdm(ring, geometry="ball", rim=jufdm.leaky_rim(permeability / D))
    profiles = jufdm.modal(operator, np.full(ring.shape, 0.8), D, _MOVIE_TIMES[_MOVIE_TIMES >= 0])
    r = np.hypot(*(np.indices((_SIDE, _SIDE)) - _SIDE / 2)) * _PIXEL
    lost = np.array([np.interp(-r, ring.x, profile) for profile in np.asarray(profiles)])
    inside = ((radius - r) / _PIXEL + 0.5).clip(0, 1)
    return inside * _with_pre_bleach(lost) + 0.05 * (1 - inside)


def _with_pre_bleach(lost: np.ndarray) -> np.ndarray:
    return 1 - np.pad(lost, [(len(_MOVIE_TIMES) - len(lost), 0), (0, 0), (0, 0)])


def _movie(light: np.ndarray, rng: np.random.Generator) -> bytes:
    import tifffile

    photons = _PHOTONS * light * np.exp(-_FADING * _MOVIE_TIMES)[:, None, None]
    frames = rng.poisson(photons) + rng.normal(_DARK_LEVEL, 2, light.shape)
    buffer = io.BytesIO()
    metadata = {"axes": "TYX", "unit": "um", "finterval": _INTERVAL}
    tifffile.imwrite(
        buffer,
        frames.round().astype(np.uint16),
        imagej=True,
        resolution=(1 / _PIXEL,) * 2,
        metadata=metadata,
    )
    return buffer.getvalue()
