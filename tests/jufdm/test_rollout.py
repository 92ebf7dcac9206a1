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


def test_a_state_may_be_a_pytree():
    def step(state):
        return {"count": state["count"] + 1, "pair": (state["pair"][1], 2 * state["pair"][0])}

    rows = jufdm.rollout(step, {"count": 0, "pair": (np.ones(3), np.zeros(3))}, 4, save_every=2)
    assert rows["count"].tolist() == [0, 2, 4]
    np.testing.assert_array_equal(rows["pair"][0], np.outer([1, 2, 4], np.ones(3)))
    assert jufdm.rollout(lambda u: jnp.asarray(u) + 1, [0, 1], 1).tolist() == [[0, 1], [1, 2]]
    with pytest.raises(ValueError, match="a state like u0"):
        jufdm.rollout(lambda state: (state, state), np.ones(3), 1)


def test_a_function_that_asks_for_the_time_is_given_it(ring):
    step = jufdm.react(jufdm.explicit(jufdm.fdm(ring), 0.1, 0.01), lambda u, t: -u * (t < 0.2))
    u0, expected = np.ones(120), 0.99**20

    def twice(u, t):
        return step(step(u, t), t + 0.01)

    for function, steps in ((lambda u, t: step(u, t), 100), (twice, 50)):
        assert jufdm.rollout(function, u0, steps)[-1, 0] == pytest.approx(expected)
    clock = jufdm.rollout(lambda u, t: t, 0.0, 3, start_time=1.0, dt=0.5)
    assert clock.tolist() == [0, 1, 1.5, 2]
    with pytest.raises(ValueError, match="Give dt"):
        jufdm.rollout(lambda u, t: u + t, 0.0, 3)


def test_a_step_that_needs_the_time_and_is_not_told_it_says_so(ring):
    diffuse, u0 = jufdm.explicit(jufdm.fdm(ring), 0.1, 0.01), np.ones(120)
    step = jufdm.react(diffuse, lambda u, t: -u * (t < 0.2))
    with pytest.raises(ValueError, match=r"calls step\(u, t\)"):
        jufdm.rollout(lambda u: step(u), u0, 100)
    with pytest.warns(UserWarning, match="would stay at 0"):
        step(u0)
    ignores_it = jufdm.react(diffuse, lambda u, t: -u)
    assert jufdm.rollout(lambda u: ignores_it(u), u0, 2)[-1, 0] == pytest.approx(0.99**2)
