"""Batches, joint fits, groups, and simulations that a user writes."""

import closed_forms as exact
import jax.numpy as jnp
import numpy as np
import pytest
from checks import codes, holds, value
from scipy import stats

import fitting
import jufdm

T = exact.frames()


def test_ragged_batch_with_bad_curves():
    times = [exact.frames(n, 0.1) for n in (50, 120, 80, 80, 90)]
    curves = [exact.disc_curve(t, D) for t, D in zip(times, (0.5, 1, 1, 1, 2), strict=True)]
    curves[2], curves[3] = np.ones(90), curves[3][:-1]
    curves[4][40] = np.nan
    fits = fitting.fit_curves(times, curves, radius=1)
    assert [value(fits[k]) for k in (0, 1, 4)] == pytest.approx([0.5, 1, 2], rel=0.002)
    assert [codes(fits[k]) for k in (2, 3)] == [["no_bleach"], ["bad_input"]]


def test_a_batch_equals_single_fits():
    curves = exact.disc_curve(T) + np.random.default_rng(0).normal(0, 0.03, (70, T.size))
    fits = fitting.fit_curves(T, curves, radius=1)
    for k in (0, 33, 69):
        alone, together = (
            f.parameters["D"] for f in (fitting.fit_curve(T, curves[k], radius=1), fits[k])
        )
        assert (together.value, together.low) == pytest.approx((alone.value, alone.low), rel=1e-6)


def test_joint_fit_over_radii_finds_binding():
    t, radii, rng = exact.frames(200, 0.1), [0.5, 1, 3], np.random.default_rng(0)
    curves = [
        exact.curve(t, lambda t, r=r: exact.left_binding(t, 5, 2, 1, r), depth, 1)
        + rng.normal(0, 0.01, t.size)
        for r, depth in zip(radii, (0.5, 0.7, 0.8), strict=True)
    ]
    fits = fitting.fit_curves(t, curves, radius=radii, share=True, model="binding")
    for name, truth in {"D": 5, "k_on": 2, "k_off": 1}.items():
        assert len({value(f, name) for f in fits}) == 1
        assert (
            abs(value(fits[0], name) - truth)
            < 3 * fits[0].parameters[name].standard_error
            < truth / 2
        )
    assert [value(f, "depth") for f in fits] == pytest.approx([0.5, 0.7, 0.8], abs=0.03)
    with pytest.raises(fitting.InputError, match="not replicates"):
        fitting.summarise(fits)


def test_sharing_D_narrows_its_interval_and_skips_a_bad_curve():
    curves = exact.disc_curve(T) + np.random.default_rng(1).normal(0, 0.02, (5, T.size))
    curves[4] = 1
    fits = fitting.fit_curves(T, curves, radius=1, share=["D"])
    alone = fitting.fit_curve(T, curves[0], radius=1).parameters["D"].standard_error
    assert fits[0].parameters["D"].standard_error == pytest.approx(alone / 2, rel=0.15)
    assert (holds(fits[0], 1), fits[4].status) == (True, "failed")


def test_groups_count_cells():
    truths = np.array([[0.5, 0.6, 0.8, 0.7], [1.0, 1.5, 1.1, 2.0]])
    first, second = (
        fitting.fit_curves(T, [exact.disc_curve(T, D) for D in row], radius=1) for row in truths
    )
    summary = fitting.summarise([*first, fitting.fit_curve(T, np.ones(T.size), radius=1)])
    expected = stats.t.interval(0.95, 3, truths[0].mean(), stats.sem(truths[0]))
    assert (summary.cells, summary.excluded) == (4, 1)
    assert (summary.low, summary.high) == pytest.approx(expected, rel=1e-3)
    welch = stats.ttest_ind(*np.log(truths), equal_var=False)
    assert fitting.compare(first, second).p_value == pytest.approx(welch.pvalue, rel=1e-2)


@pytest.mark.slow
def test_infers_the_reaction_diffusion_model_from_a_2d_kymograph(x64):
    def kymograph(op, D_slow, release):
        u1 = np.exp(-(op.grid.r**2))
        diffuse = jufdm.explicit(op, jnp.array([D_slow, 1.0]), 0.002)
        step = jufdm.react(diffuse, jufdm.substrate_depletion(release=release), substeps=2)
        row = (0, op.grid.centre) if op.grid.ndim == 2 else 0
        return jufdm.rollout(
            step, np.array([u1, 3 - u1]), 2000, save_every=100, observe=lambda u: u[row]
        )

    truth = kymograph(jufdm.fdm(jufdm.Square(12.0, 120)), 0.05, 1.0)
    observed = truth + np.random.default_rng(0).normal(0, 0.2, truth.shape)
    op = jufdm.ufdm(jufdm.Ring(12.0, 120))
    fit = fitting.fit_simulation(
        lambda **p: kymograph(op, **p), observed, {"D_slow": 0.1, "release": 0.6}
    )
    assert [value(fit, n) for n in ("D_slow", "release")] == pytest.approx([0.05, 1], rel=0.03)
    assert fitting.Fit.from_json(fit.to_json()) == fit
    assert len(fit.plot().axes) == 6


def test_a_line_gets_the_textbook_interval():
    x = np.linspace(0, 1, 30)
    y = 2 * x - 1 + np.random.default_rng(0).normal(0, 0.1, 30)
    fit = fitting.fit_simulation(lambda a, b: a * x + b, y, {"a": 1, "b": 0}, bootstrap=300)
    line = stats.linregress(x, y)
    expected = stats.t.interval(0.95, 28, line.slope, line.stderr)
    assert (fit.parameters["a"].low, fit.parameters["a"].high) == pytest.approx(expected, rel=1e-3)
    assert fit.bootstrap["a"].standard_error == pytest.approx(line.stderr, rel=0.3)
    with pytest.raises(fitting.InputError, match="shape"):
        fitting.fit_simulation(lambda a: a * x[1:], y, {"a": 1})
