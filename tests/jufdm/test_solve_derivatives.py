"""Derivatives of `solve` where the state alone would choose the wrong steps."""

import itertools

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy.linalg import expm

import fitting
import jufdm

POINT = jufdm.fdm(jufdm.Point())
LINE = jufdm.Line(20.0, 50)
TIMES = np.array([10.0, 20.0, 30.0])


def brusselator(a, rtol=1e-5, method="auto"):
    def rate(u):
        made = u[0] ** 2 * u[1] - 1.9 * u[0]
        return jnp.stack([a - u[0] + made, -made])

    return jufdm.solve(POINT, [1.0, 1.9], 0.0, TIMES, rate, rtol=rtol, method=method)[:, 0]


def brusselator_by_a():
    matrix = np.array([[0.9, 1, 1], [-1.9, -1, 0], [0, 0, 0]])
    return np.array([expm(matrix * t)[0, 2] for t in TIMES])


@pytest.mark.parametrize("method", ["explicit", "stiff"])
def test_at_a_steady_state_the_error_of_a_derivative_falls_with_rtol(method):
    exact = brusselator_by_a()
    assert exact == pytest.approx([1.205, 1.157, 0.763], abs=5e-4)
    by_a = jax.jit(lambda rtol: jax.jacfwd(brusselator)(1.0, rtol, method))
    for rtol in (1e-3, 1e-6, 1e-9):
        assert 1e-3 * rtol < np.abs(by_a(rtol) - exact).max() < 10 * rtol


def test_a_derivative_is_followed_however_small_the_state_is():
    def turned(start, rtol, atol):
        def rate(u):
            return 5 * jnp.stack([-u[1], u[0]])

        options = {"rtol": rtol, "atol": atol, "method": "explicit"}
        return jufdm.solve(POINT, jnp.array([start, 0]), 0.0, 20.0, rate, **options)[0]

    slope = jax.jit(jax.grad(turned))
    for start, atol in itertools.product((0.0, 1e-12, 1.0), (0.0, 1e-6)):
        assert slope(start, 1e-8, atol) == pytest.approx(np.cos(100), abs=1e-6)
    assert slope(1.0, 0.0, 1e-8) == pytest.approx(np.cos(100), abs=1e-6)


def test_the_steps_of_the_state_alone_serve_a_decay_and_not_a_state_at_rest():
    def slope(start):
        def end(source):
            options = {"method": "explicit", "follow_derivatives": False}
            return jufdm.solve(POINT, start, 0.0, 3.0, lambda u: source - 2 * u, **options)

        return jax.grad(end)(2.0)

    exact = (1 - np.exp(-6)) / 2
    assert slope(5.0) == pytest.approx(exact, rel=1e-4)
    assert slope(1.0) != pytest.approx(exact, rel=1e-3)


def each_in_a_scan(a):
    return jax.lax.scan(lambda _, one: (None, brusselator(one)), None, a[None])[1][0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "derivative",
    [
        jax.jacrev(brusselator),
        jax.jacrev(jax.jit(brusselator)),
        lambda a: jax.jit(jax.vmap(jax.jacrev(brusselator)))(jnp.array([a, 3.0]))[0],
        jax.jacrev(lambda a: jax.vmap(brusselator)(jnp.array([a, 3.0]))[0]),
        jax.jacrev(each_in_a_scan),
    ],
    ids=["plain", "of jit", "in vmap", "of vmap", "of scan"],
)
def test_reverse_mode_is_right_however_it_is_wrapped(derivative):
    np.testing.assert_allclose(derivative(jnp.array(1.0)), brusselator_by_a(), atol=1e-4)


@pytest.mark.slow
def test_a_second_derivative_where_the_state_and_the_first_are_at_rest():
    def squared(x):
        return brusselator(1 + x**2, method="explicit")

    second = jax.jacrev(jax.jit(jax.jacrev(squared)))(0.0)
    np.testing.assert_allclose(second, 2 * brusselator_by_a(), atol=2e-4)

    def driven_by_a_square(x):
        def rate(u, t):
            return jnp.stack([0 * u[0], u[0] ** 2 * jnp.cos(5 * t)])

        return jufdm.solve(POINT, jnp.array([x, 1.0]), 0.0, TIMES, rate, method="explicit")[:, 1]

    second = jax.hessian(driven_by_a_square)(0.0)
    np.testing.assert_allclose(second, 2 * np.sin(5 * TIMES) / 5, atol=1e-4)


@pytest.mark.slow
def test_a_seed_on_a_flat_state_that_is_turing_unstable():
    k, D = 4 * np.pi / 20, np.array([1.0, 40.0])
    wave, flat = np.cos(k * (np.arange(50) + 0.5) * LINE.dx), np.outer([1.0, 0.9], np.ones(50))
    decay = (2 * np.sin(k * LINE.dx / 2) / LINE.dx) ** 2
    growth = expm(60 * (np.array([[0.8, 1], [-1.8, -1]]) - decay * np.diag(D)))[0, 0]
    assert growth > 1e6

    def height(seed):
        def rate(u):
            made = u[0] ** 2 * u[1]
            return jnp.stack([0.1 - u[0] + made, 0.9 - made])

        u = jufdm.solve(jufdm.fdm(LINE), jnp.array(flat).at[0].add(seed), D, 60.0, rate)
        return u[0] @ wave / (wave @ wave)

    assert jax.grad(lambda size: height(size * wave))(0.0) == pytest.approx(growth, rel=1e-4)
    by_each_node = jax.grad(height)(np.zeros(50))
    assert by_each_node @ wave == pytest.approx(growth, rel=1e-4)


def test_a_periodic_forcing_by_its_amplitude_at_0():
    def end(amplitude):
        def rate(u, t):
            return 1 - u + amplitude * jnp.sin(3 * t)

        return jufdm.solve(POINT, 1.0, 0.0, TIMES, rate, method="explicit")

    exact = (np.sin(3 * TIMES) - 3 * np.cos(3 * TIMES) + 3 * np.exp(-TIMES)) / 10
    np.testing.assert_allclose(jax.jacrev(end)(0.0), exact, atol=1e-5)


@pytest.mark.slow
def test_a_derivative_that_is_not_finite_is_named_with_its_time():
    def end(a):
        def rate(u, t):
            return jnp.where(t > 2, jnp.sqrt(jnp.where(t > 2, a, 1.0)), 0) - u

        return jufdm.solve(POINT, 1.0, 0.0, 3.0, rate)

    assert end(0.0) == pytest.approx(np.exp(-3), rel=1e-4)
    with pytest.raises(ValueError, match="At t = 2 s the derivative is not finite"):
        jax.grad(end)(0.0)


@pytest.mark.slow
def test_the_memory_of_reverse_mode_grows_far_more_slowly_than_the_steps():
    op = jufdm.fdm(jufdm.Square(6.0, 48))

    def memory(max_steps):
        def end(u0):
            options = {"max_steps": max_steps, "method": "explicit"}
            return jufdm.solve(op, u0, 1.0, 1.0, lambda u: u - u**3, **options).max()

        compiled = jax.jit(jax.grad(end)).lower(np.ones((48, 48))).compile()
        return compiled.memory_analysis().temp_size_in_bytes

    assert memory(25_600) < 12 * memory(256)


@pytest.mark.parametrize("optimizer", [None, optax.adam(0.05)], ids=["default", "adam"])
def test_a_fit_blames_a_derivative_that_is_not_finite_and_not_the_optimiser(optimizer):
    def curve(height, delay):
        return height * jnp.sqrt(jnp.maximum(TIMES.repeat(3) - delay, 0))

    start = {"height": 1.0, "delay": 15.0}
    fit = fitting.fit_simulation(curve, curve(2.0, 12.0), start, optimizer=optimizer)
    (warning,) = fit.warnings
    assert "derivative by delay fails at or near delay = 15." in warning.message
    assert "learning rate" not in warning.message


@pytest.mark.slow
def test_a_fit_passes_on_the_time_at_which_a_derivative_fails():
    def curve(source):
        def rate(u, t):
            return jnp.sqrt(source * jnp.maximum(12 - t, 0)) - u

        return jufdm.solve(POINT, 1.0, 0.0, TIMES.repeat(3), rate, method="explicit")

    fit = fitting.fit_simulation(curve, np.full(9, 0.5), {"source": 1.0})
    assert "At t = 12 s the derivative is not finite" in fit.warnings[0].message
