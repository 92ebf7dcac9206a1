"""Explicit steps, stiff ones, and the choice between them."""

import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.integrate import solve_ivp

import jufdm
from jufdm._solving.explicit import PAIRS, STAGES
from jufdm._solving.stride import padded

POINT = jufdm.fdm(jufdm.Point())


def trees(order):
    """Rooted trees with this many nodes, each as the sorted tuple of its branches."""
    if order == 1:
        return {()}
    return {
        tuple(sorted((*rest, branch)))
        for size in range(1, order)
        for branch, rest in itertools.product(trees(size), trees(order - size))
    }


def order_of(weights, matrix, share=1.0):
    """By Butcher's conditions, for weights that reach a `share` of the step."""

    def of(tree):
        branches = [of(branch) for branch in tree]
        nodes = 1 + sum(branch[0] for branch in branches)
        stages = math.prod((matrix @ branch[2] for branch in branches), start=np.ones(STAGES))
        return nodes, nodes * math.prod(branch[1] for branch in branches), stages

    def holds(nodes, density, stages):
        return abs(weights @ stages - share**nodes / density) < 1e-11

    return next(n for n in itertools.count() if not all(holds(*of(t)) for t in trees(n + 1)))


@pytest.mark.parametrize("pair", PAIRS, ids=["accurate", "wide"])
def test_each_pair_has_its_orders_and_is_stable_as_far_as_it_says(pair):
    matrix, powers = padded(pair.states, STAGES), padded(pair.powers, STAGES)
    weights = matrix[-1]
    assert order_of(weights, matrix) == pair.order
    assert order_of(weights - pair.error, matrix) == pair.order - 1
    assert order_of(0.3 ** np.arange(1, 5) @ powers, matrix, 0.3) >= pair.order - 1
    np.testing.assert_allclose(powers.sum(axis=0), weights, atol=1e-12)

    def growth(z):
        return abs(1 + z * weights @ np.linalg.solve(np.eye(STAGES) - z * matrix, np.ones(STAGES)))

    assert max(map(growth, -pair.stable * np.linspace(0.01, 1, 200))) < 1
    assert growth(-1.1 * pair.stable) > 1


def brusselator(u):
    made = u[0] ** 2 * u[1] - 3 * u[0]
    return [1 - u[0] + made, -made]


def gray_scott(u):
    made = u[0] * u[1] ** 2
    return [0.04 * (1 - u[0]) - made, made - 0.1 * u[1]]


@pytest.mark.parametrize(
    ("rate", "level", "bump", "D", "end"),
    [
        (brusselator, [1, 3], [0.5, 0], [0.2, 1.6], 20.0),
        (gray_scott, [1, 0], [-0.5, 0.5], [0.2, 0.1], 300.0),
    ],
)
def test_a_pattern_in_2d_meets_scipy_with_no_stiff_step(rate, level, bump, D, end, caplog):
    square, D = jufdm.Square(48.0, 48), np.array(D)
    u0 = np.reshape(level, (2, 1, 1)) + np.multiply.outer(bump, np.exp(-(square.r**2) / 20))

    def slope(t, flat):
        u = flat.reshape(u0.shape)
        around = sum(np.roll(u, shift, axis) for shift in (1, -1) for axis in (1, 2))
        return (D[:, None, None] * (around - 4 * u) + rate(u)).ravel()

    exact = solve_ivp(slope, (0, end), u0.ravel(), "DOP853", [end], rtol=1e-10, atol=1e-12).y
    with jax.log_compiles():
        u = jufdm.solve(jufdm.fdm(square), u0, D, end, lambda u: jnp.stack(rate(u)))
    np.testing.assert_allclose(u.ravel(), exact.ravel(), atol=5e-4 * exact.max())
    assert caplog.text.count("Compiling jit(_phase)") == 1


def test_auto_changes_over_when_a_problem_turns_stiff():
    times = np.array([1.0, 10.0, 30.0])

    def run(method):
        def rate(u, t):
            return jnp.exp(t) * (jnp.cos(t) - u) - jnp.sin(t)

        return jufdm.solve(POINT, 1.0, 0.0, times, rate, method=method, max_steps=600)

    np.testing.assert_allclose(run("auto"), np.cos(times), atol=1e-4)
    with pytest.raises(ValueError, match=r'ran out of steps at t = [678]\..*method="auto"'):
        run("explicit")


@pytest.mark.parametrize("method", ["explicit", "stiff"])
def test_max_step_finds_a_pulse_that_the_state_sets_off(method):
    def dose(**options):
        def rate(u):
            return jnp.stack([1 + 0 * u[0], jnp.exp(-(((u[0] - 61) / 0.05) ** 2))])

        return jufdm.solve(POINT, [0.0, 1.0], 0.0, 100.0, rate, method=method, **options)[1] - 1

    assert dose() < 1e-3
    assert dose(max_step=0.1) == pytest.approx(0.05 * np.sqrt(np.pi), rel=1e-3)


def test_a_small_problem_is_compiled_without_what_a_large_one_needs():
    def length(nodes, method):
        ring = jufdm.Ring(20.0, 2 * nodes)
        op, u0 = jufdm.ufdm(ring), np.outer([0.01, 0.99], ring.r > 1)

        def centre(k_on):
            rate = jufdm.binding(k_on, 10.0)
            return jufdm.solve(op, u0, [30.0, 0], 1.0, rate, method=method)[1, ring.centre]

        return jax.jit(jax.grad(centre)).lower(1000.0).as_text().count("\n")

    assert length(100, "explicit") < length(100, "auto")
    assert length(100, "stiff") < 0.7 * length(1000, "stiff")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "Tsit5"}, 'method must be "auto", "explicit" or "stiff"'),
        ({"max_step": 0.0}, "max_step must be a positive number"),
        ({"u0": {"free": 1.0, "bound": 0.0}}, "dict"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        jufdm.solve(**{"op": POINT, "u0": 1.0, "D": 0.0, "times": 1.0} | arguments)
