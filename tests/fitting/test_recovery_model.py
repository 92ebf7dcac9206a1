"""The derivatives of `recovery_model`, against closed forms."""

from functools import partial

import closed_forms as exact
import jax
import numpy as np
import pytest
from derivatives import assert_two_derivatives

import fitting

T = np.array([-1, 0, 0.003, 0.03, 0.1, 0.25, 0.3, 1, 3, 30])
RADII = np.linspace(0, 5, 201)
# The settings, and the share that is left, for D = 1 and lengths in units of r_n.
CASES = {
    "disc": ({}, exact.left_disc),
    "gaussian": ({"effective_radius": 1.5}, exact.left_gaussian),
    "cell": ({"cell_radius": 3.0}, exact.left_disc_in_cell),
    "sphere": ({"cell_radius": 1.5, "geometry": "sphere"}, exact.left_cap),
    "ball": ({"cell_radius": 2.5, "geometry": "ball"}, exact.left_ball_in_droplet),
}


def closed_form(left, x):
    """For x = D, r_n and any other length."""
    D, radius, *other = x
    ratios = {}
    if other:
        name = {
            exact.left_gaussian: "width",
            exact.left_cap: "sphere",
            exact.left_disc_in_cell: "cell",
        }
        ratios[name.get(left, "droplet")] = other[0] / radius
    return exact.curve(T, lambda t: partial(left, **ratios)(D * t / radius**2), mobile=1)


def differences(function, step=2e-3):
    return lambda x: np.stack(
        [(function(x + h) - function(x - h)) / (2 * step) for h in step * np.eye(len(x))], axis=-1
    )


@pytest.mark.parametrize("solver", ["modal", "scan"])
def test_the_second_derivative_by_D(solver):
    model = fitting.recovery_model(T, radius=1, solver=solver)
    found = jax.hessian(lambda D: model(D=D))(1.0)
    expected = differences(differences(partial(closed_form, exact.left_disc)))(np.ones(2))[:, 0, 0]
    assert expected[T == 0.25] == pytest.approx(-0.1305, abs=5e-5)
    np.testing.assert_allclose(found, expected, atol=3e-4)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_two_derivatives_of_binding_through_the_steppers():
    model = fitting.recovery_model(T, radius=1, solver="scan", model="binding")

    def curve(x):
        return exact.curve(T, lambda t: exact.left_binding(t, *x, 1), mobile=1)

    x = np.array([1.0, 0.7, 0.5])
    found = jax.jacrev(jax.jacrev(lambda x: model(D=x[0], k_on=x[1], k_off=x[2])[7]))(x)
    np.testing.assert_allclose(found, differences(differences(curve, 0.01), 0.01)(x)[7], atol=5e-4)


@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize(
    "case",
    [
        "disc",
        "gaussian",
        *(pytest.param(c, marks=pytest.mark.slow) for c in ("cell", "sphere", "ball")),
    ],
)
def test_values_and_two_derivatives_in_the_lengths(case):
    settings, left = CASES[case]
    model = fitting.recovery_model(T, radius=1, **settings)
    names = ["D", "radius", *(name for name in settings if name != "geometry")]

    def curve(x):
        return model(**dict(zip(names, x, strict=True)))

    derivatives = jax.jit(
        lambda x: (curve(x), jax.jacfwd(curve)(x), jax.jacfwd(jax.jacfwd(curve))(x))
    )
    given = np.array([1.0, 1.0, *(settings[name] for name in names[2:])])
    for x in (given, given * [2, 0.6, 1.7][: len(given)]):
        truth = partial(closed_form, left)
        found = derivatives(x)
        np.testing.assert_allclose(found[0], truth(x), atol=3e-5)
        np.testing.assert_allclose(found[1], differences(truth)(x), atol=2e-4)
        np.testing.assert_allclose(found[2], differences(differences(truth))(x), atol=3e-3)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_both_modes_match_finite_differences():
    model = fitting.recovery_model(T, radius=1, effective_radius=1.4, cell_radius=4)
    assert_two_derivatives(
        lambda x: model(D=1.0, radius=x[0], effective_radius=x[1], cell_radius=x[2])[5:].sum(),
        [1.07, 1.33, 3.7],
        rtol=1e-4,
    )


@pytest.mark.parametrize(
    "settings",
    [
        {"effective_radius": 1.3, "profile": "axelrod", "cell_radius": 4, "whole_cell": True},
        {"profile": np.c_[RADII, 1 - 0.8 * np.exp(-(RADII**4))], "geometry": "line", "delay": 0.1},
        {"cell_radius": 2, "geometry": "sphere", "scheme": "fdm", "photoactivation": True},
        {"cell_radius": 3, "solver": "scan"},
        {"effective_radius": 2, "model": "binding", "fix": {"k_on": 1, "k_off": 2}},
    ],
    ids=["axelrod", "measured", "fdm", "scan", "binding"],
)
def test_a_radius_in_the_call_is_that_radius_in_the_settings(settings):
    found = fitting.recovery_model(T, radius=1, **settings)(D=1.0, radius=1.25)
    np.testing.assert_allclose(
        found, fitting.simulate(T, D=1.0, radius=1.25, **settings), atol=2e-4
    )


def test_a_length_out_of_range_raises_or_gives_nan():
    model = fitting.recovery_model(T, radius=1, cell_radius=3)
    with pytest.raises(fitting.InputError, match="fills a compartment"):
        model(D=1.0, radius=2.9)
    with pytest.raises(fitting.InputError, match="no effective_radius"):
        model(D=1.0, effective_radius=2.0)
    curves = jax.vmap(lambda r: model(D=1.0, radius=r))(np.array([1.0, 2.9, -1.0]))
    assert np.isnan(curves[:, 5]).tolist() == [False, True, True]


@pytest.mark.slow
def test_a_radius_can_be_fitted():
    t = exact.frames(200, 0.05)
    model = fitting.recovery_model(
        t, radius=1, effective_radius=1, fix={"D": 1, "mobile_fraction": 0.85}
    )
    y = exact.curve(t, partial(exact.left_gaussian, width=1.8))
    found = fitting.fit_simulation(model, y, {"effective_radius": 1.0}).parameters[
        "effective_radius"
    ]
    assert (found.value, found.unit) == (pytest.approx(1.8, rel=1e-4), "µm")
