"""Float32 and float64 work in one process. JAX's caches decide, so each case gets a new one."""

import os
import subprocess
import sys

import pytest

PRELUDE = """
import jax, jax.numpy as jnp, numpy as np, fitting, jufdm
from pytest import approx

dtype = jnp.zeros(()).dtype
t = np.arange(-10, 200) * 0.05
y = np.where(t < 0, 1, 1 - 0.7 * (1 - np.exp(-2 / (1 + 8 * t.clip(0)))) / 2)  # r_e = r_n = D = 1
optics = dict(radius=1, effective_radius=1)

def check(curve, expected):
    assert curve.dtype == dtype and np.asarray(curve) == approx(expected, abs=1e-4)

def fitted(fit, name="D"):
    assert fit.status == "ok", fit
    return fit.parameters[name].value

def twice(*calls):
    for call in calls[:: int(ORDER)] * 2:
        call()
    assert jnp.zeros(()).dtype == dtype
"""
SEQUENCES = {
    "a jitted model and a fit": """
model = fitting.recovery_model(t, **optics)
def use():
    check(jax.jit(lambda D: model(D=D))(1.0), y)
    check(jax.jit(lambda r: model(D=r**2, radius=r, effective_radius=r))(1.2), y)
def fit():
    assert fitted(fitting.fit_curve(t, y, **optics)) == approx(1, rel=1e-4)
    assert fitting.sensitivity(model, {"D": 1.0}).output == approx(y, abs=1e-5)
twice(use, fit)
""",
    "binding simulated and called": """
model = fitting.recovery_model(t, model="binding", **optics)
values = dict(D=2.0, k_on=1e5, k_off=1e5)
def simulate():
    assert fitting.simulate(t, model="binding", **optics, **values) == approx(y, abs=1e-4)
twice(simulate, lambda: check(model(**values), y), lambda: check(jax.jit(model)(**values), y))
""",
    "a jitted rollout and its fit": """
ring = jufdm.Ring(12.0, 60)
op = jufdm.ufdm(ring)
u0, region = np.exp(-ring.x**2), jufdm.region_weights(op, 1.0)
def run(D):
    step = jufdm.semi_implicit(op, D, 0.01)
    return jufdm.rollout(step, u0, 100, save_every=10, observe=lambda u: u @ region) * u0[29:40]
observed = np.asarray(jufdm.modal(op, u0, 0.2, np.arange(11) / 10)) @ region * u0[29:40]
compiled, kept = jax.jit(run), []
def use():
    kept.append(jax.jit(lambda D: run(D)))
    for function in (compiled, kept[-1]):
        assert function(0.2).dtype == dtype
        assert np.asarray(function(0.2)) == approx(observed, abs=1e-3)
def fit():
    assert fitted(fitting.fit_simulation(compiled, observed, {"D": 0.1})) == approx(0.2, rel=0.01)
twice(use, fit)
""",
    "a model that holds an array": """
shares = np.array([0.25, 0.75])
class Mine(fitting.KineticModel):
    name = description = "mine"
    parameters = (fitting.Parameter("D", "µm²/s"),)
    def decay(self, values, eigenvalue, t):
        return (jnp.exp(-values["D"] * eigenvalue * t)[..., None] * shares).sum(axis=-1)
model = fitting.recovery_model(t, model=Mine(), **optics)
def fit():
    assert fitted(fitting.fit_curve(t, y, model=Mine(), **optics)) == approx(1, rel=1e-4)
twice(lambda: check(jax.jit(lambda D: model(D=D))(1.0), y), fit)
""",
}


@pytest.mark.parametrize(
    "order", [1, pytest.param(-1, marks=pytest.mark.slow)], ids=["forwards", "backwards"]
)
@pytest.mark.parametrize("x64", ["0", pytest.param("1", marks=pytest.mark.slow)])
@pytest.mark.parametrize("sequence", SEQUENCES)
def test_in_a_fresh_process(sequence, x64, order):
    code = f"ORDER = {order}\n{PRELUDE}{SEQUENCES[sequence]}"
    environment = os.environ | {"JAX_ENABLE_X64": x64}
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0, done.stderr[-3000:]
