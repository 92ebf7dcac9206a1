"""The paper's FRAP experiment, simulated in 2D and fitted in 1D."""

from typing import NamedTuple

import jax
import numpy as np

import jufdm

from .._choices import Scheme
from .._curves.fit_curves import fit_curve
from .._errors import number
from .._results.fit import Fit

_D = 0.1
_RADIUS = 0.55
_EFFECTIVE_RADIUS = 2**0.5
_DT = 0.01
_STEPS_A_FRAME = 10
_FRAMES = 300
_BEFORE = 10


class Demo(NamedTuple):
    true_D: float
    ufdm: Fit
    fdm: Fit


def run_demo(noise: float = 0.005, seed: int = 0) -> Demo:
    """Step the full mesh, add noise, and fit D through each 1D scheme's steppers."""
    noise = number("noise", noise, zero_allowed=True)
    seed = int(number("seed", seed, zero_allowed=True))
    square = jufdm.Square(length=12.0, points=120)
    op = jufdm.fdm(square)
    region = jufdm.region_weights(op, _RADIUS)
    with jax.enable_x64(True):
        recovery = jufdm.rollout(
            jufdm.explicit(op, D=_D, dt=_DT),
            1 - np.exp(-2 * (square.r / _EFFECTIVE_RADIUS) ** 2),
            steps=(_FRAMES - 1) * _STEPS_A_FRAME,
            save_every=_STEPS_A_FRAME,
            observe=lambda u: (region * u).sum(),
        )
    t = np.arange(-_BEFORE, _FRAMES) * _DT * _STEPS_A_FRAME
    y = np.append(np.ones(_BEFORE), recovery) + np.random.default_rng(seed).normal(0, noise, t.size)

    def fit(scheme: Scheme, name: str) -> Fit:
        return fit_curve(
            t,
            y,
            radius=_RADIUS,
            effective_radius=_EFFECTIVE_RADIUS,
            solver="scan",
            scheme=scheme,
            name=name,
        )

    return Demo(_D, fit("ufdm", "1D-uFDM"), fit("fdm", "1D-FDM"))
