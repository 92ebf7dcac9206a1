"""Pieces that were written for speed, against the plain way to get the same numbers."""

from dataclasses import astuple

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import ndimage

from fitting._measure.draws import KnownLevels
from fitting._measure.matches import Matches, match
from fitting._measure.measure import Conditions, measure, measure_each
from fitting._measure.slow_noise import Wander
from fitting._measure.templates import TimeAxis
from fitting._movies.likelihood.regression import Regressors, regressed
from fitting._movies.scene.filters import broadly_smoothed, sampled
from fitting._optimise.optimisers import gauss_newton
from fitting._results.parts import Curve


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def test_sampling_is_linear_and_holds_the_edge_beyond_the_frame(rng):
    images, points = rng.random((3, 12, 17)), rng.uniform(-3, 20, (2, 40, 5))
    plain = [ndimage.map_coordinates(image, points, order=1, mode="nearest") for image in images]
    assert sampled(images, points) == pytest.approx(np.array(plain), abs=1e-12)


@pytest.mark.parametrize("width", [2.5, 8, 100])
def test_broad_smoothing_is_a_gaussian_filter(rng, width):
    values = rng.random((4, 60, 3))
    plain = ndimage.gaussian_filter1d(values, width, axis=1, truncate=8)
    assert broadly_smoothed(values, width, axis=1) == pytest.approx(plain, abs=1e-7)


@pytest.mark.parametrize("size", [1, 3])
def test_the_regression_and_its_derivative_are_those_of_least_squares(x64, rng, size):
    blocks, rows = 2, 9
    modes = blocks * size
    left, turn = rng.random((2, blocks, size, size, rows))
    gains, level = rng.uniform(0.5, 1, (2, rows, 1))
    target, whitener = rng.random((rows, modes)), np.tril(rng.random((rows, rows))) + np.eye(rows)

    def ours(x):
        design = Regressors(left + x * turn, 0.6 + x, gains, jnp.ones(modes))
        return jnp.concatenate(regressed(target, design, level + x, whitener))

    def plain(x):
        columns = np.zeros((rows, modes, 2 * modes))
        for block, start, mode in np.ndindex(left.shape[:3]):
            kept = (0.6 + x) * (left + x * turn)[block, start, mode] + (0.4 - x) * (start == mode)
            columns[:, block * size + mode, block * size + start] = gains[:, 0] * kept
        columns[:, range(modes), range(modes, 2 * modes)] = level + x
        whitened = np.tensordot(whitener, columns, 1).reshape(-1, 2 * modes)
        return np.linalg.lstsq(whitened, (whitener @ target).ravel())[0]

    value, slope = jax.jit(lambda x: jax.jvp(ours, (x,), (1.0,)))(0.0)
    assert np.asarray(value) == pytest.approx(plain(0), abs=1e-8)
    assert np.asarray(slope) == pytest.approx((plain(1e-5) - plain(-1e-5)) / 2e-5, abs=1e-6)


def test_the_optimiser_does_not_swing_where_the_residuals_stay_large(x64):
    """The minimum is at 0. Near it, each plain Gauss-Newton step leaves -0.9 times the error."""

    def residuals(x):
        return jnp.array([x[0] + 1, -0.9 * x[0] ** 2 + x[0] - 1])

    optimiser, box = gauss_newton(), jnp.array([[-9.0], [9.0]])

    @jax.jit
    def step(x, state):
        r, J = residuals(x), jax.jacfwd(residuals)(x)
        extra = {"value": r @ r / 2, "curvature": J.T @ J, "noise": 0.1, "box": box}
        move, state = optimiser.update(J.T @ r, state, x, **extra)
        return x + move, state

    x = jnp.array([0.3])
    state = optimiser.init(x)
    for _ in range(8):
        x, state = step(x, state)
    assert x[0] == pytest.approx(0, abs=1e-5)


def varied_curves(rng):
    """Fast, slow, level and falling ones, with little or much noise, and some of it slow."""
    t = np.arange(-5, 80) * 0.1
    rates, rises = 10 ** rng.uniform(-2, 2, (40, 1)), rng.uniform(-0.1, 0.6, (40, 1))
    Y = np.where(t < 0, 1, 0.3 + rises * (1 - (1 + rates * t.clip(0)) ** -1.5))
    Y += rng.normal(size=Y.shape) * 10 ** rng.uniform(-5, -1, (40, 1))
    Y[::4] += rng.normal(0, 0.01, Y[::4].shape).cumsum(axis=1)
    return t, Y


def test_a_curve_is_measured_alike_alone_and_among_others(rng):
    t, Y = varied_curves(rng)
    curves, recording = [Curve(t, y, y, y) for y in Y], Conditions(KnownLevels(1.0))
    together = measure_each(curves, [recording] * len(curves))
    assert 3 < sum(found.wander > 0 for found in together) < 30
    for curve, found in zip(curves, together, strict=True):
        alone = measure(curve, recording)
        assert found.band == pytest.approx(alone.band, rel=1e-6)
        for name in ("t_half", "mobile_fraction", "depth", "regained"):
            ours, own = (astuple(getattr(m.measurement, name))[:3] for m in (found, alone))
            assert ours == pytest.approx(own, rel=1e-6, nan_ok=True)


@pytest.mark.parametrize("margin", [0, 1e-6, 1e-2, 100])
@pytest.mark.parametrize("towards", [1, -1])
def test_no_shape_that_fits_is_ruled_out_beforehand(rng, monkeypatch, margin, towards):
    t, Y = varied_curves(rng)
    matches = match(TimeAxis(t, np.ones(len(t)), 0, Wander()), towards * Y, towards)
    margins = np.full(len(Y), margin + 1e-12)
    quick = list(matches.near_best(margins))
    monkeypatch.setattr(Matches, "_not_ruled_out", lambda self, _: np.isfinite(self.roughly))
    for ours, plain in zip(quick, matches.near_best(margins), strict=True):
        assert np.array_equal(ours.rows, plain.rows)
