import jax
import jax.numpy as jnp
import numpy as np
import pytest
from derivatives import assert_two_derivatives, orders
from pulses import final_u1, pulse
from scipy.linalg import expm

import jufdm

RING = jufdm.Ring(12.0, 120)
ALPHAS = (0.5, 1.0, 1.5, 3.0)


def count_peaks(u):
    """The number of separate stretches above half of the maximum."""
    high = u > u.max() / 2
    return int(np.sum(high & ~np.roll(high, 1)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("op", "substeps", "centres", "peaks"),
    [
        (jufdm.fdm(RING), 200, [14.369, 12.055, 1.813, 0.154], [1, 1, 2, 2]),
        (jufdm.ufdm(RING), 200, [17.874, 16.727, 15.693, 11.970], [1, 1, 1, 1]),
    ],
    ids=["1D-FDM", "1D-uFDM"],
)
def test_the_papers_patterns_meet_the_reference(op, substeps, centres, peaks):
    """The 2D runs are long, so `test_whole_paper` checks those that the paper makes anyway."""
    u1 = final_u1(op, ALPHAS, 100, substeps)
    np.testing.assert_allclose(u1[:, RING.centre], centres, rtol=0.01)
    assert [count_peaks(u) for u in u1] == peaks


def test_the_true_sphere_ends_as_a_patch_and_the_1d_fdm_as_a_ring():
    (sphere,) = final_u1(jufdm.ufdm(RING, geometry="sphere"), [3.0], 300, 4)
    (line,) = final_u1(jufdm.fdm(RING), [3.0], 300, 4)
    assert sphere[RING.centre] == pytest.approx(13.7, abs=0.05)
    assert count_peaks(sphere) == 1
    assert count_peaks(line) == 2


def test_binding_follows_the_exact_decay_of_one_mode():
    op, k = jufdm.fdm(RING), 2 * np.pi / 12
    step = jufdm.explicit(op, D=jnp.array([1.0, 0.0]), dt=0.001)
    step = jufdm.react(step, jufdm.binding(k_on=2.0, k_off=0.5), substeps=5)
    u0 = np.outer([1.0, 0.0], np.cos(k * RING.x))
    exact = expm(np.array([[-(k**2) - 2.0, 0.5], [2.0, -0.5]])) @ u0
    np.testing.assert_allclose(jufdm.rollout(step, u0, 1000)[-1], exact, atol=2e-4)


def test_reactions_come_first_and_may_depend_on_position(peak):
    diffuse = jufdm.explicit(jufdm.ufdm(RING), D=0.1, dt=0.02)
    step = jufdm.react(diffuse, lambda u: -(RING.x**2) * u, substeps=2)
    expected = diffuse(peak * (1 - 0.01 * RING.x**2) ** 2)
    np.testing.assert_allclose(jufdm.rollout(step, peak, 1)[1], expected, atol=1e-15)


def centre_of_u1(x, steps, save_every, substeps):
    step = jufdm.explicit(jufdm.ufdm(RING), D=x[:2], dt=0.002)
    step = jufdm.react(step, jufdm.substrate_depletion(x[2], x[3]), substeps=substeps)
    u0 = pulse(RING, x[4])
    rows = jufdm.rollout(step, u0, steps, save_every=save_every, observe=lambda u: u[0, 59])
    return rows[-1]


def test_derivatives_in_diffusivities_rates_and_state_match_finite_differences():
    centre = jax.jit(lambda x: centre_of_u1(x, 500, 100, 3))
    x = np.array([0.01, 1.0, 1.0, 1.0, 1.5])
    expected = [(centre(x + h) - centre(x - h)) / 2e-6 for h in 1e-6 * np.eye(5)]
    np.testing.assert_allclose(jax.grad(centre)(x), expected, rtol=1e-6)
    np.testing.assert_allclose(jax.jacfwd(centre)(x), expected, rtol=1e-6)


@pytest.mark.parametrize("save_every", [1, 500, 150_000])
def test_reverse_mode_stores_little_of_a_long_run(save_every):
    gradient = jax.jit(jax.grad(lambda x: centre_of_u1(x, 150_000, save_every, 200)))
    buffers = gradient.lower(np.ones(5)).compile().memory_analysis()
    whole_trajectory = 150_000 * 240 * 8
    assert buffers.temp_size_in_bytes < whole_trajectory / 10


def test_bad_rates_name_the_cause(peak):
    diffuse = jufdm.explicit(jufdm.fdm(RING), D=0.1, dt=0.01)
    with pytest.raises(ValueError, match="shape of the state"):
        jufdm.react(diffuse, jnp.sum)(peak)
    with pytest.raises(ValueError, match="two species"):
        jufdm.react(diffuse, jufdm.binding(1.0, 1.0))(peak)
    with pytest.raises(TypeError, match="dt"):
        jufdm.react(lambda u: u, jnp.sin)


def test_a_source_in_time_converges_at_second_order():
    errors = []
    for steps in (10, 20, 40):
        diffuse = jufdm.explicit(jufdm.ufdm(RING), D=0.01, dt=1 / steps)
        step = jufdm.react(diffuse, lambda u, t: jnp.cos(t) + 0 * u, substeps=2)
        end = jufdm.rollout(step, np.zeros(120), steps, start_time=2.0)[-1]
        errors.append(np.abs(end - (np.sin(3) - np.sin(2))).max())
    assert orders(errors) == pytest.approx(2, abs=0.05)


def test_a_bleach_of_finite_length_damps_each_mode_as_it_should():
    k, duration = 2 * np.pi / 4, 0.5
    diffuse = jufdm.explicit(jufdm.fdm(RING), D=1.0, dt=0.001)
    step = jufdm.react(diffuse, lambda u, t: np.cos(k * RING.x) * (t < duration) / duration)
    end = jufdm.rollout(step, np.zeros(120), 1000, save_every=1000)[-1, RING.centre]
    after_bleach = -np.expm1(-(k**2) * duration) / (k**2 * duration)
    assert end == pytest.approx(after_bleach * np.exp(-(k**2) * (1 - duration)), rel=2e-3)
    np.testing.assert_allclose(step(np.zeros(120), t=0.6), 0)


@pytest.mark.slow
def test_two_derivatives_of_repeated_bleaching():
    ring = jufdm.Ring(6.0, 16)

    def remaining(x):
        def flip(u, t):
            return -x[1] * jnp.sin(x[2] * t) ** 2 * (ring.r < 1) * u

        step = jufdm.react(jufdm.explicit(jufdm.ufdm(ring), x[0], 0.05), flip, substeps=2)
        return jufdm.rollout(step, np.ones(16), 10)[-1, ring.centre]

    assert_two_derivatives(remaining, [0.5, 3.0, 4.0])


def switched_on(rate, start):
    return lambda u, t: (t > start) * rate(u)


@pytest.mark.parametrize("start", [0, 0.3])
@pytest.mark.parametrize(
    ("rate", "message"),
    [
        (lambda u: 0.01 * np.exp(-((RING.x - 2) ** 2)) + 0 * u, "rate is not symmetric"),
        (lambda u: jufdm.binding(300.0, 100.0)(u), "about 400/s.*substeps=4 or more"),
        (lambda u: -250 * (RING.r < 1) * u, "about 250/s.*substeps=3 or more"),
    ],
    ids=["off centre", "fast binding", "fast bleach"],
)
def test_a_faulty_rate_raises_or_gives_nan_whenever_it_starts(peak, rate, message, start):
    def run(D):
        step = jufdm.react(jufdm.explicit(jufdm.ufdm(RING), D, 0.01), switched_on(rate, start))
        return jufdm.rollout(step, np.stack([peak, peak]), 40, save_every=40)[-1]

    with pytest.raises(ValueError, match=message):
        run(0.1)
    if start:
        assert np.isnan(jax.jit(run)(0.1)).all()
    else:
        with pytest.raises(ValueError, match=message):
            jax.jit(run)(0.1)


def test_fast_binding_is_refused_at_once_and_the_advice_works(peak):
    diffuse = jufdm.explicit(jufdm.ufdm(RING), np.array([0.1, 0.0]), 0.01)
    with pytest.raises(ValueError, match="substeps=4 or more"):
        jufdm.react(diffuse, jufdm.binding(300, 100))

    def total(k_on, substeps):
        step = jufdm.react(diffuse, jufdm.binding(k_on, 100), substeps=substeps)
        return jufdm.rollout(step, np.outer([0.25, 0.75], peak), 100)[-1, :, RING.centre].sum()

    assert total(300, 4) == pytest.approx(1 / (1 + 4 * 0.025), rel=1e-3)
    traced = jax.jit(jax.vmap(total, (0, None)), static_argnums=1)(np.array([95.0, 300.0]), 1)
    assert np.isnan(traced).tolist() == [False, True]


def test_sound_rates_are_not_refused():
    """Species on very different scales, an oscillator, and a state at rest in float32."""
    matrices = [[[-1, 0], [1e5, -150]], [[0, 20], [-20, -10]], [[-190, 0], [0, -1]]]
    u0 = np.stack([1 + np.cos(RING.x), np.zeros(120)])
    for matrix in np.array(matrices, float):
        with jax.enable_x64(False):
            diffuse = jufdm.explicit(jufdm.ufdm(RING), 0.1, 0.01)
            step = jufdm.react(diffuse, lambda u, m=matrix: jnp.asarray(m, u.dtype) @ u + 0.3)
            assert np.isfinite(jufdm.rollout(step, u0, 3000, save_every=3000)).all()


def test_time_must_come_second():
    with pytest.raises(TypeError, match=r"rate\(u, t\)"):
        jufdm.react(jufdm.explicit(jufdm.fdm(RING), 0.1, 0.01), lambda t, u: u)


def stiff_binding(dt, D=(30.0, 0.0)):
    """The step that the advice on sub-steps leads to."""
    diffuse = jufdm.semi_implicit(jufdm.fdm(RING), jnp.array(D), dt)
    return jufdm.react(diffuse, jufdm.binding(1000, 10), substeps=int(np.ceil(1010 * dt)))


@pytest.mark.parametrize("dt", [0.01, 0.1])
def test_a_split_that_would_lower_D_is_refused(dt):
    u0 = np.outer([10, 1000], 1 + np.cos(np.pi * RING.x / 3)) / 1010
    with pytest.raises(ValueError, match=r"make D seem too low\. Use `solve`"):
        jufdm.rollout(stiff_binding(dt), u0, 20)
    traced = jax.jit(lambda D: jufdm.rollout(stiff_binding(dt, (D, 0)), u0, 20)[-1])
    assert np.isnan(traced(30.0)).all()


@pytest.mark.parametrize(("dt", "D"), [(0.003, (30.0, 0.0)), (0.01, (0.3, 0.0)), (0.1, (2.0, 2.0))])
def test_a_sound_split_is_not_refused(dt, D):
    k, steps = np.pi / 6, round(1 / dt)
    u0 = np.outer([10, 1000], np.cos(k * RING.x)) / 1010
    u = jufdm.rollout(stiff_binding(dt, D), u0, steps)[-1]
    rate = -np.log(u.sum(axis=0)[RING.centre]) / (steps * dt)
    assert rate == pytest.approx(k**2 * (10 * D[0] + 1000 * D[1]) / 1010, rel=0.03)


@pytest.mark.parametrize("stepper", [jufdm.explicit, jufdm.semi_implicit])
def test_changes_too_small_for_float32_still_add_up(stepper):
    ring = jufdm.Ring(12.0, 16)
    u0, op = 1 + np.cos(np.pi * ring.x / 6) / 2, jufdm.fdm(ring)
    with jax.enable_x64(False):
        step = jufdm.react(stepper(op, 1e-3, 1e-4), lambda u: -2.5e-4 * u)
        u = jufdm.rollout(step, u0, 100_000, save_every=100_000)[-1]
    np.testing.assert_allclose(u, np.exp(-2.5e-3) * jufdm.modal(op, u0, 1e-3, 10.0), rtol=1e-6)


def test_a_stable_flow_written_as_a_rate_is_not_refused():
    ring = jufdm.Ring(400.0, 800)
    op, source = jufdm.fdm(ring), np.exp(-(ring.x**2) / 25)

    def rate(u):
        return source - 1e-3 * u - 0.004 * (jnp.roll(u, -1) - jnp.roll(u, 1)) / (2 * ring.dx)

    u = jufdm.rollout(jufdm.react(jufdm.explicit(op, 0.1, 0.4), rate), np.zeros(800), 10_000)[-1]
    k = 2 * np.pi * np.fft.fftfreq(800, ring.dx)
    loss = 0.1 * k**2 + 1e-3 + 0.004j * k
    exact = np.fft.ifft(np.fft.fft(source) * -np.expm1(-4000 * loss) / loss).real
    np.testing.assert_allclose(u, exact, atol=1e-3 * exact.max())


def test_a_root_of_the_state_has_a_gradient_on_a_domain():
    cell = jufdm.Domain(np.tril(np.ones((6, 6))), 0.4)

    def left(k):
        step = jufdm.react(jufdm.explicit(jufdm.fdm(cell), 0.1, 1e-3), lambda u: -jnp.sqrt(k * u))
        return jufdm.rollout(step, 1.0 * cell.inside, 500)[-1, 4, 1]

    # It is (1 - √k t/2)².
    assert jax.grad(left)(1.0) == pytest.approx(-0.75 / 4, rel=1e-3)


@pytest.mark.slow
def test_a_pool_by_hand_keeps_its_mass_or_is_refused():
    ring = jufdm.Ring(5 * np.pi, 128)
    op = jufdm.ufdm(ring, geometry="sphere")
    shares = jufdm.mass_weights(op) / jufdm.mass_weights(op).sum()
    membrane = 0.2 + 2 * np.exp(-(ring.r**2))
    u0 = np.stack([membrane, np.full(128, 1.2 - shares @ membrane)])

    def exchange(u):
        flux = u[1] * (0.1 * u[0] + u[0] ** 2) - u[0]
        return jnp.stack([flux, jnp.full(128, -shares @ flux)])

    def total(stepper, rate=exchange, D=0.05):
        step = jufdm.react(stepper(op, jnp.array([D, 0]), 0.005), rate, substeps=5)
        return jufdm.rollout(step, u0, 120_000, save_every=120_000)[-1].sum(axis=0) @ shares

    assert total(jufdm.explicit) == pytest.approx(1.2, rel=1e-10)
    with pytest.raises(ValueError, match=r"total changed by -\d+%.*Use `solve`"):
        total(jufdm.semi_implicit)
    assert np.isnan(jax.jit(lambda D: total(jufdm.semi_implicit, D=D))(0.05))
    assert total(jufdm.semi_implicit, lambda u: u0 / 2 - u) == pytest.approx(0.6, rel=1e-3)
