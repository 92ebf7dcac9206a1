"""Fits to closed forms that owe nothing to finite differences."""

import json

import closed_forms as exact
import jax
import numpy as np
import optax
import pytest
from checks import codes, holds, value

import fitting

T = exact.frames()
CASES = {
    "disc": ({}, exact.left_disc),
    "narrow gaussian": ({"effective_radius": 0.5}, lambda t: exact.left_gaussian(t, 0.5)),
    "wide gaussian": ({"effective_radius": 2.6}, lambda t: exact.left_gaussian(t, 2.6)),
    "small cell": ({"cell_radius": 1.6}, lambda t: exact.left_disc_in_cell(t, 1.6)),
    "large cell": ({"cell_radius": 7}, lambda t: exact.left_disc_in_cell(t, 7)),
    "strip": ({"geometry": "line"}, exact.left_strip),
    "rod": ({"geometry": "line", "cell_radius": 4}, lambda t: exact.left_strip_in_rod(t, 4)),
    "gaussian line": (
        {"geometry": "line", "effective_radius": 1.5},
        lambda t: exact.left_gaussian_line(t, 1.5),
    ),
    "small sphere": ({"geometry": "sphere", "cell_radius": 0.8}, lambda t: exact.left_cap(t, 0.8)),
    "large sphere": ({"geometry": "sphere", "cell_radius": 4}, lambda t: exact.left_cap(t, 4)),
    "bulk": (
        {"geometry": "ball", "effective_radius": 1.5},
        lambda t: exact.left_gaussian_ball(t, 1.5),
    ),
    "droplet": (
        {"geometry": "ball", "cell_radius": 2.5},
        lambda t: exact.left_ball_in_droplet(t, 2.5),
    ),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("D", [0.3, 1.7])
def test_every_geometry(case, D):
    settings, left = CASES[case]
    fit = fitting.fit_curve(T, exact.curve(T, lambda t: left(D * t)), radius=1, **settings)
    assert value(fit) == pytest.approx(D, rel=1e-4)
    assert value(fit, "mobile_fraction") == pytest.approx(0.85, rel=0.002)
    assert value(fit, "depth") == pytest.approx(0.7, rel=0.002)
    assert "structured_residuals" not in codes(fit)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_interval_holds_D_in_every_geometry(case):
    settings, left = CASES[case]
    curves = np.random.default_rng(0).normal(exact.curve(T, left), 0.02, (1000, len(T)))
    fits = fitting.fit_curves(T, curves, radius=1, **settings)
    assert 0.93 <= np.mean([holds(fit, 1) for fit in fits]) <= 0.97


@pytest.mark.parametrize("width", np.geomspace(0.4, 4, 7))
def test_a_width_between_those_that_were_solved(width):
    y = exact.curve(T, lambda t: exact.left_gaussian(t, width))
    assert fitting.simulate(
        T, D=1, radius=1, effective_radius=width, mobile_fraction=0.85
    ) == pytest.approx(y, abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_every_geometry_through_the_steppers(case):
    settings, left = CASES[case]
    fit = fitting.fit_curve(T, exact.curve(T, left), radius=1, solver="scan", **settings)
    assert value(fit) == pytest.approx(1, rel=0.005)


@pytest.mark.parametrize("D", [1e-4, 1e-2, 1, 1e3])
@pytest.mark.parametrize("radius", [0.3, 20])
def test_any_scale_and_uneven_times(D, radius):
    t = np.concatenate([[-2, -1, 0], np.geomspace(0.01, 300, 60)]) * radius**2 / D
    fit = fitting.fit_curve(t, 3000 * exact.disc_curve(t, D, radius), radius=radius)
    assert value(fit) == pytest.approx(D, rel=0.002)


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["modal", "scan"])
def test_reference_curves(shared, command, solver):
    cases = json.loads((shared / "exact/cases.json").read_text())
    for name, case in cases.items():
        flags = [*case["flags"].split(), "--solver", solver, "--json"]
        status, text, _ = command("fit", shared / "exact" / name, *flags)
        found = json.loads(text)["results"][0]["parameters"]
        close = 0.03 if "movie" in name else 0.002 if solver == "modal" else 0.005
        assert status == 0
        for parameter, truth in case["truth"].items():
            assert found[parameter]["value"] == pytest.approx(truth, rel=close), name


@pytest.mark.parametrize("K", [0.4, 5])
def test_axelrod(K):
    y = np.where(T < 0, 1, 1 - exact.bleached_axelrod(np.maximum(T, 0), 1.3, K))
    fit = fitting.fit_curve(T, y, radius=1, effective_radius=1.3, profile="axelrod")
    assert [value(fit), value(fit, "depth")] == pytest.approx([1, K], rel=0.002)


def test_measured_profile_and_its_radius(tmp_path):
    r = np.linspace(0, 4, 161)
    profile = 1 - 0.7 * np.exp(-2 * (r / 1.4) ** 2)
    np.savetxt(tmp_path / "p.csv", np.c_[r, profile], delimiter=",")
    y = exact.curve(T, lambda t: exact.left_gaussian(t, 1.4))
    assert value(fitting.fit_curve(T, y, radius=1, profile=tmp_path / "p.csv")) == pytest.approx(
        1, rel=0.002
    )
    shape = fitting.fit_profile(r, profile)
    assert [value(shape, n) for n in ("effective_radius", "depth")] == pytest.approx([1.4, 0.7])
    deep = fitting.fit_profile(r, np.exp(-3 * np.exp(-2 * r**2)), profile="axelrod")
    assert [value(deep, n) for n in ("effective_radius", "depth")] == pytest.approx([1, 3])


def test_fading_fixed_or_fitted():
    y = exact.disc_curve(T) * np.exp(-0.03 * T)
    assert value(fitting.fit_curve(T, y, radius=1, fading=0.03)) == pytest.approx(1, rel=0.002)
    fit = fitting.fit_curve(T, y, radius=1, fading="fit")
    assert [value(fit), value(fit, "fading")] == pytest.approx([1, 0.03], rel=0.002)
    assert "drift" in codes(fitting.fit_curve(T, y, radius=1))


def test_delay():
    y = np.where(T < 0, 1, exact.disc_curve(T + 0.2))
    fit = fitting.fit_curve(T, y, radius=1, delay=0.2)
    assert [value(fit), value(fit, "depth")] == pytest.approx([1, 0.7], rel=0.002)


def test_photoactivation():
    y = 900 * (1 - exact.disc_curve(T)) + 40
    fit = fitting.fit_curve(T, y, radius=1, photoactivation=True)
    assert [value(fit), value(fit, "mobile_fraction")] == pytest.approx([1, 0.85], rel=0.002)


def test_divided_by_the_whole_cell():
    y = exact.curve(T, lambda t: exact.left_disc_in_cell(t, 2)) / np.where(T < 0, 1, 1 - 0.7 / 4)
    fit = fitting.fit_curve(T, y, radius=1, cell_radius=2, whole_cell=True)
    assert [value(fit), value(fit, "mobile_fraction")] == pytest.approx([1, 0.85], rel=0.002)


def test_what_cannot_be_known_is_unknown():
    t, y = T[10:], exact.disc_curve(T[10:])
    for curve in (500 * y, (y - y[0]) / np.ptp(y)):
        fit = fitting.fit_curve(t, curve, radius=1)
        assert value(fit) == pytest.approx(1, rel=0.002)
        assert np.isnan([value(fit, "depth"), value(fit, "mobile_fraction")]).all()
    known = fitting.fit_curve(t, 500 * y, radius=1, baseline=500)
    assert value(known, "mobile_fraction") == pytest.approx(0.85, rel=0.002)


@pytest.mark.parametrize("truth", [(5, 0.5, 0.3), (20, 3, 1), (2, 0.05, 0.1)])
def test_binding(truth):
    t = exact.frames(400, 0.1)
    y = exact.curve(t, lambda t: exact.left_binding(t, *truth, 2), mobile=1)
    fit = fitting.fit_curve(t, y, radius=2, model="binding")
    assert [value(fit, n) for n in ("D", "k_on", "k_off")] == pytest.approx(truth, rel=0.02)


@pytest.mark.parametrize("truth", [(4, 0.2, 0.4), (1, 0.15, 0.7)])
def test_two_components(truth):
    D, slow, share = truth
    y = exact.curve(
        T, lambda t: share * exact.left_disc(slow * t) + (1 - share) * exact.left_disc(D * t)
    )
    fit = fitting.fit_curve(T, y, radius=1, model="two-component")
    assert [value(fit, n) for n in ("D", "D_slow", "slow_fraction")] == pytest.approx(
        truth, rel=0.02
    )


def test_reaction():
    fit = fitting.fit_curve(
        T, exact.curve(T, lambda t: np.exp(-0.6 * t)), radius=1, model="reaction"
    )
    assert value(fit, "k_off") == pytest.approx(0.6, rel=1e-4)
    assert "D" not in fit.parameters


def test_the_1d_fdm_is_wrong_on_a_plane_and_says_so():
    fit = fitting.fit_curve(T, exact.disc_curve(T), radius=1, scheme="fdm")
    assert value(fit) > 1.5
    assert "no_flux_across" in codes(fit)


def test_half_time_beside_the_fit():
    t = exact.frames(3000, 0.01)
    y = exact.curve(t, lambda t: np.exp(-t))
    half = fitting.fit_curve(t, y, radius=1, effective_radius=2).half_time
    assert pytest.approx([np.log(2), 5 / (8 * np.log(2))], rel=1e-4) == [half.t_half, half.D]


@pytest.mark.parametrize("optimizer", [optax.adam(0.05), optax.lbfgs(), optax.sgd(0.5)])
def test_any_optax_optimiser(optimizer):
    y = exact.disc_curve(T) + np.random.default_rng(0).normal(0, 0.02, T.size)
    usual, other = (fitting.fit_curve(T, y, radius=1, optimizer=o) for o in (None, optimizer))
    assert value(other) == pytest.approx(
        value(usual), abs=0.1 * usual.parameters["D"].standard_error
    )


def test_an_optimiser_that_goes_nowhere_is_a_failure():
    fit = fitting.fit_curve(T, exact.disc_curve(T, 1.1), radius=1, optimizer=optax.sgd(0.0))
    assert (fit.status, codes(fit)) == ("failed", ["no_convergence"])


def test_a_second_fit_compiles_nothing(monkeypatch):
    from fitting._curves import signal

    traces, mix = [], signal.mix
    monkeypatch.setattr(signal, "mix", lambda *a: traces.append(1) or mix(*a))
    jax.clear_caches()
    fitting.fit_curve(T, exact.disc_curve(T), radius=1)
    first = len(traces)
    other = exact.frames(170, 0.3, 4)
    fitting.fit_curve(other, exact.disc_curve(other, 0.4, 2), radius=2, effective_radius=2)
    assert len(traces) == first > 0


def test_computes_in_float64_and_leaves_the_flag():
    fit = fitting.fit_curve(T, exact.disc_curve(T), radius=1)
    assert not jax.config.jax_enable_x64
    with jax.enable_x64(True):
        assert fitting.fit_curve(T, exact.disc_curve(T), radius=1) == fit
