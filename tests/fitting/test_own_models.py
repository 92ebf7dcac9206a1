import math
import re
import subprocess
import sys

import closed_forms as exact
import jax.numpy as jnp
import numpy as np
import pytest
import scenes
from checks import holds, value
from own_model import Turnover

import fitting
from fitting import InputError, KineticModel, Parameter
from fitting._models.kinetics import BUILT_IN

T = exact.frames(200, 0.05)
TRUTH = {"diffusivity": 0.4, "renewal": 0.3}


def turnover_curve(radius=1.0, left=exact.left_disc):
    return exact.curve(T, lambda t: left(0.4 * t / radius**2) * np.exp(-0.3 * t))


def values(fit):
    return {name: value(fit, name) for name in TRUTH}


def variant(**attributes):
    return type("Variant", (Turnover,), attributes)()


def test_fits_an_exact_curve_in_an_open_and_a_closed_cell():
    fit = fitting.fit_curve(T, turnover_curve(), radius=1, model=Turnover())
    assert values(fit) == pytest.approx(TRUTH, rel=1e-3)
    assert "diffusion with turnover everywhere" in " ".join(repr(fit).split())
    exponents = fitting.input_sensitivity(fit, "diffusivity", model=Turnover()).exponents
    assert exponents == pytest.approx({"radius": 2, "pixel_size": 2}, abs=1e-3)
    with pytest.raises(InputError, match="model="):
        fitting.input_sensitivity(fit, "diffusivity")

    y = turnover_curve(left=lambda t: exact.left_disc_in_cell(t, cell=2))
    in_cell = fitting.fit_curve(T, y, radius=1, cell_radius=2, model=Turnover())
    assert values(in_cell) == pytest.approx(TRUTH, rel=1e-3)


@pytest.mark.slow
def test_its_intervals_hold_and_its_plan_predicts_the_scatter():
    noisy = turnover_curve() + np.random.default_rng(0).normal(0, 0.005, (100, T.size))
    fits = fitting.fit_curves(T, noisy, radius=1, model=Turnover())
    plan = fitting.plan(
        model=Turnover(),
        radius=1,
        frames=200,
        frame_interval=0.05,
        noise=0.005,
        mobile_fraction=0.85,
        **TRUTH,
    )
    assert plan.targets == tuple(TRUTH)
    assert plan.recommendations[-1].gain > 1.5
    for name, truth in TRUTH.items():
        assert 89 <= sum(holds(fit, truth, name) for fit in fits) <= 99
        scatter = np.std([value(fit, name) for fit in fits]) / truth
        assert scatter == pytest.approx(plan.relative_error[name], rel=0.2)


def test_joint_fit():
    curves = [turnover_curve(1.0), turnover_curve(2.0)]
    for fit in fitting.fit_curves(T, curves, radius=[1, 2], model=Turnover(), share=True):
        assert fit.shared == tuple(TRUTH)
        assert values(fit) == pytest.approx(TRUTH, rel=1e-3)


@pytest.mark.slow
def test_fits_a_movie_and_the_pixel_size_moves_only_the_length():
    t, start = scenes.times(), scenes.disc(scenes.distances())
    scene = scenes.spread(t, start, decay=lambda squares, t: np.exp(-(0.4 * squares + 0.3) * t))
    fit = fitting.fit_movie(
        scenes.recorded(scene, 20_000),
        t,
        pixel_size=scenes.PIXEL,
        model=Turnover(),
        uncertainty={"pixel_size": 0.05 * scenes.PIXEL},
    )
    assert values(fit) == pytest.approx(TRUTH, rel=0.015)
    errors = [e.standard_error / e.value for e in map(fit.parameters.get, TRUTH)]
    assert errors == pytest.approx([0.1, 0], abs=0.01)


def test_a_stored_result_opens_without_the_code(tmp_path):
    for k in range(3):
        y = turnover_curve() + np.random.default_rng(k).normal(0, 0.005, T.size)
        np.savetxt(tmp_path / f"{k}.csv", np.c_[T, y], delimiter=",")
    out = tmp_path / "out"
    run = fitting.fit_files(tmp_path / "*.csv", radius=1, model=Turnover(), out=out)
    code = "import fitting; run = fitting.load_run('.'); run.save('again'); print(run)"
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=out, capture_output=True, encoding="utf-8"
    )
    assert done.stdout.strip() == repr(run), done.stderr
    assert re.search(r"all: 3 cells +0\.(40|39)", done.stdout)
    assert "diffusion with turnover" in (out / "again/report.html").read_text("utf-8")

    with pytest.raises(InputError, match="KineticModel"):
        fitting.fit_files(out / "results.json")
    assert list(fitting.fit_files(out / "results.json", model=Turnover())) == list(run)
    with pytest.raises(InputError, match="cannot import"):
        fitting.fit_files(out / "results.json", model=variant(), jobs=2)


def test_a_bounded_exponent_is_fitted():
    class Subdiffusion(KineticModel):
        name = description = "subdiffusion"
        parameters = (Parameter("gamma", "µm²/s^α"), Parameter("alpha", low=0.1, high=2))

        def decay(self, values, eigenvalue, t):
            return jnp.exp(-values["gamma"] * eigenvalue * t ** values["alpha"])

    y = exact.curve(T, lambda t: exact.left_disc(0.8 * t**0.6))
    fit = fitting.fit_curve(T, y, radius=1, model=Subdiffusion())
    assert [value(fit, "gamma"), value(fit, "alpha")] == pytest.approx([0.8, 0.6], rel=1e-3)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_shortcut_of_a_built_in_model_is_its_decay(name):
    model = BUILT_IN[name]
    summed = variant(parameters=model.parameters, decay=staticmethod(model.decay))
    options = {"radius": 1, "cell_radius": 4, **model.starts(D=1.0, rate=2.5)[0]}
    expected = fitting.simulate(T, model=name, **options)
    assert fitting.simulate(T, model=summed, **options) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(
    ("unit", "powers"),
    [
        ("µm²/s", (2, -1)),
        ("um^2 s^-1", (2, -1)),
        ("μm2/s", (2, -1)),
        ("µm/s", (1, -1)),
        ("1/(µM s)", (0, -1)),
        ("s⁻¹", (0, -1)),
        ("1/µm", (-1, 0)),
        ("s", (0, 1)),
        ("sites", (0, 0)),
    ],
)
def test_units_are_understood(unit, powers):
    parameter = Parameter("x", unit)
    assert (parameter._length_power, parameter._time_power) == powers


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Turnover, r"write Turnover\(\)"),
        (lambda: variant(name="binding"), "built-in"),
        (lambda: variant(description=""), "a name and a description"),
        (lambda: variant(parameters=("D",)), "fitting.Parameter"),
        (lambda: variant(parameters=(Parameter("depth"),)), "already in use"),
        (lambda: variant(parameters=(Parameter("k on"),)), "identifier"),
        (lambda: variant(parameters=(Parameter("k", low=2, high=1),)), "low below its high"),
        (lambda: variant(parameters=(Parameter("k", high=1, start=2),)), "at most 1"),
        (lambda: variant(starts=lambda *_, **__: [{"renewal": 1}]), "Each start"),
        (lambda: variant(decay=lambda _, v, e, t: np.exp(-e * t)), "jax.numpy"),
        (lambda: variant(decay=lambda _, v, e, t: math.exp(-t)), "jax.numpy"),
        (lambda: variant(decay=lambda _, v, e, t: 1 - jnp.exp(-e * t)), "1 at t = 0"),
        (lambda: variant(decay=lambda _, v, e, t: 0 * jnp.exp(t) + 1), "not finite"),
    ],
)
def test_a_faulty_model_is_refused_with_the_remedy(make, message):
    with pytest.raises(InputError, match=message):
        fitting.fit_curve(T, turnover_curve(), radius=1, model=make())


def test_a_model_cannot_change_under_its_compiled_code():
    model = Turnover()
    model.speed = 1
    with pytest.raises(AttributeError, match="cannot change"):
        model.speed = 2


def test_a_rate_may_be_called_flip():
    class FlipFlop(fitting.KineticModel):
        name, description = "flip-flop", "lipids change sides"
        parameters = (fitting.Parameter("flip", "1/s"),)

        def decay(self, values, eigenvalue, t):
            return jnp.exp(-values["flip"] * t)

    t, model = np.arange(-5, 80) * 0.1, FlipFlop()
    y = fitting.simulate(t, model=model, flip=0.7, depth=0.5)
    assert y[5:] == pytest.approx(1 - 0.5 * np.exp(-0.7 * t[5:]))
    assert value(fitting.fit_curve(t, y, model=model), "flip") == pytest.approx(0.7, rel=1e-4)
