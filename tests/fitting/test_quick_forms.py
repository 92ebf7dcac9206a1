"""Pieces that were written for speed, against the plain way to get the same numbers."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import ndimage
from skimage.restoration import denoise_tv_chambolle

from fitting._movies.denoising import denoised
from fitting._movies.likelihood.regression import Design, regressed
from fitting._movies.scene.filters import broadly_smoothed, sampled
from fitting._optimise.optimisers import gauss_newton


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize("shape", [(200,), (30, 41)])
@pytest.mark.parametrize("weight", [0.05, 1])
def test_denoising_is_that_of_scikit_image(rng, shape, weight):
    light = rng.normal(np.arange(shape[-1]) > 20, 0.2, shape)
    assert denoised(light, weight) == pytest.approx(denoise_tv_chambolle(light, weight), abs=1e-12)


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
        design = Design(left + x * turn, 0.6 + x, gains, jnp.ones(modes))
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
