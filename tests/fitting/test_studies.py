import json
import re

import closed_forms as exact
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from checks import value

import fitting
import jufdm

T = exact.frames()
VALUES = {"D": 1.0, "depth": 0.7, "mobile_fraction": 0.85}
PLAN = {
    "D": 1,
    "radius": 1,
    "frames": 60,
    "frame_interval": 0.25,
    "noise": 0.02,
    "mobile_fraction": 0.85,
}


def slope(function, x, step=1e-4):
    return np.subtract(function(x * (1 + step)), function(x * (1 - step))) / (2 * step * x)


@pytest.mark.parametrize(
    ("model", "values"),
    [
        ("diffusion", VALUES),
        ("binding", {"D": 3.0, "k_on": 0.5, "k_off": 0.3}),
        ("two-component", {"D": 3.0, "D_slow": 0.2, "slow_fraction": 0.4}),
        ("reaction", {"k_off": 0.4}),
    ],
)
def test_derivatives_match_finite_differences(model, values, x64):
    curve = fitting.recovery_model(T, radius=1, model=model)
    found = fitting.sensitivity(curve, values)
    relative = fitting.sensitivity(curve, values, relative=True)
    for name, x in values.items():
        expected = slope(lambda x, name=name: curve(**values | {name: x}), x)
        assert found.derivatives[name] == pytest.approx(expected, abs=1e-6)
        assert relative.derivatives[name] == pytest.approx(expected * x / found.output, abs=1e-5)
    assert len(found.plot(T).axes) == len(values)


@pytest.mark.parametrize("solver", ["modal", "scan"])
def test_derivative_by_D_is_that_of_the_closed_form(solver):
    found = fitting.sensitivity(fitting.recovery_model(T, radius=1, solver=solver), VALUES)
    assert found.derivatives["D"] == pytest.approx(
        slope(lambda D: exact.disc_curve(T, D), 1), abs=5e-4
    )


def test_sensitivity_over_time_and_space(x64):
    ring = jufdm.Ring(12.0, 120)

    def run(D):
        return jufdm.rollout(
            jufdm.explicit(jufdm.ufdm(ring), D, 0.01), np.exp(-(ring.x**2)), 200, save_every=20
        )

    found = fitting.sensitivity(run, {"D": 0.1})
    assert found.derivatives["D"] == pytest.approx(slope(run, 0.1), abs=1e-7)
    assert found.plot(x=ring.x).axes[0].get_xlabel() == "x (µm)"
    with pytest.raises(fitting.InputError, match="stable"):
        fitting.sensitivity(run, {"D": 10})


def test_information_and_what_it_cannot_determine():
    x = np.linspace(0, 1, 20)
    line = fitting.information(lambda a, b: a * x + b, {"a": 2, "b": 1}, noise=0.1)
    assert line.errors["a"] == pytest.approx(0.1 / (20 * x.var()) ** 0.5)
    product = fitting.information(lambda a, b: a * b * x, {"a": 2, "b": 3}, noise=0.1)
    (powers,) = product.undetermined
    assert (powers["a"] / powers["b"], product.errors["a"]) == (pytest.approx(-1), np.inf)
    assert "Not determined" in repr(product)
    assert product.plot().axes


@pytest.mark.parametrize("batch_size", [16, 256])
def test_global_measures_of_a_polynomial(batch_size):
    ranges = {"a": (0, 1), "b": (0, 2), "c": (0, 1)}
    found = fitting.global_sensitivity(
        lambda a, b, c: a**2 + b + 0 * c, ranges, batch_size=batch_size
    )
    assert list(found.mean_square.values()) == pytest.approx([4 / 3, 4, 0], rel=0.02)
    assert found.variance == pytest.approx(4 / 45 + 1 / 3, rel=0.02)
    assert found.plot().axes


def test_sobol_indices_of_ishigamis_function_are_within_their_errors():
    def ishigami(a, b, c):
        return jnp.sin(a) * (1 + 0.1 * c**4) + 7 * jnp.sin(b) ** 2

    found = fitting.global_sensitivity(
        ishigami, dict.fromkeys("abc", (-np.pi, np.pi)), samples=4096
    )
    alone = np.array([(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0])
    together = 0.01 * np.pi**8 * 8 / 225
    exact = np.array([alone, alone + together * np.array([1, 0, 1])]) / (alone.sum() + together)
    indices = [list(part.values()) for part in (found.first_order, found.total)]
    errors = np.array([list(e.values()) for e in (found.first_order_errors, found.total_errors)])
    assert errors.max() < 0.015
    assert (abs(indices - exact) < 3.5 * errors).all()
    assert "±" in repr(found)


def test_sobol_indices_of_a_curve_weigh_its_points_by_their_variance():
    found = fitting.global_sensitivity(
        lambda a, b: jnp.array([2 * a, b, 1]), {"a": (0, 1), "b": (0, 1)}, batch_size=50
    )
    assert list(found.total.values()) == pytest.approx([0.8, 0.2], abs=0.01)
    alone = fitting.global_sensitivity(lambda a: a**2, {"a": (0, 1)})
    assert alone.first_order["a"] == pytest.approx(1, abs=0.01)


def test_a_fit_that_is_drawn_past_the_stable_limit_names_dt():
    ring, t = jufdm.Ring(12.0, 120), np.arange(51) * 0.1

    def centre(D):
        step = jufdm.explicit(jufdm.ufdm(ring), D, 0.01)
        return jufdm.rollout(step, np.exp(-(ring.x**2)), 500, save_every=10)[:, ring.centre]

    (notice,) = fitting.fit_simulation(centre, 1 / (1 + 4 * 0.6 * t), {"D": 0.1}).warnings
    assert re.search(r"D = 0\.333.*dt = 0\.01 s is past.*jufdm\.solve", notice.message)


def test_differentiating_through_the_optimum_matches_refitting():
    lengths = {"radius": 1.0, "effective_radius": 1.4, "cell_radius": 4.0}
    y = fitting.simulate(T, noise=0.01, D=1, **lengths)
    fit = fitting.fit_curve(T, y, **lengths)
    found = fitting.input_sensitivity(fit)
    for name, x in lengths.items():
        refitted = slope(
            lambda x, name=name: value(fitting.fit_curve(T, y, **lengths | {name: x})), x, 0.01
        )
        assert found.exponents[name] == pytest.approx(refitted * x / value(fit), abs=0.005)
    assert found.exponents["pixel_size"] == pytest.approx(
        sum(map(found.exponents.get, lengths)), abs=1e-3
    )
    assert found.plot().axes


def test_half_time_is_differentiable(x64):
    curve = fitting.recovery_model(T, radius=1)

    def estimate(D, radius=1.0):
        return fitting.half_time(T, curve(D=D), radius=radius).D

    by_D, by_radius = jax.grad(estimate, (0, 1))(1.03, 1.0)
    assert by_D == pytest.approx(slope(estimate, 1.03), rel=1e-5)
    assert by_radius == pytest.approx(2 * estimate(1.03))


def scatter(times, radius=1.0, noise=0.02):
    t = np.append(-0.25 * np.arange(10, 0, -1), times)
    curves = exact.disc_curve(t, 1, radius) + np.random.default_rng(0).normal(
        0, noise, (1000, t.size)
    )
    return np.std([value(f) for f in fitting.fit_curves(t, curves, radius=radius)])


@pytest.mark.slow
def test_plan_predicts_and_improves_the_scatter():
    plan = fitting.plan(**PLAN)
    even = scatter(plan.planned.times)
    assert plan.relative_error["D"] == pytest.approx(even, rel=0.1)
    _, uneven, _, best = plan.recommendations
    assert (len(uneven.times), uneven.duration) == (60, pytest.approx(plan.planned.duration))
    assert scatter(uneven.times) < 0.8 * even
    assert scatter(best.times, best.radius, best.noise) == pytest.approx(
        best.relative_error["D"], rel=0.1
    )
    for design in plan.recommendations:
        assert np.diff(design.times).min() >= plan.limits.min_interval * (1 - 1e-9)
        assert design.duration <= plan.limits.max_duration * (1 + 1e-9)


def test_plan_command(command, tmp_path):
    flags = [word for name, x in PLAN.items() for word in (f"--{name.replace('_', '-')}", x)]
    status, text, _ = command("plan", *flags, "--depth", 0.7, "--json", "--out", tmp_path)
    assert status == 0
    assert json.loads(text)["relative_error"]["D"] == pytest.approx(
        fitting.plan(**PLAN).relative_error["D"]
    )
    assert (tmp_path / "plan.png").exists()
    assert command("plan", *flags, "--max-duration", 1)[0] == 2


@pytest.mark.slow
def test_plan_for_binding_aims_at_the_rates():
    plan = fitting.plan(**PLAN | {"D": 5, "model": "binding", "k_on": 0.5, "k_off": 0.3})
    assert plan.targets == ("k_on", "k_off")
    assert plan.recommendations[-1].gain > 1.5


@pytest.mark.slow
def test_a_plan_with_no_radius_states_none():
    found = fitting.plan(model="reaction", k_off=1, frames=40, frame_interval=0.2, noise=0.02)
    assert "µm" not in repr(found)
