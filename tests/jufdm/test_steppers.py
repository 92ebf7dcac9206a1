import re
import tracemalloc

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jufdm

SMALL = jufdm.Ring(12.0, 40)
OPERATORS = {
    "fdm": jufdm.fdm(SMALL),
    "ufdm": jufdm.ufdm(SMALL),
    "clipped": jufdm.ufdm(SMALL, clip=True),
    "sphere": jufdm.ufdm(SMALL, geometry="sphere"),
    "banded": jufdm.ufdm(jufdm.Ring(180.0, 600)),
    "square": jufdm.fdm(jufdm.Square(12.0, 40)),
}
every_operator = pytest.mark.parametrize("op", OPERATORS.values(), ids=OPERATORS)
every_stepper = pytest.mark.parametrize("stepper", [jufdm.explicit, jufdm.semi_implicit])


@pytest.mark.parametrize(
    ("stepper", "scheme", "dt", "centre"),
    [
        (jufdm.explicit, jufdm.fdm, 0.01, 0.4472853),
        (jufdm.explicit, jufdm.ufdm, 0.01, 0.2001368),
        (jufdm.semi_implicit, jufdm.fdm, 0.1, 0.4484682),
        (jufdm.semi_implicit, jufdm.ufdm, 0.1, 0.1970621),
    ],
)
def test_centre_at_ten_seconds(ring, peak, stepper, scheme, dt, centre):
    step = stepper(scheme(ring), D=0.1, dt=dt)
    states = jufdm.rollout(step, peak, steps=round(10 / dt), save_every=10)
    assert states[-1, ring.centre] == pytest.approx(centre, abs=5e-8)


@every_operator
@every_stepper
def test_derivatives_match_finite_differences(op, stepper):
    u0 = 0.1 + np.exp(-(op.grid.r**2))
    direction = np.cos(op.grid.r) * u0

    def loss(x):
        step = stepper(op, D=x[0], dt=0.05)
        states = jufdm.rollout(step, u0 + x[1] * direction, steps=40, save_every=10)
        return jnp.sum((states - 0.1) ** 2)

    x, h = np.array([0.1, 0.0]), 1e-5
    losses = jax.jit(jax.vmap(loss))(x + h * np.vstack([np.eye(2), -np.eye(2)]))
    expected = (losses[:2] - losses[2:]) / (2 * h)
    np.testing.assert_allclose(jax.jit(jax.grad(loss))(x), expected, rtol=1e-6)
    np.testing.assert_allclose(jax.jit(jax.jacfwd(loss))(x), expected, rtol=1e-6)


@every_stepper
def test_hessian_matches_finite_differences(ring, peak, stepper):
    def centre(D):
        return jufdm.rollout(stepper(jufdm.ufdm(ring), D, 0.01), peak, 50)[-1, 59]

    slope = jax.jit(jax.grad(centre))
    expected = (slope(0.1 + 1e-5) - slope(0.1 - 1e-5)) / 2e-5
    np.testing.assert_allclose(jax.jit(jax.hessian(centre))(0.1), expected, rtol=1e-6)


@pytest.mark.parametrize("name", ["fdm", "square"])
def test_the_implicit_fdm_inverts_its_operator_for_any_state(name):
    op = OPERATORS[name]
    u = np.random.default_rng(0).random(op.grid.shape)
    after = jufdm.semi_implicit(op, D=2.0, dt=50.0)(u)
    np.testing.assert_allclose(after - 100 * op(after), u, atol=1e-10)


@every_operator
@every_stepper
def test_species_step_as_they_would_alone_and_keep_their_dtype(op, stepper):
    u = np.exp(-(op.grid.r**2))
    both = stepper(op, jnp.array([0.0, 0.2]), 0.05)(np.stack([u, 2 * u]).astype("f4"))
    assert both.dtype == jnp.float32
    np.testing.assert_allclose(both[0], u, atol=1e-6)
    np.testing.assert_allclose(both[1], stepper(op, 0.2, 0.05)(2 * u), atol=1e-6)


def test_float32_is_the_default_and_close(ring, peak):
    with jax.enable_x64(False):
        step = jufdm.semi_implicit(jufdm.ufdm(ring), D=jnp.asarray(0.1), dt=0.1)
        states = jufdm.rollout(step, peak, steps=100)
    assert states.dtype == jnp.float32
    assert float(states[-1, ring.centre]) == pytest.approx(0.1970621, abs=1e-5)


@every_stepper
def test_an_unstable_step_names_a_dt_that_works(ring, peak, stepper):
    op = jufdm.ufdm(ring, dy=0.27)
    with pytest.raises(ValueError, match="largest safe dt") as caught:
        stepper(op, D=jnp.array([0.01, 0.1]), dt=5.0)
    advice = float(re.search(r"safe dt is (\S+) s", str(caught.value))[1])
    states = jufdm.rollout(stepper(op, 0.1, advice), peak, 20_000, save_every=1000)
    assert np.abs(states).max() <= 1
    with pytest.raises(ValueError, match="largest safe dt"):
        stepper(op, D=0.1, dt=advice * 1.001)


@every_stepper
@pytest.mark.parametrize(("D", "dt"), [(0.1, 0.11), (1.1, 0.01), (-0.1, 0.01)])
def test_a_traced_unstable_step_gives_nan_at_once(ring, peak, stepper, D, dt):
    def centre(D, dt):
        return jufdm.rollout(stepper(jufdm.ufdm(ring), D, dt), peak, 1)[-1, 59]

    assert np.isnan(jax.jit(centre)(D, dt))
    assert np.isnan(jax.grad(centre)(D, dt))
    assert np.isnan(jax.jacfwd(centre)(D, dt))
    batch = jax.vmap(centre)(jnp.array([0.1, D]), jnp.array([0.01, dt]))
    assert np.isnan(batch).tolist() == [False, True]


def test_the_papers_bound_is_slightly_unsafe_and_ours_is_not():
    ring = jufdm.Ring(12.0, 400)
    op = jufdm.ufdm(ring, dy=0.09)
    paper, safe = jufdm.paper_dt(op, 0.1), jufdm.safe_dt(op, 0.1)
    assert 0.1 * paper * (2 / 0.03**2 + 1 / 0.09**2) == pytest.approx(1)
    assert safe / paper == pytest.approx(0.9915, abs=5e-5)

    def largest(dt):
        step = jufdm.explicit(op, 0.1, dt, check_stability=False)
        states = jufdm.rollout(step, np.exp(-(ring.x**2)), 5000, save_every=5000)
        return np.abs(states[-1]).max()

    assert largest(paper) > 1e3
    assert largest(safe) < 1


@pytest.mark.parametrize("geometry", ["plane", "sphere", "ball"])
@pytest.mark.parametrize("points", [40, 120, 400])
@pytest.mark.parametrize("ratio", [0.2, 1, 1.5, 2, 3, 5, 9])
def test_no_mode_grows_at_the_safe_limit(geometry, points, ratio):
    op = jufdm.ufdm(jufdm.Ring(points, points), dy=ratio, geometry=geometry)
    gains = 1 - jufdm.safe_dt(op, 1.0) * jufdm.eigenmodes(op).rates
    assert np.abs(gains).max() <= 1 + 1e-9
    assert jufdm.safe_dt(op, 1.0) > 0.96 * jufdm.paper_dt(op, 1.0)


def test_the_limits_of_the_other_schemes(ring):
    assert jufdm.safe_dt(jufdm.fdm(ring), 0.1) == pytest.approx(0.05)
    assert jufdm.safe_dt(jufdm.fdm(jufdm.Square(12.0, 120)), 0.1) == pytest.approx(0.025)
    assert jufdm.safe_dt(jufdm.fdm(ring), 0.1, method="semi_implicit") == np.inf
    semi = jufdm.paper_dt(jufdm.ufdm(ring, dy=0.2), 0.1, method="semi_implicit")
    assert semi == pytest.approx(0.4)


@every_stepper
def test_the_finest_mesh_builds_no_dense_matrix(stepper):
    ring = jufdm.Ring(12.0, 12_000)
    tracemalloc.start()
    step = stepper(jufdm.ufdm(ring, dy=0.002), D=0.1, dt=2e-6)
    run = jax.jit(lambda u: jufdm.rollout(step, u, 100, save_every=100))
    compiled = run.lower(np.exp(-(ring.x**2))).compile()
    _, host = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    dense = 8 * 6001**2
    assert host + compiled.memory_analysis().temp_size_in_bytes < dense / 3
    centre = compiled(np.exp(-(ring.x**2)))[-1, ring.centre]
    assert 1 - centre == pytest.approx(1 - 1 / (1 + 0.4 * 2e-4), rel=1e-4)


@pytest.mark.parametrize(
    ("D", "dt", "shape", "message"),
    [
        (-1.0, 0.01, (120,), "not negative"),
        (np.nan, 0.01, (120,), "finite"),
        (0.1, 0.0, (120,), "positive"),
        (np.ones((2, 2)), 0.001, (2, 120), "vmap"),
        (np.ones(2), 0.001, (120,), "each species"),
        (np.ones(2), 0.001, (3, 120), "each species"),
    ],
)
def test_bad_arguments_name_the_cause(ring, D, dt, shape, message):
    with pytest.raises(ValueError, match=message):
        jufdm.explicit(jufdm.ufdm(ring), D, dt)(np.ones(shape))
