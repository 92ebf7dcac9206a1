"""`solve` and its step, against closed forms and SciPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from derivatives import assert_two_derivatives, orders
from pulses import pulse
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.special import j0, jn_zeros

import jufdm

RING = jufdm.Ring(12.0, 120)
SMALL = jufdm.Ring(6.0, 16)
TIMES = np.array([0.0, 0.01, 0.3, 2.0, 100.0])


def by_scipy(op, u0, D, times, rate):
    """Radau's method on the whole operator as a matrix, for a 1D-uFDM."""
    centre, rows = op.grid.centre, np.abs(np.arange(op.grid.points) - op.grid.centre)
    matrix = np.array(op(np.eye(rows.max() + 1)[:, rows]))[:, centre:].T

    def slope(t, y):
        y = y.reshape(len(u0), -1)
        return (np.array(D)[:, None] * (y @ matrix.T) + rate(y[:, rows])[:, centre:]).ravel()

    start = np.ravel(u0[:, centre:])
    found = solve_ivp(slope, (0, times[-1]), start, "Radau", times, rtol=1e-10, atol=1e-12)
    return found.y.T.reshape(len(times), len(u0), -1)[..., rows]


@pytest.mark.slow
def test_stiff_binding_meets_its_bessel_mode_at_second_order_in_the_mesh():
    k = jn_zeros(1, 3)[-1] / 10
    matrix = np.array([[-30 * k**2 - 1000, 10], [1000, -10]])
    errors = []
    for points in (100, 200, 400):
        ring = jufdm.Ring(20.0, points)
        u0 = np.outer([0.01, 1.0], j0(k * ring.r))
        u = jufdm.solve(
            jufdm.ufdm(ring), u0, [30.0, 0.0], TIMES, jufdm.binding(1000, 10), rtol=1e-7
        )
        errors.append(np.abs(u - np.array([expm(matrix * t) @ u0 for t in TIMES])).max())
    assert errors[0] < 3e-3
    assert orders(errors) == pytest.approx(2, abs=0.1)


def test_the_error_follows_the_tolerance_on_the_papers_example():
    ring, times = jufdm.Ring(12.0, 60), np.linspace(0, 5, 41)
    op, u0 = jufdm.ufdm(ring), np.array(pulse(ring, 1.5))
    exact = by_scipy(op, u0, [0.01, 1], times, lambda u: np.outer([1, -1], u[0] ** 2 * u[1] - u[0]))
    run = jax.jit(
        lambda rtol: jufdm.solve(op, u0, [0.01, 1], times, jufdm.substrate_depletion(), rtol=rtol)
    )
    for rtol in (1e-3, 1e-5, 1e-8):
        assert 1e-3 * rtol < np.abs(run(rtol) - exact).max() / exact.max() < 10 * rtol


def ragged_cell():
    y, x = np.mgrid[-1:1:31j, -1:1:37j]
    return jufdm.Domain((np.hypot(x, y) < 0.95) * (abs(x - 0.2 * y) > 0.06 * y) * (2 + x), 0.2)


LINEAR = {
    "line": lambda: jufdm.fdm(RING),
    "square": lambda: jufdm.fdm(jufdm.Square(6.0, 26)),
    "domain": lambda: jufdm.fdm(ragged_cell()),
    "long sphere": lambda: jufdm.ufdm(jufdm.Ring(12.0, 600), 0.05, geometry="sphere"),
    "fixed rim": lambda: jufdm.ufdm(RING, rim=jufdm.fixed_rim(0.3), mobility=1 + RING.r),
    "leaky ball": lambda: jufdm.ufdm(RING, geometry="ball", rim=jufdm.leaky_rim(0.5, 0.2)),
}


@pytest.mark.parametrize("name", LINEAR)
def test_every_operator_meets_its_modes_from_a_sharp_start(name):
    op, D = LINEAR[name](), np.array([1.0, 0.0, 1e-3])
    u0 = np.multiply.outer([1.0, 2.0, 1e-9], op.grid.r < 0.5)
    if name == "line":
        u0 = np.roll(u0, 57, axis=-1)
    errors = np.abs(jufdm.solve(op, u0, D, TIMES) - jufdm.modal(op, u0, D, TIMES))
    assert errors.max() < 2e-5
    if "rim" not in name and "leaky" not in name:
        assert errors[:, 2].max() < 2e-14


def test_a_point_that_spreads_far_is_right_beside_its_own_size():
    op = jufdm.fdm(jufdm.Square(6.0, 64))
    u0, times = 1.0 * (op.grid.r == 0), [1.0, 1.5]
    exact = jufdm.modal(op, u0, 1.0, times)
    assert np.abs(jufdm.solve(op, u0, 1.0, times) / exact - 1).max() < 1e-4


def test_rows_follow_the_times_in_any_order_and_number(peak):
    times = np.random.default_rng(0).permutation(np.append(np.zeros(20), np.linspace(0, 9, 280)))
    times = times.reshape(3, 100)
    op = jufdm.ufdm(RING)
    seen = jufdm.solve(op, peak, 0.1, times, lambda u: -u / 5, observe=lambda u: {"top": u[59]})
    exact = jufdm.modal(op, peak, 0.1, times)[..., 59] * np.exp(-times / 5)
    np.testing.assert_allclose(seen["top"], exact, atol=1e-5)
    np.testing.assert_allclose(jufdm.solve(op, peak, 0.1, 0.0), peak, atol=1e-15)


def test_new_arrays_reuse_the_compiled_code_and_a_changed_rate_is_seen(caplog):
    constants = {"decay": 0.5}

    def end(level):
        return jufdm.solve(jufdm.fdm(SMALL), np.full(16, level), level, 2.0, rate)[0]

    def rate(u):
        return -constants["decay"] * u

    assert end(1.0) == pytest.approx(np.exp(-1), rel=1e-5)
    with jax.log_compiles():
        assert end(3.0) == pytest.approx(3 * np.exp(-1), rel=1e-5)
    assert "Compiling" not in caplog.text
    constants["decay"] = 1.0
    with jax.log_compiles():
        assert end(1.0) == pytest.approx(np.exp(-2), rel=1e-5)
    assert "Compiling" in caplog.text


def test_a_fast_species_is_right_between_the_steps():
    times, k = np.linspace(0, 30, 14), 1e6
    u = jufdm.solve(jufdm.fdm(SMALL), np.ones(16), 1.0, times, lambda u, t: k * (1 / (1 + t) - u))
    np.testing.assert_allclose(u[:, 0], 1 / (1 + times), rtol=1e-4)


PULSES = {
    "window": (lambda t: (t >= 50) & (t < 50.01), 0.01),
    "repeated": (lambda t: t % 30 < 0.01, 0.04),
    "absolute": (lambda t: jnp.where(abs(t - 50) < 0.005, 1.0, 0.0), 0.01),
    "branch": (lambda t: jax.lax.cond(t // 10 == 5, lambda: 1.0 * (t < 50.01), lambda: 0.0), 0.01),
    "smooth": (lambda t: jnp.exp(-(((t - 50) / 0.01) ** 2)), 0.01 * np.sqrt(np.pi)),
    "table": (lambda t: jnp.interp(t, np.array([50, 50.01, 50.02]), np.array([0, 1.0, 0])), 0.01),
    "wave": (lambda t: jnp.sin(t / 10) > np.cos(0.001), 0.04),
}


@pytest.mark.parametrize("name", PULSES)
def test_a_short_pulse_in_a_quiet_run_is_not_missed(name):
    shape, duration = PULSES[name]
    u = jufdm.solve(jufdm.fdm(SMALL), np.ones(16), 1.0, 100.0, lambda u, t: -50 * shape(t) * u)
    np.testing.assert_allclose(u, np.exp(-50 * duration), rtol=1e-4)


def test_a_jump_that_cannot_be_seen_can_be_named():
    def hidden(t):
        answer = jax.ShapeDtypeStruct((), bool)
        # As bits, since another thread may run the callback, and round t to float32.
        bits = jax.lax.bitcast_convert_type(jax.lax.stop_gradient(t), jnp.uint32)
        return jax.pure_callback(lambda b: np.array(b).view(float)[0] // 1 == 50, answer, bits)

    def run(**named):
        return jufdm.solve(
            jufdm.fdm(SMALL), np.ones(16), 1, 100, lambda u, t: -0.5 * hidden(t) * u, **named
        )

    np.testing.assert_allclose(run(jumps=[50, 51]), np.exp(-0.5), rtol=1e-5)


def test_a_rim_that_jumps_is_followed(peak):
    op = jufdm.ufdm(RING, rim=jufdm.fixed_rim(lambda t: 1.0 * (t > 3)))
    u = jufdm.solve(op, 0 * peak, 2.0, [2.0, 3.5])
    exact = jufdm.modal(jufdm.ufdm(RING, rim=jufdm.fixed_rim(1.0)), 0 * peak, 2.0, 0.5)
    np.testing.assert_allclose(u, [0 * peak, exact], atol=1e-5)


@pytest.mark.slow
def test_derivatives_by_a_pulses_length_by_the_times_and_from_rest():
    k = 2 * np.pi / 6
    decay = (2 * np.sin(k * SMALL.dx / 2) / SMALL.dx) ** 2

    def solved(x):
        def rate(u, t):
            return x[0] * np.cos(k * SMALL.x) * ((t > 1) & (t < 1 + x[1]))

        return jufdm.solve(jufdm.fdm(SMALL), np.ones(16), 1.0, x[2], rate)[SMALL.centre]

    def exact(x):
        return 1 + x[0] * jnp.expm1(decay * x[1]) * jnp.exp(-decay * (x[2] - 1)) / decay

    # With no source the state never moves, which gives the steps no reason to be short.
    points = np.array([[2.0, 0.3, 2.5], [0.0, 3.0, 7.0]])
    found, expected = (jax.jit(jax.vmap(jax.grad(f)))(points) for f in (solved, exact))
    np.testing.assert_allclose(found, expected, rtol=3e-4, atol=1e-12)


def test_float32_is_kept_and_is_right():
    with jax.enable_x64(False):
        ring = jufdm.Ring(20.0, 1000)
        op, u0 = jufdm.ufdm(ring), np.outer([0.01, 0.99], ring.r > 1)

        def rate(u, t):
            return jufdm.binding(1000, 10)(u) - 100 * (abs(t - 900) < 0.0625) * (ring.r < 1) * u

        times = [0.1, 100, 900.125, 1000]
        single = jufdm.solve(op, u0, [30.0, 0.0], times, rate)
        with pytest.warns(UserWarning, match="beyond float32"):
            jax.eval_shape(lambda: jufdm.solve(op, u0, 1.0, 1.0, rtol=1e-9))
    assert single.dtype == np.float32
    np.testing.assert_allclose(single, jufdm.solve(op, u0, [30.0, 0.0], times, rate), atol=1e-4)


def test_long_steps_on_a_fine_mesh_make_no_mass_in_float32():
    ring = jufdm.Ring(20.0, 2000)
    with jax.enable_x64(False):
        op, u0 = jufdm.ufdm(ring, rim=jufdm.leaky_rim(0.0)), 1.0 * (ring.r < 1)
        mixed = np.array(jufdm.solve(op, u0, 30.0, 100.0))
    weights = jufdm.mass_weights(op)
    np.testing.assert_allclose(mixed, weights @ u0 / weights.sum(), rtol=1e-4)


@pytest.mark.slow
def test_a_run_that_fails_says_why_or_is_nan_from_there_on():
    op, times = jufdm.fdm(SMALL), np.array([0.5, 2.0])

    def run(a, **options):
        return jufdm.solve(op, np.ones(16), 1.0, times, lambda u: a * u**2, **options)[:, 0]

    with pytest.raises(ValueError, match=r"ran out of steps at t = 0\.\d+ s.*max_steps from 4"):
        run(0.9, max_steps=4)
    with pytest.raises(ValueError, match=r"t = 1 s no step.*without bound"):
        run(1.0)
    values, slopes = jax.jit(jax.vmap(lambda a: jax.jvp(run, (a,), (1.0,))))(np.array([0.1, 1.0]))
    np.testing.assert_allclose(values, [1 / (1 - 0.1 * times), [2, np.nan]], rtol=1e-5)
    np.testing.assert_allclose(slopes, values**2 * times, rtol=1e-4)


def test_an_off_centre_pulse_is_refused_on_the_ufdm(peak):
    def source(u, t):
        return (t > 1) * np.exp(-((RING.x - 2) ** 2)) + 0 * u

    with pytest.raises(ValueError, match="not symmetric"):
        jufdm.solve(jufdm.ufdm(RING), peak, 0.1, 2.0, source)
    with pytest.raises(ValueError, match="not symmetric"):
        jufdm.rosenbrock(jufdm.ufdm(RING), 0.1, 0.1, source)(peak, 2.0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"op": RING}, "operator from fdm or ufdm"),
        ({"times": [-1.0]}, "times must be finite and not negative"),
        ({"times": []}, "empty"),
        ({"D": [1.0, 2.0]}, "one for each species"),
        ({"D": -np.inf}, "not negative"),
        ({"rate": jnp.sum}, "shape of the state"),
        ({"rate": 3.0}, "function of the state"),
        ({"rtol": [1e-3, 1e-3]}, "rtol must be a number"),
        ({"u0": np.full(16, np.nan)}, "u0 must be finite"),
    ],
)
def test_bad_arguments_name_the_cause(arguments, message):
    usual = {"op": jufdm.fdm(SMALL), "u0": np.ones(16), "D": 1.0, "times": 1.0}
    with pytest.raises((ValueError, TypeError), match=message):
        jufdm.solve(**usual | arguments)


def test_a_rate_may_read_its_neighbours_and_the_mean():
    k, v = 2 * np.pi / 12, 3.0

    def rate(u):
        return -v * (jnp.roll(u, -1) - jnp.roll(u, 1)) / (2 * RING.dx) + 50 * (1 - u.mean())

    u = jufdm.solve(jufdm.fdm(RING), np.cos(k * RING.x), 0.1, 2.0, rate, rtol=1e-7)
    decay, speed = (2 * np.sin(k * RING.dx / 2) / RING.dx) ** 2, v * np.sin(k * RING.dx) / RING.dx
    np.testing.assert_allclose(
        u, 1 + np.exp(-0.2 * decay) * np.cos(k * RING.x - 2 * speed), atol=1e-6
    )


def test_many_species_in_a_chain():
    count = 8
    matrix = 3 * (np.eye(count, k=-1) - np.eye(count))
    u0 = np.outer(np.eye(count)[0], 1 + np.cos(np.pi * SMALL.x / 3))
    op = jufdm.fdm(SMALL)
    u = jufdm.solve(op, u0, np.full(count, 0.5), 2.0, lambda u: matrix @ u)
    np.testing.assert_allclose(u, expm(2 * matrix) @ jufdm.modal(op, u0, 0.5, 2.0), atol=1e-6)


def test_the_step_is_fifth_order_and_takes_any_dt(peak):
    op = jufdm.ufdm(RING)

    @jax.jit
    def after(dt, steps):
        step = jufdm.rosenbrock(op, 0.1, dt, lambda u, t: -jnp.cos(t) * u)
        return jufdm.rollout(step, peak, 64)[steps]

    exact = jufdm.modal(op, peak, 0.1, 2.0) * np.exp(-np.sin(2))
    errors = [np.abs(after(2 / steps, steps) - exact).max() for steps in (16, 32, 64)]
    assert orders(errors) == pytest.approx(5, abs=0.3)

    weights = jufdm.mass_weights(op)
    mixed = jufdm.rollout(jufdm.rosenbrock(op, 0.1, 1e9), peak, 2)[-1]
    np.testing.assert_allclose(mixed, weights @ peak / weights.sum(), rtol=1e-9)


@pytest.mark.slow
@pytest.mark.takes_minutes
def test_two_derivatives_with_a_pool_a_flow_a_mobility_and_a_pulse():
    def observed(x):
        op = jufdm.ufdm(SMALL, velocity=-x[1] * np.sin(SMALL.r), mobility=lambda u: 1 + x[2] * u)

        def rate(u, t):
            return jufdm.substrate_depletion(x[3])(u) - 2 * (t < x[4]) * (SMALL.r < 1) * u

        D = jnp.array([x[0], jnp.inf])
        return jufdm.solve(op, pulse(SMALL, x[5]), D, 1.0, rate, rtol=1e-9)[0, SMALL.centre]

    assert_two_derivatives(observed, [0.3, 0.4, 0.5, 0.8, 0.3, 1.5], step=1e-4)


@pytest.mark.slow
def test_fit_simulation_and_numpyro_work_through_it():
    import numpyro
    from numpyro.infer import MCMC, NUTS

    import fitting

    times, ring = np.linspace(0, 4, 21), jufdm.Ring(6.0, 16)
    op, u0 = jufdm.ufdm(ring), np.outer([0.2, 0.8], np.exp(-(ring.x**2)))

    def centre(D, k_off):
        rate = jufdm.binding(4 * k_off, k_off)
        return jufdm.solve(op, u0, jnp.array([D, 0]), times, rate)[:, :, ring.centre].sum(axis=1)

    exact = by_scipy(op, u0, [2.0, 0], times, lambda u: np.outer([1, -1], u[1] - 4 * u[0]))
    exact = exact[:, :, ring.centre].sum(axis=1)
    fit = fitting.fit_simulation(centre, exact, {"D": 0.1, "k_off": 30.0})
    assert [p.value for p in fit.parameters.values()] == pytest.approx([2, 1], rel=1e-4)

    def model():
        D = numpyro.sample("D", numpyro.distributions.LogNormal(0, 2))
        numpyro.sample("y", numpyro.distributions.Normal(centre(D, 1.0), 0.005), obs=exact)

    with jax.enable_x64(False):
        chain = MCMC(NUTS(model), num_warmup=60, num_samples=60, progress_bar=False)
        chain.run(jax.random.key(0))
    assert np.mean(chain.get_samples()["D"]) == pytest.approx(2, rel=0.03)
