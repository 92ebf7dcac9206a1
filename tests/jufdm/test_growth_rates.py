"""`growth_rates`, against dispersion relations in closed form."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import brentq

import jufdm

RING = jufdm.Ring(20.0, 40)


def brusselator(a, b):
    def rate(u):
        made = u[0] ** 2 * u[1] - b * u[0]
        return jnp.stack([a - u[0] + made, -made])

    return rate


def of_brusselator(op, a, b, D, count=6):
    flat = jnp.multiply.outer(jnp.array([a, b / a]), np.ones(op.grid.shape))
    return jufdm.growth_rates(op, flat, D, brusselator(a, b), count)


def dispersion(decays, a, b, D):
    """Both roots for each mode, in the order of `growth_rates`."""
    first, second = b - 1 - D[0] * decays, -(a**2) - D[1] * decays
    root = jnp.sqrt(((first - second) / 2) ** 2 - a**2 * b + 0j)
    both = jnp.concatenate([(first + second) / 2 + root, (first + second) / 2 - root])
    return both[jnp.lexsort((-both.imag, -both.real))]


def decays_on(ring):
    return (2 * np.sin(np.pi * np.arange(ring.points) / ring.points) / ring.dx) ** 2


@pytest.mark.parametrize(
    "op",
    [
        jufdm.fdm(RING),
        jufdm.ufdm(RING, geometry="sphere"),
        jufdm.fdm(jufdm.Square(12.0, 10)),
        jufdm.fdm(jufdm.Domain(np.tri(9), 1.5)),
    ],
    ids=["ring", "sphere", "square", "domain"],
)
def test_a_flat_state_follows_its_dispersion_relation(op):
    found = of_brusselator(op, 2.0, 4.0, [1.0, 8.0])
    assert found.real[0] > 0
    exact = dispersion(jufdm.eigenmodes(op).rates, 2.0, 4.0, [1.0, 8.0])
    np.testing.assert_allclose(found, exact[:6], atol=1e-9)


def test_an_oscillation_has_a_frequency_and_a_point_no_more_rates_than_species():
    found = of_brusselator(jufdm.fdm(jufdm.Point()), 1.0, 2.0, 0.0)
    np.testing.assert_allclose(found, [1j, -1j], atol=1e-12)


@pytest.mark.parametrize("D", [8.0, 1.0], ids=["repeated", "complex"])
def test_derivatives_in_both_modes(D):
    def found(x):
        rates = of_brusselator(jufdm.fdm(RING), x[0], x[1], x[2:], count=2)
        return jnp.stack([rates.real, rates.imag])

    def exact(x):
        rates = dispersion(decays_on(RING), x[0], x[1], x[2:])[:2]
        return jnp.stack([rates.real, rates.imag])

    x = np.array([2.0, 4.0, 1.0, D])
    for mode in (jax.jacfwd, jax.jacrev):
        np.testing.assert_allclose(jax.jit(mode(found))(x), jax.jacfwd(exact)(x), atol=1e-8)
    with pytest.raises(NotImplementedError, match="first derivatives only"):
        jax.hessian(found)(x)


def test_newton_finds_the_edge_of_the_turing_region_for_a_batch():
    def top(b, D):
        return of_brusselator(jufdm.fdm(RING), 2.0, b, jnp.array([1.0, D]), count=1)[0].real

    step = jax.jit(jax.vmap(jax.value_and_grad(top)))
    b, D = np.full(2, 4.0), np.array([8.0, 16.0])
    for _ in range(6):
        value, slope = step(b, D)
        b -= value / slope
    for edge, fast in zip(b, D, strict=True):
        exact = brentq(lambda b: dispersion(decays_on(RING), 2.0, b, [1, fast])[0].real, 1, 4)  # noqa: B023
        assert edge == pytest.approx(exact, rel=1e-8)


def test_a_pool_is_disturbed_only_as_a_whole_whatever_its_unit():
    ring, unit = jufdm.Ring(6.0, 8), 1e12

    def rate(u):
        flux = 3 * u[1] / unit - u[0]
        return jnp.stack([flux, -unit * flux])

    def rates(D):
        return jufdm.growth_rates(jufdm.fdm(ring), np.outer([3, unit], np.ones(8)), D, rate, 11)

    exact = np.sort([0, -4, *(-1 - decays_on(ring)[1:]), -np.inf, -np.inf])[::-1]
    for run in (rates, jax.jit(rates)):
        np.testing.assert_allclose(run(np.array([1.0, np.inf])), exact, atol=1e-10)


def test_a_fixed_rim_leaves_no_rate_of_zero():
    op = jufdm.ufdm(RING, rim=jufdm.fixed_rim(1.0))
    found = jufdm.growth_rates(op, np.ones(40), 2.0)
    np.testing.assert_allclose(found, -2 * jufdm.eigenmodes(op, 6).rates, rtol=1e-9)


def test_a_defective_rate_elsewhere_does_not_spoil_a_derivative():
    def top(k):
        chain = jnp.array([[k, 0, 0], [1, -2, 0], [0, 2, -2]])
        return jufdm.growth_rates(jufdm.fdm(RING), np.zeros((3, 40)), [1, 0, 0], chain.dot)[1].real

    assert jax.grad(top)(0.5) == pytest.approx(1, rel=1e-9)


def test_a_state_that_is_not_flat():
    """An unstable pulse of the bistable equation, whose top rate is known."""
    line = jufdm.Line(30.0, 600)
    pulse = np.sqrt(2) / np.cosh(line.x - line.x.mean())
    found = jufdm.growth_rates(jufdm.fdm(line), pulse, 1.0, lambda u: u**3 - u, count=2)
    np.testing.assert_allclose(found, [3, 0], atol=3e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"rate": lambda u, t: t * u}, "depends on time"),
        ({"rate": lambda u: jnp.sqrt(u - 1)}, "no finite slope"),
        ({"op": jufdm.ufdm(RING), "rate": lambda u: RING.x * u}, "not symmetric"),
        ({"op": jufdm.fdm(jufdm.Square(1.0, 80)), "u": np.ones((80, 80))}, "coarser mesh"),
        ({"count": 0}, "at least 1"),
    ],
)
def test_what_has_no_growth_rates_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        jufdm.growth_rates(**{"op": jufdm.fdm(RING), "u": np.ones(40), "D": 1.0} | arguments)
