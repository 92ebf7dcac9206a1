"""Derivatives against finite differences."""

import jax
import numpy as np
import pytest

import jufdm

# Second derivatives of the implicit solvers take long to compile.
STEPPERS = [jufdm.explicit, pytest.param(jufdm.semi_implicit, marks=pytest.mark.slow)]


def assert_two_derivatives(function, x, step=1e-5, rtol=1e-5, second=(jax.jacfwd, jax.jacrev)):
    """Both modes to first order, and forward and reverse over reverse to second."""
    x = np.asarray(x, float)
    moves = step * np.eye(len(x))

    def differences(f):
        values = jax.jit(jax.vmap(f))(np.vstack([x + moves, x - moves]))
        return (values[: len(x)] - values[len(x) :]) / (2 * step)

    gradient = jax.grad(function)
    for expected, derivatives in (
        (differences(function), (gradient, jax.jacfwd(function))),
        (differences(gradient), [mode(gradient) for mode in second]),
    ):
        largest = np.abs(expected).max()
        assert np.all(np.abs(expected).reshape(len(x), -1).max(axis=1) > 10 * rtol * largest)
        for derivative in derivatives:
            np.testing.assert_allclose(jax.jit(derivative)(x), expected, atol=rtol * largest)


def orders(errors):
    """The order of convergence between each error and the next, where the mesh halves."""
    errors = np.abs(errors)
    return np.log2(errors[:-1] / errors[1:])
