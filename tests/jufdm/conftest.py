import jax
import numpy as np
import pytest

import jufdm


@pytest.fixture(autouse=True)
def _float64(x64):
    pass


@pytest.fixture
def ring():
    """The paper's mesh."""
    return jufdm.Ring(length=12.0, points=120)


@pytest.fixture
def peak(ring):
    return np.exp(-(ring.x**2))


@pytest.fixture(autouse=True)
def _compile_quickly(request):
    """The solver's slow tests spend their time in compiling, unlike the slow run's others."""
    is_slow_run = request.config.option.markexpr == "slow"
    if is_slow_run:
        jax.config.update("jax_disable_most_optimizations", True)
    yield
    if is_slow_run:
        jax.config.update("jax_disable_most_optimizations", False)
