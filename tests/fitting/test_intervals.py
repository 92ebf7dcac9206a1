"""Whether the stated uncertainty is the real one, and what a result owns up to."""

import closed_forms as exact
import numpy as np
import pytest
from checks import codes, holds, value
from scipy import optimize, signal, stats

import fitting
from fitting import InputError

T = exact.frames()
CLEAN = exact.disc_curve(T)


def noisy(y, sd, count=None, seed=0):
    shape = np.shape(y) if count is None else (count, len(y))
    return y + np.random.default_rng(seed).normal(0, sd, shape)


def fit(y, t=T, **settings):
    return fitting.fit_curve(t, y, **{"radius": 1} | settings)


@pytest.mark.slow
@pytest.mark.parametrize(("frames", "interval", "sd"), [(200, 0.05, 0.02), (30, 0.15, 0.04)])
def test_coverage(frames, interval, sd):
    t = exact.frames(frames, interval)
    fits = fitting.fit_curves(t, noisy(exact.disc_curve(t), sd, 1000), radius=1, model="diffusion")
    assert 0.93 <= np.mean([holds(f, 1) for f in fits]) <= 0.97
    assert 0.93 <= np.mean([holds(f, 0.85, "mobile_fraction") for f in fits]) <= 0.97


def test_scatter_meets_the_cramer_rao_bound():
    def model(p):
        return p[3] * exact.disc_curve(T, p[0], depth=p[1], mobile=p[2])

    jacobian = optimize.approx_fprime([1, 0.7, 0.85, 1], model, 1e-7)
    bound = 0.02 * np.linalg.inv(jacobian.T @ jacobian)[0, 0] ** 0.5
    curves = noisy(CLEAN, 0.02, 600)
    fits = fitting.fit_curves(T, curves, radius=1)
    assert np.std([value(f) for f in fits]) == pytest.approx(bound, rel=0.1)
    assert np.mean([f.parameters["D"].standard_error for f in fits]) == pytest.approx(
        bound, rel=0.05
    )
    scaled = CLEAN / curves[:, T < 0].mean(axis=1, keepdims=True)
    inside = [abs(f.curve.fitted - y) <= f.curve.band for f, y in zip(fits, scaled, strict=True)]
    assert np.mean(inside) == pytest.approx(0.95, abs=0.02)


def test_ends_are_those_of_the_profile_likelihood():
    t = exact.frames(25, 0.08)
    y = noisy(exact.disc_curve(t), 0.04, seed=3)

    def squares(D):
        shapes = np.c_[np.ones(len(t)), t >= 0, (t >= 0) * exact.left_disc(D * np.maximum(t, 0))]
        return (y - shapes @ np.linalg.lstsq(shapes, y)[0]) ** 2

    e = fit(y, t).parameters["D"]
    rise = squares(e.value)[t >= 0].sum() / 22 * stats.f.ppf(0.95, 1, 22)
    for end in (e.low, e.high):
        assert squares(end).sum() - squares(e.value).sum() == pytest.approx(rise, rel=0.06)
    assert e.high - e.value > 1.2 * (e.value - e.low)


@pytest.mark.slow
def test_correlated_noise_widens_the_interval_and_the_bootstrap():
    noise = signal.lfilter([0.6], [1, -0.8], noisy(0 * T, 0.02, 300))
    fits = fitting.fit_curves(T, CLEAN + noise, radius=1)
    assert np.mean([holds(f, 1) for f in fits]) > 0.9
    resampled = fitting.fit_curves(T, CLEAN + noise[:8], radius=1, bootstrap=200)
    errors = [f.bootstrap["D"].standard_error for f in resampled]
    assert np.mean(errors) == pytest.approx(np.std([value(f) for f in fits]), rel=0.3)


def test_weights():
    sd = np.where(np.arange(T.size) % 2, 0.08, 0.005)
    curves = noisy(CLEAN, sd, 200)
    plain, weighted = (fitting.fit_curves(T, curves, radius=1, weights=w) for w in (None, sd**-2))
    assert np.std([value(f) for f in weighted]) < 0.4 * np.std([value(f) for f in plain])
    assert np.mean([holds(f, 1) for f in weighted]) > 0.9


@pytest.mark.parametrize("spread", [{"radius": 0.05}, {"pixel_size": 0.01}])
def test_an_uncertain_length_adds_twice_its_share(spread):
    y = noisy(CLEAN, 0.01)
    known = {"pixel_size": 0.2} if "pixel_size" in spread else {}
    sure, unsure = (f.parameters["D"] for f in (fit(y), fit(y, uncertainty=spread, **known)))
    expected = np.hypot(sure.standard_error, 0.1 * sure.value)
    assert unsure.standard_error == pytest.approx(expected, rel=0.01)
    assert unsure.high - unsure.low == pytest.approx(2 * 1.96 * expected, rel=0.02)


@pytest.mark.slow
def test_auto_tells_diffusion_from_binding():
    t = exact.frames(300, 0.1)
    bound = exact.curve(t, lambda t: exact.left_binding(t, 5, 0.5, 0.3, 2), mobile=1)
    for y, is_diffusion in ((exact.disc_curve(t, 2, 2), True), (bound, False)):
        fits = fitting.fit_curves(t, noisy(y, 0.01, 10), radius=2, model="auto")
        assert sum((f.model == "diffusion") == is_diffusion for f in fits) >= 9
        assert len(fits[0].ranking) == 4


def test_fast_binding_is_only_an_effective_D():
    y = exact.curve(T, lambda t: exact.left_binding(t, 4, 3000, 1000, 1))
    result = fit(noisy(y, 0.01), model="binding")
    assert "effective_diffusion" in codes(result)
    assert holds(result, 1, "D_effective")
    assert result.parameters["k_on"].is_open


def test_fixed_and_bounded_parameters():
    y = noisy(CLEAN, 0.01)
    assert fit(y, fix={"mobile_fraction": 0.85}).parameters["mobile_fraction"].fixed
    result = fit(y, bounds={"D": (None, 0.5)})
    assert (value(result), "at_bound" in codes(result)) == (pytest.approx(0.5), True)


@pytest.mark.parametrize(
    ("y", "code"),
    [
        (exact.disc_curve(T, 0.02), "incomplete_recovery"),
        (exact.disc_curve(T, 60), "fast_recovery"),
        (exact.disc_curve(T, depth=0.06), "shallow_bleach"),
        (exact.disc_curve(T, mobile=1.2), "mobile_fraction_above_one"),
        (exact.curve(T, lambda t: np.exp(-t)), "structured_residuals"),
        (CLEAN * (1 - 0.015 * T), "drift"),
    ],
)
def test_warnings(y, code):
    assert code in codes(fit(noisy(y, 0.003)))


def test_good_curves_earn_few_warnings():
    fits = fitting.fit_curves(T, noisy(CLEAN, 0.02, 300), radius=1)
    assert np.mean([bool(f.warnings) for f in fits]) < 0.02


def test_saturation():
    assert "saturated" in codes(fit(np.minimum(noisy(CLEAN, 0.01) * 4200, 4095).round()))


@pytest.mark.parametrize(
    ("t", "y", "code"),
    [
        (T, np.ones(T.size), "no_bleach"),
        (T, np.zeros(T.size), "no_bleach"),
        (T, noisy(np.ones(T.size), 0.05), "no_bleach"),
        (T[10:], noisy(np.ones(200), 0.05), "no_bleach"),
        (T[8:13], CLEAN[8:13], "too_few_points"),
        (T, noisy(exact.disc_curve(T, mobile=0) - 0.01 * T.clip(0), 0.02), "no_recovery"),
        (T + 0.5, noisy(CLEAN, 0.01), "misplaced_bleach"),
    ],
)
def test_failures_name_their_cause(t, y, code):
    result = fit(y, t)
    assert (result.status, codes(result)) == ("failed", [code])
    assert np.isnan(result.parameters["D"].value)


def test_a_recovery_within_one_frame_has_no_upper_limit():
    result = fit(noisy(exact.disc_curve(T, 1e5), 0.02))
    assert {"fast_recovery", "not_identifiable"} <= set(codes(result))
    assert result.parameters["D"].high == np.inf
    assert "at least" in repr(result)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"radius": -1}, "--radius"),
        ({"radius": np.nan}, "--radius"),
        ({"raduis": 1}, "Did you mean 'radius'"),
        ({"profile": "gaussian"}, "--effective-radius"),
        ({"geometry": "sphere"}, "--cell-radius"),
        ({"cell_radius": 0.5}, "fills a compartment"),
        ({"model": "magic"}, "one of diffusion"),
        ({"fix": {"k_on": 1}}, "no parameter 'k_on'"),
        ({"fix": {"D": -1}}, "must be positive"),
        ({"bounds": {"D": (2, 1)}}, "wrong order"),
        ({"weights": -CLEAN}, "weights"),
        ({"optimizer": "adam"}, "optax"),
        ({"t": T[::-1]}, "run backwards"),
        ({"t": T.round(1)}, "repeat"),
        ({"t": T[1:]}, "one entry for each frame"),
    ],
)
def test_unusable_arguments(settings, cause):
    with pytest.raises(InputError, match=cause):
        fit(CLEAN, **settings)
