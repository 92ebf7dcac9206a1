import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jufdm

RING = jufdm.Ring(6.0, 16)
CELL = jufdm.Domain(np.tril(np.ones((6, 6))), 0.4)


def outside(t):
    return jnp.cos(t)


OPERATORS = {
    "ufdm": jufdm.ufdm(RING),
    "square": jufdm.fdm(jufdm.Square(6.0, 8)),
    "domain": jufdm.fdm(CELL),
    "fields": jufdm.ufdm(RING, mobility=1 + RING.r / 3, rim=jufdm.leaky_rim(0.5, outside)),
}


def decay(u, t):
    return -t * u


@pytest.mark.parametrize("stepper", [jufdm.explicit, jufdm.semi_implicit])
@pytest.mark.parametrize("op", OPERATORS.values(), ids=OPERATORS)
def test_a_step_passes_through_jit_and_pickle_and_comes_out_of_vmap(op, stepper):
    u0 = np.stack([np.exp(-(op.grid.r**2)), np.ones(op.grid.shape)])

    def make(D):
        return jufdm.react(jufdm.react(stepper(op, D, 0.02), jufdm.binding(D, 1.0)), decay)

    def run(step):
        return jufdm.rollout(step, u0, 4)[-1]

    traces = []
    compiled = jax.jit(lambda step: traces.append(1) or run(step))
    each = [compiled(make(0.1)), compiled(pickle.loads(pickle.dumps(make(0.2))))]
    assert len(traces) == 1
    np.testing.assert_allclose(each[1], jax.jit(lambda: run(make(0.2)))(), atol=1e-14)
    assert np.abs(each[0] - each[1]).max() > 1e-3
    steps = jax.vmap(make)(np.array([0.1, 0.2]))
    np.testing.assert_allclose(jax.jit(jax.vmap(run))(steps), each, atol=1e-14)
    with pytest.raises(ValueError, match=r"jax\.vmap"):
        run(steps)


@pytest.mark.parametrize("stepper", [jufdm.explicit, jufdm.semi_implicit])
def test_D_and_dt_are_the_leaves_and_stay_checked(stepper, ring, peak):
    step = stepper(jufdm.ufdm(ring), D=0.1, dt=0.01)
    assert jax.tree.leaves(step) == [0.1, 0.01]
    gradient = jax.grad(lambda step: jufdm.rollout(step, peak, 100)[-1, ring.centre])(step)
    # The centre falls as 1/(1 + 4 D t).
    assert [gradient.D, gradient.dt] == pytest.approx([-4 / 1.4**2, -40 / 1.4**2], rel=5e-3)

    unstable = jax.tree.map(lambda leaf: 5 * leaf, step)
    with pytest.raises(ValueError, match="largest safe dt"):
        unstable(peak)
    assert np.isnan(jax.jit(lambda step: step(peak))(unstable)).all()


def test_plain_operators_can_still_be_static_arguments(ring, peak):
    apply = jax.jit(lambda op, u: op(u), static_argnums=0)
    np.testing.assert_allclose(apply(jufdm.ufdm(ring), peak), jufdm.ufdm(ring)(peak), atol=1e-12)
    assert jufdm.ufdm(ring) == jufdm.ufdm(ring) != jufdm.ufdm(ring, dy=0.2)
