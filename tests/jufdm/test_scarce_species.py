"""Species at or near 0: regrowth from a trace, and rates that have no meaning below 0."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp

import jufdm

POINT = jufdm.fdm(jufdm.Point())


def culled(duration, method="auto"):
    """Logistic growth, reversed for a while. It is back at its start after as long again."""

    def rate(u, t):
        return jnp.where(t < duration, -1, 1) * u * (1 - u)

    return jufdm.solve(POINT, 1 / 3, 0.0, 2 * duration, rate, method=method)


@pytest.mark.parametrize("method", ["auto", "stiff"])
def test_logistic_growth_is_followed_down_by_many_powers_of_ten_and_back(method):
    run = jax.jit(lambda powers: culled(powers * np.log(10), method))
    for powers in (4, 12, 40):
        assert run(powers) == pytest.approx(1 / 3, rel=1e-3)


@pytest.mark.slow
def test_regrowth_from_below_the_least_float_is_an_error():
    with pytest.raises(ValueError, match=r"At t = \d+.* regrown"):
        culled(800.0)


@pytest.mark.slow
def test_a_part_of_a_line_regrows_while_the_rest_stays_high():
    line = jufdm.Line(1.0, 4)
    depths = np.array([0, 0.1, 0.5, 1])

    def rate(u, t):
        return depths * jnp.where(t < 30, -1, 1) * u * (1 - u)

    u = jufdm.solve(jufdm.fdm(line), np.full(4, 1 / 3), 0.0, 60.0, rate)
    np.testing.assert_allclose(u, 1 / 3, rtol=1e-3)


@pytest.mark.slow
def test_a_hill_function_from_zero_with_its_gradient():
    def made(values):
        h, K = values

        def rate(u):
            return jnp.stack([1 - u[0], u[0] ** h / (K**h + u[0] ** h)])

        return jufdm.solve(POINT, [0.0, 0.0], 0.0, 3.0, rate)[1]

    def exact(h, K):
        return quad(lambda t: 1 / (1 + (K / -np.expm1(-t)) ** h), 0, 3, epsabs=1e-13)[0]

    run = jax.jit(jax.value_and_grad(made))
    for values in np.array([[0.5, 0.4], [1.0, 0.4], [2.7, 0.4]]):
        slopes = [(exact(*values + d) - exact(*values - d)) / 2e-5 for d in 1e-5 * np.eye(2)]
        value, gradient = run(values)
        assert value == pytest.approx(exact(*values), rel=1e-4)
        np.testing.assert_allclose(gradient, slopes, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["explicit", "stiff"])
def test_a_hill_function_ahead_of_a_front(method):
    line = jufdm.Line(10.0, 40)
    u0, steps = 1.0 * (np.arange(40) < 4), np.diff(np.eye(40), axis=0)

    def switch(u, h):
        return u**h / (0.3**h + u**h) - u

    def total(h):
        rate = jax.tree_util.Partial(switch, h=h)
        return jufdm.solve(jufdm.fdm(line), u0, 0.5, 4.0, rate, method=method).sum()

    def by_scipy(h):
        def slope(t, u):
            return -0.5 * steps.T @ steps @ u / line.dx**2 + switch(np.maximum(u, 0), h)

        return solve_ivp(slope, (0, 4), u0, "DOP853", rtol=1e-12, atol=1e-14).y[:, -1].sum()

    value, slope = jax.value_and_grad(total)(2.5)
    assert value == pytest.approx(by_scipy(2.5), rel=1e-4)
    assert slope == pytest.approx((by_scipy(2.5001) - by_scipy(2.4999)) / 2e-4, rel=1e-3)
