import os
import re
import shutil
import tempfile
from pathlib import Path

# Two test processes that each spin up a thread a core slow each other several times over.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import jax
import pytest


def pytest_configure(config):
    """Compiling is most of a test's time, so XLA is asked to spend less on it.

    The slow tests compute for longer, and keep some optimisation. `make test-install` and the
    benchmarks run with XLA's defaults.
    """
    flags = [f"--xla_backend_optimization_level={int(config.option.markexpr == 'slow')}"]
    if jax.__version_info__ < (0, 11):  # Later versions have only the slower generator.
        flags.append("--xla_cpu_use_fusion_emitters=false")
    os.environ.setdefault("XLA_FLAGS", " ".join(flags))
    if hasattr(config, "workerinput"):
        _keep_to_own_cores(config.workerinput)
    else:
        _share_compiled_code(config)


def pytest_collection_modifyitems(items):
    """A long test that came last would leave the other process idle."""
    items.sort(key=lambda item: item.get_closest_marker("takes_minutes") is None)


def _keep_to_own_cores(worker):
    """XLA's threads spin while they wait, which would take half of the other worker's time."""
    if hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        own = cores[int(worker["workerid"].removeprefix("gw")) :: worker["workercount"]]
        os.sched_setaffinity(0, own or cores)


def _share_compiled_code(config):
    """Between the test processes and all that they start. Each run begins with none."""
    folder = tempfile.TemporaryDirectory(prefix="jufdm-tests-", ignore_cleanup_errors=True)
    config.add_cleanup(folder.cleanup)
    settings = {
        "jax_compilation_cache_dir": folder.name,
        "jax_persistent_cache_min_compile_time_secs": 0.05,
    }
    for name, value in settings.items():
        os.environ[name.upper()] = str(value)
        jax.config.update(name, value)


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


@pytest.fixture(scope="module")
def browser():
    names = ["chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture
def page(browser):
    """A laptop's window. An error in a script, or a request that leaves this machine, fails."""
    faults = []
    with browser.new_context(viewport={"width": 1366, "height": 768}) as context:
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        outside = re.compile(r"^https?://(?!127\.0\.0\.1:)")
        context.route(outside, lambda route: (faults.append(route.request.url), route.abort()))
        yield page
    assert not faults
