import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jufdm


def test_rows_are_the_states_of_a_plain_loop(ring, peak):
    step = jufdm.explicit(jufdm.ufdm(ring), D=0.1, dt=0.01)
    states = [peak]
    for _ in range(12):
        states.append(step(states[-1]))
    rows = jufdm.rollout(step, peak, steps=12, save_every=3)
    np.testing.assert_array_equal(rows[0], peak)
    np.testing.assert_allclose(rows, states[::3], atol=1e-15)

    seen = jufdm.rollout(step, peak, 12, save_every=3, observe=lambda u: {"a": u[70]})
    np.testing.assert_allclose(seen["a"], rows[:, 70], atol=1e-15)


@pytest.mark.parametrize(("steps", "save_every"), [(0, 1), (5000, 1), (10_000, 2500)])
def test_long_runs_lose_no_step(steps, save_every):
    rows = jufdm.rollout(lambda u: u + 1, 0, steps, save_every=save_every)
    np.testing.assert_array_equal(rows, np.arange(0, steps + 1, save_every))


def test_gradients_pass_through_blocks():
    def grown(a):
        return jufdm.rollout(lambda u: a * u, jnp.ones(()), 5000, save_every=2500)[-1]

    assert jax.grad(grown)(1.0001) == pytest.approx(5000 * 1.0001**4999)


def test_steps_must_fill_whole_frames():
    with pytest.raises(ValueError, match="steps=12"):
        jufdm.rollout(lambda u: u, 0.0, steps=10, save_every=3)
