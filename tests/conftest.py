import os
from pathlib import Path

# Two test processes that each spin up a thread a core slow each other several times over.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import pytest


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data that lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference data (../shared) is not on this machine")
    return folder


@pytest.fixture
def x64():
    with jax.enable_x64(True):
        yield
