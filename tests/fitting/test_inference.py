"""Any simulation's fit, against the closed forms of linear problems and against SciPy."""

import importlib.util

import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from checks import codes, holds, value
from matplotlib import pyplot
from scipy import linalg, ndimage, optimize, stats

import fitting
import jufdm
from fitting import Fit, Inference, InputError

X = np.linspace(0, 1, 30)
DESIGN = np.stack([X, np.ones(30)], axis=1)
START = {"a": 0.0, "b": 0.0}


def line(a, b):
    return a * X + b


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


Y = line(2, -1) + 0.1 * normal(30)


def ends(fit, name):
    return fit.parameters[name].low, fit.parameters[name].high


def ridge(noise, mean, deviation):
    """The posterior of the line, with one normal prior on both of its numbers."""
    covariance = linalg.inv(DESIGN.T @ DESIGN / noise**2 + np.eye(2) / deviation**2)
    return covariance @ (DESIGN.T @ Y / noise**2 + mean / deviation**2), covariance


@pytest.mark.parametrize(
    "prior", [(0.5, 0.2), lambda value: jax.scipy.stats.norm.logpdf(value, 0.5, 0.2)]
)
def test_a_given_noise_and_priors_give_the_closed_form(prior):
    inference = Inference(line, Y, START, noise=0.1, priors={"a": prior, "b": prior})
    mean, covariance = ridge(0.1, 0.5, 0.2)
    points = [mean, mean + np.array([0.1, -0.2])]
    with jax.enable_x64(True):
        density = jax.jit(lambda v: inference.log_density(dict(zip("ab", v, strict=True))))
        found = [density(point) for point in points]
        assert jax.grad(density)(mean) == pytest.approx([0, 0], abs=1e-8)
    expected = stats.multivariate_normal(mean, covariance).logpdf(points)
    assert np.diff(found) == pytest.approx(np.diff(expected))
    fit = inference.fit()
    for k, name in enumerate("ab"):
        expected = stats.norm.interval(0.95, mean[k], covariance[k, k] ** 0.5)
        assert ends(fit, name) == pytest.approx(expected, abs=2e-3)


@pytest.mark.slow
def test_the_draws_of_a_linear_problem_match_its_posterior(tmp_path):
    from numpyro.distributions import Normal

    priors = {"a": Normal(0.5, 0.2), "b": (0.5, 0.2)}
    inference = Inference(line, Y, {"a": 1.0, "b": 0.0}, noise=0.1, priors=priors)
    posterior = inference.sample(2000, seed=1, chains=2, progress=False)
    mean, covariance = ridge(0.1, 0.5, 0.2)
    draws = np.array([posterior[name].ravel() for name in "ab"])
    assert posterior["a"].shape == (2, 2000)
    assert draws.mean(axis=1) == pytest.approx(mean, abs=0.004)
    assert np.cov(draws) == pytest.approx(covariance, rel=0.1)
    assert posterior.divergences == 0
    assert posterior.r_hat["a"] < 1.01
    assert "Warning" not in repr(posterior)
    assert len(posterior.plot().axes) == 2
    pyplot.close()
    posterior.save(tmp_path / "draws.npz")
    assert np.array_equal(np.load(tmp_path / "draws.npz")["b"], posterior["b"])


@pytest.mark.slow
def test_with_a_fitted_noise_and_a_bound_the_draws_are_a_cut_t():
    y = 0.1 + normal(8)
    inference = Inference(lambda m: m * jnp.ones(8), y, {"m": 0.0}, bounds={"m": (0, None)})
    draws = inference.sample(4000, chains=1, progress=False)["m"]
    whole = stats.t(7, y.mean(), stats.sem(y))
    shares = np.array([0.1, 0.5, 0.9])
    expected = whole.isf((1 - shares) * whole.sf(0))
    assert np.quantile(draws, shares) == pytest.approx(expected, rel=0.12)
    assert inference.log_density({"m": -0.1}) == -np.inf


def test_chains_that_differ_are_said_to():
    assert "Warning" in repr(fitting.Posterior({"k": normal(2, 200) + np.array([[0], [3]])}))


def test_sampling_names_its_extra(monkeypatch):
    inference = Inference(line, Y, START)
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"\[bayes\]"):
        inference.sample(100)


def two(a, b):
    return {"fine": a * X, "rough": line(a, b)}


@pytest.mark.parametrize("optimizer", [None, optax.sgd(0.5)], ids=["default", "sgd"])
def test_each_experiment_has_its_own_noise_and_skips_what_is_missing(optimizer, tmp_path):
    observed = two(2, -1)
    observed = {"fine": observed["fine"] + 0.01 * normal(30), "rough": Y + 0.5 * normal(30, seed=1)}
    observed["rough"][3] = np.nan

    def negative_log_likelihood(x):
        predicted = two(*x[:2])
        each = zip(observed, np.exp(x[2:]), strict=True)
        return -sum(np.nansum(stats.norm.logpdf(observed[n], predicted[n], sd)) for n, sd in each)

    best = optimize.minimize(negative_log_likelihood, [2, -1, -4, -1])
    fit = Inference(two, observed, START).fit(optimizer=optimizer)
    assert [value(fit, "a"), value(fit, "b")] == pytest.approx(best.x[:2], rel=1e-3)
    assert fit.measured["negative_log_likelihood"] == pytest.approx(best.fun, abs=1e-3)
    assert fit.measured["noise of fine"] == pytest.approx(np.exp(best.x[2]), rel=0.03)
    alone = Inference(lambda a: a * X, observed["fine"], {"a": 0.0}).fit()
    assert np.diff(ends(fit, "a")) == pytest.approx(np.diff(ends(alone, "a")), rel=0.02)

    assert "noise of rough" in repr(fit)
    assert len(fit.plot().axes) == 4
    pyplot.close()
    fitting.Run([fit]).save(tmp_path)
    assert fitting.load_run(tmp_path)[0] == fit
    assert (tmp_path / "curves.csv").read_text("utf-8").count("\nrough,") == 30


def test_an_interval_that_a_bound_ends_says_so():
    fit = Inference(line, Y, START, bounds={"a": (1.9, 5)}).fit()
    assert fit.parameters["a"].value > 1.9
    assert [own.finding for own in fit.warnings] == [
        "The interval of a ends at its bound of 1.9, where the data would go on."
    ]


def test_a_noise_in_proportion_lets_the_faint_points_count():
    y = np.exp(-8 * X) * (1 + 0.02 * normal(30))
    start = {"height": 3.0, "k": 1.0}
    fit = Inference(
        lambda height, k: height * jnp.exp(-k * X), y, start, noise="proportional"
    ).fit()
    logs = stats.linregress(X, -np.log(y))
    expected = stats.t.interval(0.95, 28, logs.slope, logs.stderr)
    assert ends(fit, "k") == pytest.approx(expected, abs=0.003)
    assert fit.measured["relative noise"] == pytest.approx(0.02, rel=0.25)


def test_a_noise_that_is_given_too_small_is_said_to_be():
    assert codes(Inference(line, Y, START, noise=0.1).fit()) == []
    (warning,) = Inference(line, Y, START, noise=0.02).fit().warnings
    assert "times the noise that was given" in warning.message


def markov(count):
    return linalg.toeplitz(0.8 ** np.arange(count))


def blurred(count):
    kernel = ndimage.gaussian_filter1d(np.eye(count), 2.0, mode="wrap")
    return kernel @ kernel.T


@pytest.mark.parametrize(
    ("in_time", "in_space"),
    [(markov, np.eye), (np.eye, markov), (np.eye, blurred), (markov, markov), (np.eye, np.eye)],
)
def test_correlated_noise_gets_the_error_that_its_true_covariance_gives(in_time, in_space):
    shape = np.outer(np.exp(-np.arange(120) / 60), np.exp(-(np.linspace(-2, 2, 100) ** 2)))
    rows, columns = in_time(120), in_space(100)
    noise = linalg.sqrtm(rows).real @ normal(120, 100) @ linalg.sqrtm(columns).real
    exact = 0.1 * np.sum(shape * (rows @ shape @ columns)) ** 0.5 / np.sum(shape**2)
    fit = fitting.fit_simulation(
        lambda a: a * shape, shape + 0.1 * noise, {"a": 0.5}, bootstrap=200
    )
    assert np.diff(ends(fit, "a")) / 3.92 == pytest.approx(exact, rel=0.15)
    assert fit.bootstrap["a"].standard_error == pytest.approx(exact, rel=0.2)
    assert bool(fit.warnings) == (in_time is not np.eye or in_space is not np.eye)


def test_a_profile_is_that_of_the_sum_of_squares():
    inference = Inference(line, Y, START)
    profile = inference.profile("a")
    squares = np.array([np.var(Y - a * X) for a in profile.values])
    assert profile.rise == pytest.approx(30 * np.log(squares / squares.min()), abs=0.01)
    low = profile.estimate.low
    assert np.interp(low, profile.values, profile.rise) == pytest.approx(
        profile.threshold, rel=0.02
    )
    assert profile.plot().axes[0].get_xlabel() == "a"
    pyplot.close()


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        (lambda a, b: a * b, "fix only a × b = 2"),
        (lambda a, b: a / b**2, "fix only a × b^-2 = 2"),
        (lambda a, b: a + 3 * b, "fix only a + 3 b = 2"),
        (lambda a, b: a + b**2, "fix only a combination of them"),
    ],
)
def test_what_is_fixed_only_together_is_named(rate, words):
    y = 3 * np.exp(-2 * X) + 0.002 * normal(30, seed=3)
    start = {"a": 1.0, "b": 0.5, "c": 1.0}
    fit = Inference(lambda a, b, c: c * jnp.exp(-rate(a, b) * X), y, start).fit()
    assert codes(fit) == ["not_identifiable", "combination"]
    assert f"leave a, b open, and {words}" in fit.warnings[1].message
    assert holds(fit, 3, "c")


def test_starts_say_whether_they_agree():
    def wave(k):
        return jnp.sin(k * X)

    y = wave(20) + 0.1 * normal(30)
    fit = Inference(wave, y, [{"k": 3.0}, {"k": 19.0}, {"k": 40.0}]).fit()
    assert holds(fit, 20, "k")
    assert codes(fit) == ["starts_disagree"]
    fit = Inference(wave, y, {"k": 3.0}, bounds={"k": (1, 60)}).fit(starts=40, seed=1)
    assert holds(fit, 20, "k")
    assert codes(fit) == []
    assert f"{fit.measured['starts_that_agree']} of 41 reached this fit" in repr(fit)


def test_an_array_with_no_smoothing_gets_the_textbook_band():
    fit = Inference(lambda w: DESIGN @ w, Y, {"w": np.zeros(2)}).fit()
    found = stats.linregress(X, Y)
    expected = stats.t.interval(0.95, 28, found.intercept, found.intercept_stderr)
    field = fit.fields["w"]
    assert (field.low[1], field.high[1]) == pytest.approx(expected, abs=0.003)
    assert field.resolved == pytest.approx(2)


def test_the_smoothing_is_that_of_the_greatest_evidence():
    y = np.sin(5 * X) + 0.1 * normal(30)
    bends = np.diff(np.eye(30), 2, axis=0)

    def negative_log_evidence(log_strength):
        covariance = 0.01 * bends @ bends.T + np.exp(-log_strength) * np.eye(28)
        return -stats.multivariate_normal(cov=covariance).logpdf(bends @ y)

    strength = np.exp(optimize.minimize_scalar(negative_log_evidence, (0, 10)).x)
    field = (
        Inference(lambda f: f, y, {"f": np.zeros(30)}, smooth=["f"], noise=0.1).fit().fields["f"]
    )
    assert field.smoothing == pytest.approx(strength, rel=0.25)
    smoother = np.eye(30) + 0.01 * field.smoothing * bends.T @ bends
    assert field.value == pytest.approx(linalg.solve(smoother, y), abs=1e-3)


@pytest.mark.slow
def test_a_map_of_many_unknowns_is_fitted_in_reverse_mode_and_saved(tmp_path):
    x = np.linspace(0, 1, 12)
    truth = np.exp(np.outer(np.sin(3 * x), np.cos(2 * x)))
    times = np.linspace(0, 2, 10)[:, None, None]

    def decay(rate, height):
        return height * jnp.exp(-rate * times)

    y = decay(truth, 2.0) + 0.02 * normal(10, 12, 12)
    fit = Inference(decay, y, {"rate": np.ones((12, 12)), "height": 1.0}, smooth="rate").fit()
    field = fit.fields["rate"]
    assert field.value == pytest.approx(truth, rel=0.04)
    assert np.mean((field.low < truth) & (truth < field.high)) > 0.85
    assert holds(fit, 2, "height")
    assert codes(fit) == []
    assert Fit.from_json(fit.to_json()) == fit
    assert "over 12 × 12 nodes" in repr(fit)
    fitting.Run([fit]).save(tmp_path)
    assert (tmp_path / "curves.csv").read_text("utf-8").count("rate by node,") == 144
    assert fitting.load_run(tmp_path)[0] == fit


@pytest.mark.slow
def test_D_along_a_line_comes_back_from_a_kymograph(x64):
    op = jufdm.fdm(grid := jufdm.Line(12.0, 48))
    truth = 1 + 0.5 * np.sin(op.grid.x / 2)
    u0 = np.sin(grid.x) ** 2

    def kymograph(mobility):
        own = jufdm.fdm(grid, mobility=mobility)
        return jufdm.rollout(jufdm.explicit(own, 1.0, 0.005), u0, 300, save_every=3)

    y = kymograph(truth) + 0.01 * normal(101, 48)
    fit = Inference(kymograph, y, {"mobility": np.full(48, 0.5)}, smooth=["mobility"]).fit()
    field = fit.fields["mobility"]
    assert np.sqrt(np.mean((field.value / truth - 1) ** 2)) < 0.03
    assert np.mean((field.low < truth) & (truth < field.high)) >= 0.8
    assert len(fit.plot().axes) == 7
    pyplot.close()


@pytest.mark.slow
def test_boehms_data_give_the_published_fit(shared):
    from benchmarks import boehm

    start = dict.fromkeys(boehm.RATES, 0.01) | {"k_phos": 1e4}
    fit = boehm.inference(start, method="stiff", follow_derivatives=False).fit(starts=10)
    assert fit.measured["negative_log_likelihood"] == pytest.approx(138.222, abs=0.01)
    (message,) = [own.message for own in fit.warnings if own.code == "not_identifiable"]
    assert "k_exp_hetero" in message
    assert "k_imp_homo" in message
    assert "k_phos" not in message


@pytest.mark.parametrize(
    ("simulation", "observed", "options", "words"),
    [
        (lambda a: a * X, Y, {}, "takes a, and start gives a, b .*'b'"),
        (lambda a, b, c: a * X, Y, {}, "missing .*'c'"),
        (two, {"fine": Y, "rough": Y[1:]}, {}, r"shape \(30,\), but the data 'rough' have \(29,\)"),
        (two, {"fine": Y, "ruogh": Y}, {}, "nothing for the data 'ruogh'"),
        (line, {"fine": Y}, {}, "returns one array"),
        (lambda a, b: X / a, Y, {}, r"not finite at the start \(a = 0, b = 0\)"),
        (line, Y, {"priors": {"c": (0, 1)}}, "no parameter 'c'"),
        (line, Y, {"priors": {"a": (0, -1)}}, "standard deviation of the prior of a"),
        (line, Y, {"priors": {"a": jnp.log}}, "rules out its start"),
        (line, Y, {"smooth": ["a"]}, "must start as an array"),
        (line, Y, {"noise": "poisson"}, "constant"),
        (line, Y, {"noise": np.ones(3)}, "positive number, or one for each point"),
        (line, Y, {"noise": {"fine": 1}}, "noise names 'fine'"),
        (line, Y * np.nan, {}, "too few points"),
        (lambda a, b: {"x": a * X, "y": b * X[1:3]}, {"x": Y, "y": Y[:2]}, {}, "noise of .*'y'"),
    ],
)
def test_bad_input_is_named(simulation, observed, options, words):
    with pytest.raises(InputError, match=words):
        Inference(simulation, observed, START, **options).fit()
