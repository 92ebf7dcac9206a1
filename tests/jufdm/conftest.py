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
