"""The rates of modes, as either solver finds them."""

from collections.abc import Callable

import jax
import numpy as np

import jufdm

from ..._choices import Solver

# Steps of this share of the stable limit make each rate too high by at most half of it.
_STEP_SHARE = 1 / 512
# So many of them leave an eighth of the quickest mode, which is well above rounding.
_STEPS = 512


def modes_by(
    solver: Solver, op: jufdm.Operator, count: int | None = None
) -> tuple[np.ndarray, ...]:
    """An operator's eigenmodes. The scan solver reads each rate from the explicit stepper.

    Diffusion depends on D t alone, so one run with D = 1 serves every D.
    """
    rates, vectors, inverse = jufdm.eigenmodes(op, count)
    if solver == "modal":
        return rates, vectors, inverse
    dt = _STEP_SHARE * jufdm.safe_dt(op, 1.0)
    every_mode = vectors.sum(axis=1).reshape(op.grid.shape)
    with jax.enable_x64(True):
        stepped = _rates_of_decay(jufdm.explicit(op, 1.0, dt), dt, every_mode, inverse)
    return np.where(rates > 0, stepped, 0), vectors, inverse


def stepped_rates(stiffness: np.ndarray, mass: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """How fast explicit steps of mass du/dt = -stiffness u make each of the `vectors` decay.

    The vectors are columns that are orthonormal by mass.
    """
    generator = -stiffness / mass[:, None]
    dt = _STEP_SHARE / abs(generator.diagonal()).max()
    with jax.enable_x64(True):
        return _rates_of_decay(
            lambda u: u + dt * (generator @ u), dt, vectors.sum(axis=1), vectors.T * mass
        )


def _rates_of_decay(
    step: Callable[..., jax.Array], dt: float, every_mode: np.ndarray, inverse: np.ndarray
) -> np.ndarray:
    states = jufdm.rollout(step, every_mode, _STEPS, save_every=_STEPS)
    return -np.log(inverse @ np.ravel(states[-1])) / (_STEPS * dt)
