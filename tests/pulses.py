"""The paper's example of a pattern that grows from a pulse."""

import jax
import jax.numpy as jnp
import numpy as np

import jufdm


def pulse(grid, alpha):
    u1 = alpha * jnp.exp(-(grid.r**2))
    return jnp.stack([u1, 3 - u1])


def final_u1(op, alphas, seconds, substeps):
    """u1 along the focal plane in the paper's example, for each pulse height."""
    diffuse = jufdm.explicit(op, D=jnp.array([0.01, 1.0]), dt=0.002)
    step = jufdm.react(diffuse, jufdm.substrate_depletion(), substeps=substeps)
    steps = round(seconds / 0.002)
    run = jax.jit(lambda u: jufdm.rollout(step, u, steps, save_every=steps)[-1, 0])
    return np.array([run(pulse(op.grid, alpha)) for alpha in alphas])
