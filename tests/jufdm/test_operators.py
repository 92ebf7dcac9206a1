import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import jufdm


def test_the_ring_is_centred_as_in_the_paper(ring):
    np.testing.assert_allclose(ring.x[[0, ring.centre, -1]], [-5.9, 0, 6])
    assert ring.centre == 59
    np.testing.assert_array_equal(jufdm.Square(12.0, 120).x, ring.x)


@pytest.mark.parametrize("points", [8, 120, 200, 1200])
@pytest.mark.parametrize("dy", [0.03, 0.1, 0.5])
@pytest.mark.parametrize("clip", [False, True])
def test_ufdm_equals_a_spline_refitted_to_the_whole_ring(points, dy, clip):
    ring = jufdm.Ring(12.0, points)
    u = np.cos(3 * ring.x) * np.exp(-(ring.x**2) / 20)
    phantom = CubicSpline(ring.x, u)(np.hypot(ring.x, dy))
    if clip:
        phantom = np.maximum(phantom, 0)
    along = (np.roll(u, 1) - 2 * u + np.roll(u, -1)) / ring.dx**2
    expected = along + 2 * (phantom - u) / dy**2
    np.testing.assert_allclose(jufdm.ufdm(ring, dy, clip=clip)(u), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("a", "printed"), [(0.01, "2.6e-19"), (0.1, "2.4e-15"), (1, "1.7e-11"), (10, "5.3e-08")]
)
def test_phantom_point_errors_meet_the_reference(ring, a, printed):
    u = np.exp(-a * ring.x**2)
    phantom = u + (jufdm.ufdm(ring)(u) - jufdm.fdm(ring)(u)) * 0.1**2 / 2
    errors = phantom - np.exp(-a * (ring.x**2 + 0.1**2))
    assert f"{np.sum(errors**2):.1e}" == printed


@pytest.mark.parametrize(
    ("geometry", "radius", "printed"),
    [
        ("sphere", 6 / np.pi, ["1.9995", "5.9945", "11.977", "19.93"]),
        ("ball", 6, ["20.189", "59.65", "118.7"]),
    ],
)
def test_eigenvalues_meet_the_reference(ring, geometry, radius, printed):
    rates = jufdm.eigenmodes(jufdm.ufdm(ring, geometry=geometry)).rates[1:] * radius**2
    for rate, text in zip(rates, printed, strict=False):
        assert f"{rate:.{len(text.split('.')[1])}f}" == text


def test_a_hemisphere_keeps_the_even_modes_of_the_sphere():
    op = jufdm.ufdm(jufdm.Ring(np.pi, 120), geometry="sphere", sphere_radius=1.0)
    np.testing.assert_allclose(jufdm.eigenmodes(op).rates[1:4], [6, 20, 42], rtol=3e-3)
    assert jufdm.mass_weights(op).sum() == pytest.approx(2 * np.pi)


@pytest.mark.parametrize(("points", "condition"), [(120, 250), (800, 4000)])
def test_the_modes_of_the_plane_are_real_and_well_conditioned(points, condition):
    modes = jufdm.eigenmodes(jufdm.ufdm(jufdm.Ring(12.0, points)))
    assert not np.iscomplexobj(modes.rates)
    assert np.linalg.cond(modes.vectors[points // 2 - 1 :]) < condition


def test_an_asymmetric_state_is_refused_or_turns_to_nan(ring, peak):
    step = jufdm.explicit(jufdm.ufdm(ring), D=0.1, dt=0.01)
    lopsided = np.roll(peak, 1)
    for run in (
        step,
        lambda u: jufdm.rollout(step, u, 2)[-1],
        lambda u: jufdm.rollout(lambda v: step(v), u, 2)[-1],
        lambda u: jufdm.rollout(jufdm.react(step, jnp.sin), u, 2)[-1],
        lambda u: jufdm.modal(jufdm.ufdm(ring), u, 0.1, 1.0),
    ):
        with pytest.raises(ValueError, match="symmetric"):
            run(lopsided)
        assert jnp.isnan(jax.jit(run)(lopsided)).all()
        assert jnp.isfinite(jax.jit(run)(peak)).all()


def test_an_operator_can_be_an_argument_of_a_jitted_function(ring, peak):
    apply = jax.jit(lambda op, u: op(u))
    for op in (jufdm.fdm(ring), jufdm.ufdm(ring)):
        np.testing.assert_allclose(apply(op, peak), op(peak), atol=1e-12)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda r: jufdm.Ring(12.0, 121), "even"),
        (lambda r: jufdm.Ring(-1.0, 120), "positive"),
        (lambda r: jufdm.Ring(12.0, 120.0), "int"),
        (lambda r: jax.jit(lambda length: jufdm.Ring(length, 8).dx)(1.0), "traced"),
        (lambda r: jufdm.ufdm(r, dy=0), "positive"),
        (lambda r: jufdm.ufdm(r, dy=5), "at most 3"),
        (lambda r: jufdm.ufdm(r, geometry="torus"), "plane"),
        (lambda r: jufdm.ufdm(r, sphere_radius=5), "geometry='sphere'"),
        (lambda r: jufdm.ufdm(r, geometry="sphere", sphere_radius=1), "great circle"),
        (lambda r: jufdm.ufdm(jufdm.Square(12.0, 120)), "Ring"),
        (lambda r: jufdm.fdm(r)(np.ones(7)), "shape"),
        (lambda r: jufdm.eigenmodes(jufdm.ufdm(r, clip=True)), "not linear"),
        (lambda r: jufdm.eigenmodes(jufdm.ufdm(jufdm.Ring(12.0, 12000))), "rollout"),
    ],
)
def test_bad_arguments_name_the_cause(ring, build, message):
    with pytest.raises((ValueError, TypeError), match=message):
        build(ring)
