"""The figures that rest on no one shape, against recoveries that were made without the package."""

import json
import math

import closed_forms as exact
import numpy as np
import openpyxl
import pandas as pd
import pytest
import recoveries
from checks import codes, value
from recoveries import DEPTH, MOBILE
from scipy import signal

import fitting

T = recoveries.times()


def share_holding(estimates, truth):
    return np.mean([e.low <= truth <= e.high for e in estimates])


def regained_by(shape, t_half, time):
    return MOBILE * (1 - recoveries.left(shape)(np.array([time / t_half]))[0])


# The strip and two species miss by more, as docs/benchmarks.md reports.
@pytest.mark.parametrize(
    "shape", sorted(recoveries.SHAPES.keys() - {"strip", "two diffusing species"})
)
def test_every_figure_is_right_whatever_the_shape(shape):
    fits = fitting.fit_curves(T, recoveries.noisy(shape, 6, 0.01, 100), at=30)
    half_times = [fit.derived["t_half"] for fit in fits]
    assert np.median([e.value for e in half_times]) == pytest.approx(6, rel=0.05)
    assert share_holding(half_times, 6) >= 0.9
    for name, truth in (("mobile_fraction", MOBILE), ("depth", DEPTH)):
        assert share_holding([fit.parameters[name] for fit in fits], truth) >= 0.88
    regained = [fit.derived["regained"] for fit in fits]
    assert share_holding(regained, regained_by(shape, 6, 30)) >= 0.88
    assert np.mean([bool(fit.warnings) for fit in fits]) <= 0.05


def test_an_exponential_costs_little_precision():
    curves = recoveries.noisy("exponential", 10, 0.02, 60)
    measured, assumed = (
        np.median([f.derived["t_half"].high - f.derived["t_half"].low for f in fits])
        for fits in (fitting.fit_curves(T, curves), fitting.fit_curves(T, curves, model="reaction"))
    )
    assert assumed < measured < 2 * assumed


@pytest.mark.parametrize("shape", ["exponential", "sharp disc", "two phases"])
def test_a_plateau_out_of_reach_gives_limits_and_a_share_regained(shape):
    fits = fitting.fit_curves(T, recoveries.noisy(shape, 300, 0.01, 40))
    assert share_holding([fit.derived["t_half"] for fit in fits], 300) >= 0.9
    truth = regained_by(shape, 300, T[-20:].mean())
    # What has a half time within the recording is at least half back by its end.
    assert all(truth < fit.parameters["mobile_fraction"].value < 2.2 * truth for fit in fits)
    assert [fit.derived["regained"].value for fit in fits] == pytest.approx([truth] * 40, abs=0.03)
    assert np.mean(["incomplete_recovery" in codes(fit) for fit in fits]) >= 0.9


def test_slow_noise_widens_the_intervals_and_needs_no_warning():
    rng = np.random.default_rng(0)
    wander = signal.lfilter([0.002], [1, -0.95], rng.normal(size=(100, 100 + len(T))))[:, 100:]
    fits = fitting.fit_curves(T, recoveries.noisy("Gaussian", 6, 0.005, 100) + wander)
    assert share_holding([fit.derived["t_half"] for fit in fits], 6) >= 0.88
    assert share_holding([fit.parameters["mobile_fraction"] for fit in fits], MOBILE) >= 0.88
    assert np.mean([bool(fit.warnings) for fit in fits]) < 0.25


def test_slight_fading_widens_the_interval_and_more_earns_a_warning():
    (y,) = recoveries.noisy("exponential", 4, 0.003, 1)
    slight, steady = (fitting.fit_curve(T, y * np.exp(-rate * T)) for rate in (2e-4, 8e-4))
    assert share_holding([slight.parameters["mobile_fraction"]], MOBILE) == 1
    assert (codes(slight), "drift" in codes(steady)) == ([], True)


def test_a_curve_that_recovers_and_then_falls_is_no_failure():
    (y,) = recoveries.noisy("exponential", 2, 0.003, 1)
    fit = fitting.fit_curve(T, y - 0.003 * np.clip(T - 20, 0, None))
    assert fit.status == "ok"
    assert {"drift", "structured_residuals"} & set(codes(fit))
    assert math.isnan(value(fit, "k_off"))


def test_a_named_model_gives_its_own_half_time_and_is_contradicted():
    (y,) = recoveries.noisy("two phases", 6, 0.01, 1)
    named = fitting.fit_curve(T, y, model="reaction")
    assert named.derived["t_half"].value == pytest.approx(math.log(2) / value(named, "k_off"))
    assert named.measurement.t_half.low < 6 < named.measurement.t_half.high
    (warning,) = (w for w in named.warnings if w.code == "contradicted")
    assert "t½ too high" in warning.message
    assert "radi" not in warning.message
    assert "smooth curve (no model)" in named.plot().axes[0].get_legend_handles_labels()[1]


def test_the_same_check_guards_the_default_D():
    y, sound = (recoveries.noisy(shape, 6, 0.01, 1)[0] for shape in ("two phases", "sharp disc"))
    fit = fitting.fit_curve(T, y, radius=1)
    assert fit.derived["t_half"].value == pytest.approx(6, rel=0.1)
    assert "D may be off" in next(w.message for w in fit.warnings if w.code == "contradicted")
    assert codes(fitting.fit_curve(T, sound, radius=1)) == []


def test_a_time_after_the_end_gives_no_share():
    fit = fitting.fit_curve(T, recoveries.noisy("exponential", 6, 0.01, 1)[0], at=500)
    assert math.isnan(fit.derived["regained"].value)
    assert "earlier --at" in fit.warnings[0].remedy


def test_t_half_is_one_number_in_every_file(tmp_path, command):
    curves = recoveries.noisy("two phases", 6, 0.01, 3)
    np.savetxt(
        tmp_path / "cells.csv", np.c_[T, curves.T], delimiter=",", header="time,a,b,c", comments=""
    )
    out = tmp_path / "out"
    assert command("fit", tmp_path / "cells.csv", "--at", 30, "--out", out, "--no-figures")[0] == 0
    document = json.loads((out / "results.json").read_text())
    quoted = pytest.approx([fit["derived"]["t_half"]["value"] for fit in document["results"]])
    sheets = pd.read_excel(out / "results.xlsx", sheet_name=None, engine="openpyxl")
    for table in (sheets["cells"], pd.read_csv(out / "results.csv")):
        assert table["t_half"].tolist() == quoted
        assert table["t_half_fit"].tolist() == quoted
        assert table["regained_at"].tolist() == [30] * 3
    assert sheets["t_half"]["all curves"].tolist() == quoted
    assert document["statistics"][0]["parameter"] == "t_half"
    shown = [
        s.title for s in openpyxl.load_workbook(out / "results.xlsx") if s.sheet_state == "visible"
    ]
    assert shown[:3] == ["half time t½ (s)", "mobile fraction", "share regained at 30 s"]


def test_forty_cells_fit_on_one_screen_and_a_warning_is_said_once(tmp_path, command):
    for group, t_half in (("wt", 6), ("ko", 200)):
        (tmp_path / group).mkdir()
        for k, y in enumerate(recoveries.noisy("sharp disc", t_half, 0.01, 20, seed=t_half)):
            np.savetxt(
                tmp_path / group / f"cell{k}.csv",
                np.c_[T, y],
                delimiter=",",
                header="time (s),spot",
                comments="",
            )
    text = command("fit", tmp_path)[1]
    assert len(text.splitlines()) <= 66
    assert max(map(len, text.splitlines())) <= 120
    assert text.count("[incomplete_recovery]") == 1
    assert "Compare the share regained too" in text
    assert "k_off" not in text


def test_an_exact_curve_of_a_model_gives_that_models_figures():
    t = exact.frames()
    y = exact.curve(t, lambda t: exact.left_disc_in_cell(0.3 * t, 7))
    mobile = fitting.fit_curve(t, y, radius=1, cell_radius=7).parameters["mobile_fraction"]
    assert mobile.low < mobile.value == pytest.approx(0.85, rel=0.002)
