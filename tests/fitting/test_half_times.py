"""t½ and the mobile fraction, with or without a length, against closed forms."""

import math
import re

import closed_forms as exact
import numpy as np
import pytest
import scenes
from checks import codes, value
from scipy import optimize

import fitting
from fitting import InputError

T = exact.frames(200, 0.05)


def exponential(t):
    return np.exp(-0.8 * t)


def two_pools(t):
    return 0.6 * np.exp(-5 * t) + 0.4 * np.exp(-0.6 * t)


def anomalous(t):
    return exact.left_disc(0.8 * t**0.6)


def half_way(left):
    start, end = left(np.array([0, 1e9]))
    return optimize.brentq(lambda t: left(np.array([t]))[0] - (start + end) / 2, 1e-4, 1e3)


def noisy(y, noise, seed=0):
    return y + np.random.default_rng(seed).normal(0, noise, np.shape(y))


def test_no_radius_gives_an_exponential_and_says_what_one_would_give():
    fit = fitting.fit_curve(T, exact.curve(T, exponential))
    assert fit.derived["t_half"].value == pytest.approx(math.log(2) / 0.8, rel=1e-4)
    assert value(fit, "mobile_fraction") == pytest.approx(0.85, rel=1e-4)
    assert "--radius" in fit.notes[0]
    named = fitting.fit_curve(T, exact.curve(T, exponential), model="exponential")
    assert named.parameters["k_off"] == fit.parameters["k_off"]
    assert fitting.Fit.from_json(fit.to_json()) == fit
    for options in ({"model": "diffusion"}, {"effective_radius": 2}, {"model": "anomalous"}):
        with pytest.raises(InputError, match="--radius"):
            fitting.fit_curve(T, exact.disc_curve(T), **options)


@pytest.mark.parametrize(
    ("left", "options", "truth"),
    [
        (exact.left_disc, {"radius": 1}, {}),
        (lambda t: exact.left_disc_in_cell(t, 3), {"radius": 1, "cell_radius": 3}, {}),
        (
            two_pools,
            {"model": "double-exponential"},
            {"k_fast": 5, "k_slow": 0.6, "slow_fraction": 0.4},
        ),
        (anomalous, {"model": "anomalous", "radius": 1}, {"D_alpha": 0.8, "alpha": 0.6}),
    ],
)
def test_exact_curves(left, options, truth):
    fit = fitting.fit_curve(T, exact.curve(T, left), **options)
    assert {name: value(fit, name) for name in truth} == pytest.approx(truth, rel=2e-3)
    assert fit.derived["t_half"].value == pytest.approx(half_way(left), rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("left", "options"),
    [(exponential, {"model": "reaction"}), (exact.left_disc, {"model": "diffusion", "radius": 1})],
)
def test_a_models_interval_holds_the_truth(left, options):
    fits = fitting.fit_curves(T, noisy([exact.curve(T, left)] * 1000, 0.02), **options)
    found = [fit.derived["t_half"] for fit in fits]
    assert 0.93 <= np.mean([e.low <= half_way(left) <= e.high for e in found]) <= 0.97
    assert np.mean(["exchange" in codes(fit) for fit in fits]) < 0.01


def test_a_doubt_about_the_radius_does_not_reach_it():
    y = noisy(exact.disc_curve(T), 0.02)
    doubted = fitting.fit_curve(T, y, radius=1, uncertainty={"radius": 0.2})
    assert doubted.derived == fitting.fit_curve(T, y, radius=1).derived


def test_an_unfinished_recovery_gives_limits():
    t = np.arange(-3, 13) * 10.0
    fit = fitting.fit_curve(t, noisy(exact.curve(t, lambda t: 0.5 ** (t / 240)), 0.001), radius=1)
    assert fit.half_time.is_lower_limit
    assert fit.half_time.t_half < fit.derived["t_half"].low < 240
    assert fit.derived["t_half"].high == math.inf
    assert re.search(r"t½ +not determined +95% interval: at least", repr(fit))
    assert any("share regained" in warning.remedy for warning in fit.warnings)


def test_fading_is_taken_out_first():
    t = np.arange(-2, 58) * 15.0
    y = exact.curve(t, lambda t: 0.5 ** (t / 43), depth=0.07) * np.exp(-1e-4 * t)
    fit = fitting.fit_curve(t, noisy(y, 3e-4), fading="fit")
    assert (fit.half_time.t_half, fit.derived["t_half"].value) == pytest.approx((43, 43), rel=0.05)


def test_diffusion_warns_where_exchange_fits_better():
    fit = fitting.fit_curve(T, noisy(exact.curve(T, exponential), 0.03), radius=1)
    assert codes(fit)[0] == "exchange"


def test_a_short_noisy_rise_is_a_recovery():
    t = np.arange(-2, 11) * 8.0
    y = np.where(t < 0, 1, 0.1 + 0.006 * t) + 0.06 * (-1) ** np.arange(13)
    assert "incomplete_recovery" in codes(fitting.fit_curve(t, y, radius=1))


def test_no_recovery_is_a_limit_on_the_mobile_fraction():
    fits = fitting.fit_curves(T, noisy([exact.disc_curve(T, mobile=0)] * 40, 0.02), radius=1)
    assert {(fit.status, *codes(fit)) for fit in fits} == {("ok", "no_recovery")}
    assert all(
        0 <= value(f, "mobile_fraction") < f.parameters["mobile_fraction"].high < 0.1 for f in fits
    )
    assert all(math.isnan(value(fit)) for fit in fits)
    slight = fitting.fit_curves(T, noisy([exact.disc_curve(T, mobile=0.02)] * 40, 0.02), radius=1)
    assert np.mean([fit.parameters["mobile_fraction"].high > 0.02 for fit in slight]) >= 0.95


def test_auto_needs_no_radius_and_owns_up_to_a_loose_choice():
    assert (
        fitting.fit_curve(T, noisy(exact.curve(T, exponential), 0.01), model="auto").model
        == "reaction"
    )
    creeping = exact.curve(T, lambda t: 0.6 * np.exp(-5 * t) + 0.4 * np.exp(-0.02 * t))
    fit = fitting.fit_curve(T, noisy(creeping, 0.005), model="auto")
    assert (fit.model, codes(fit)[0]) == ("double-exponential", "undetermined_choice")


@pytest.mark.slow
def test_a_movie_with_and_without_its_pixel_size():
    t, start = scenes.times(), scenes.disc(scenes.distances())
    frames = scenes.recorded(scenes.spread(t, start), 1000)
    fit = fitting.fit_movie(frames, t, pixel_size=scenes.PIXEL, radius=1.5)
    fine = np.linspace(0, 3, 31)
    left = 1 - scenes.spread(fine, start, mobile=1)[:, scenes.distances() <= 10].mean(axis=1)
    truth = np.interp(-0.5, -left / left[0], fine)
    assert fit.by_model["t_half"].value == pytest.approx(truth, rel=0.03)
    assert fit.derived["t_half"].low < truth < fit.derived["t_half"].high

    frames = scenes.recorded(scenes.spread(t, start, decay=lambda _, t: np.exp(-0.8 * t)), 1000)
    bare = fitting.fit_movie(frames, t)
    assert bare.derived["t_half"].value == pytest.approx(math.log(2) / 0.8, rel=0.05)
    assert "D" not in bare.parameters
    assert "--pixel-size" in " ".join(bare.notes)
    with pytest.raises(InputError, match="--pixel-size"):
        fitting.fit_movie(frames, t, model="diffusion")
