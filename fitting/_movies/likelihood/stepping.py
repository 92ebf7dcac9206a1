"""The rates of modes, as either solver finds them."""

import jax
import numpy as np

import jufdm

from ..._choices import Solver

# Steps of this share of the stable limit make each rate too high by at most half of it.
_STEP_SHARE, _STEPS = 1 / 512, 512


def modes_by(
    solver: Solver, op: jufdm.Operator, count: int | None = None
) -> tuple[np.ndarray, ...]:
    """As `jufdm.eigenmodes`. The scan solver reads each rate from the explicit stepper.

    Diffusion depends on D t alone, so one run with D = 1 serves every D.
    """
    rates, vectors, inverse = jufdm.eigenmodes(op, count)
    if solver == "modal":
        return rates, vectors, inverse
    dt = _STEP_SHARE * jufdm.safe_dt(op, 1.0)
    every_mode = vectors.sum(axis=1).reshape(op.grid.shape)
    with jax.enable_x64(True):
        states = jufdm.rollout(jufdm.explicit(op, 1.0, dt), every_mode, _STEPS, save_every=_STEPS)
    left = inverse @ np.ravel(states[-1])
    return np.where(rates > 0, -np.log(left) / (_STEPS * dt), 0), vectors, inverse


def rates_by(solver: Solver, rates: np.ndarray) -> np.ndarray:
    """The same for a mesh that is given by the `rates` of its modes, in which it is stepped."""
    if solver == "modal":
        return rates
    dt = _STEP_SHARE * 2 / rates.max()
    with jax.enable_x64(True):
        states = jufdm.rollout(
            lambda u: u - dt * rates * u, np.ones(len(rates)), _STEPS, save_every=_STEPS
        )
    return -np.log(np.asarray(states[-1])) / (_STEPS * dt)
