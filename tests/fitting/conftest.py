import matplotlib
import pytest

from fitting._cli.app import run

matplotlib.use("agg")


@pytest.fixture
def command(capsys):
    """Runs `jufdm` in this process, and gives its exit status, output and messages."""

    def call(*words):
        status = run([str(word) for word in words])
        return status, *capsys.readouterr()

    return call


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
