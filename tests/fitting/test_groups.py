"""Statistics over cells against SciPy's, and the mean curves."""

import json
import math
from dataclasses import replace

import closed_forms as exact
import numpy as np
import openpyxl
import pytest
from made_up_fits import cells
from scipy import stats

import fitting
from fitting import Estimate, InputError

T = exact.frames(100, 0.1)


def recoveries(rates, noise, seed=0, t=T):
    clean = [exact.curve(t, lambda t, k=k: np.exp(-k * t)) for k in rates]
    return clean + np.random.default_rng(seed).normal(0, noise, np.shape(clean))


SAMPLES = {
    name: np.random.default_rng(size).lognormal(mean, sd, size)
    for name, mean, sd, size in [("a", 0, 0.2, 7), ("wt", 0.3, 0.5, 12), ("c", 0.8, 0.3, 5)]
}


def test_tests_agree_with_scipy():
    fits = [fit for name, values in SAMPLES.items() for fit in cells(name, values)]
    found, logs = (
        fitting.compare_groups(fits, control="WT"),
        {n: np.log(v) for n, v in SAMPLES.items()},
    )
    assert found.p_value == pytest.approx(stats.f_oneway(*logs.values(), equal_var=False).pvalue)
    theirs = [stats.ttest_ind(logs[name], logs["wt"], equal_var=False) for name in "ac"]
    for ours, test in zip(found.comparisons, theirs, strict=True):
        assert (ours.first, ours.p_value) == ("wt", pytest.approx(test.pvalue))
        assert np.log([ours.low, ours.high]) == pytest.approx(test.confidence_interval())
    least, most = sorted(test.pvalue for test in theirs)
    assert sorted(c.p_adjusted for c in found.comparisons) == pytest.approx(
        [2 * least, max(most, 2 * least)]
    )
    with pytest.raises(InputError, match="'a', 'wt', 'c'"):
        fitting.compare_groups(fits, control="ko")


def test_fractions_are_compared_by_their_difference():
    fits = [f for n in "ac" for f in cells(n, SAMPLES[n] / 4, name="mobile_fraction", unit="")]
    (ours,) = fitting.compare_groups(fits, "mobile_fraction").comparisons
    theirs = stats.ttest_ind(SAMPLES["c"] / 4, SAMPLES["a"] / 4, equal_var=False)
    assert (ours.p_value, ours.low, ours.high) == pytest.approx(
        (theirs.pvalue, *theirs.confidence_interval())
    )
    assert ours.difference == pytest.approx((SAMPLES["c"].mean() - SAMPLES["a"].mean()) / 4)


def test_the_interval_of_a_positive_quantity_is_positive():
    summary = fitting.summarise(cells("a", [0.11, 1.5, 2.5]))
    assert 0 < summary.low < summary.mean < summary.high


def test_cells_with_only_a_limit_show_how_far_the_mean_could_move():
    *known, slow = cells("a", [1.0, 2.0, 3.0, 0.1])
    slow = replace(slow, parameters={"D": Estimate(high=0.4, unit="µm²/s")})
    summary = fitting.summarise([*known, slow])
    assert (summary.mean, summary.least_mean, summary.most_mean) == pytest.approx((2, 1.5, 1.6))


def test_a_replicate_is_the_unit():
    days = ["Mon", "mon", "Tue", "Tue", "Tue", "Wed"]
    first, second = cells("a", [1, 3, 2, 4, 6, 6], days), cells("b", [5, 7, 9, 9, 9, 8], days)
    summary = fitting.summarise(first)
    assert (summary.cells, summary.replicates, summary.mean, summary.sd) == (6, 3, 4, 2)
    theirs = stats.ttest_ind(np.log([2, 4, 6]), np.log([6, 9, 8]), equal_var=False)
    assert fitting.compare(first, second, paired=False).p_value == pytest.approx(theirs.pvalue)


def test_mean_curves_are_aligned_at_the_bleach():
    Y = recoveries([0.5, 1, 2], 0.01)
    Y /= Y[:, :10].mean(axis=1, keepdims=True)
    (mean,) = fitting.mean_curves(fitting.fit_curves([T, T, T[:60]], [*Y[:2], Y[2, :60]]))
    assert mean.mean[:60] == pytest.approx(Y[:, :60].mean(axis=0))
    assert mean.sem[:60] == pytest.approx(stats.sem(Y[:, :60]))
    assert mean.sd[60:] == pytest.approx(Y[:2, 60:].std(axis=0, ddof=1))
    assert mean.cells.tolist() == [3] * 60 + [2] * 50


def test_the_mean_of_cells_too_noisy_to_fit_alone():
    fits = fitting.fit_curves(T, recoveries([0.7] * 60, 0.45))
    assert fitting.summarise(fits, "t_half").excluded > 20
    (average,) = fitting.fit_averages(fits)
    t_half = average.derived["t_half"]
    assert t_half.low < math.log(2) / 0.7 < t_half.high < 2 * t_half.low


def test_the_interval_of_an_average_holds_the_scatter_between_cells():
    rates = np.random.default_rng(0).lognormal(0, 0.3, 12)
    fits = fitting.fit_curves(T, recoveries(rates, 0.002))
    found = fitting.fit_averages(fits)[0].parameters["k_off"]
    assert found.standard_error / found.value == pytest.approx(stats.sem(np.log(rates)), rel=0.2)
    mixed = fitting.fit_curves(T, recoveries([1, 1, 1], 0.01), radius=[1, 1, 2])
    assert "differ in their radii" in fitting.fit_averages(mixed)[0].warnings[0].message


def test_one_command_from_two_tables_to_a_workbook(tmp_path, command):
    for seed, (group, rate) in enumerate([("=ko", 0.5), ("wt", 1.0)]):
        Y = recoveries(rate * np.array([0.9, 1, 1.1, 3]), 0.01, seed)
        header = "time,cell 1,cell 2,cell 3,cell 4"
        np.savetxt(
            tmp_path / f"{group}.csv", np.c_[T, Y.T], delimiter=",", header=header, comments=""
        )
    out = tmp_path / "out"
    words = ["fit", tmp_path, "--average", "--control", "wt", "--exclude", "cell 4", "--out", out]
    status, text, _ = command(*words)
    assert status == 0
    assert "Excluded by name: =ko: cell 4, wt: cell 4." in text
    document = json.loads((out / "results.json").read_text())
    (pair,) = next(s for s in document["statistics"] if s["parameter"] == "t_half")["comparisons"]
    assert (pair["first"], pair["ratio"]) == ("wt", pytest.approx(2, rel=0.05))
    assert [fit.group for fit in fitting.load_run(out).averages] == ["=ko", "wt"]
    header, *rows = openpyxl.load_workbook(out / "results.xlsx")["t_half"].rows
    assert [(cell.value, cell.data_type) for cell in header] == [("=ko", "s"), ("wt", "s")]
    assert [row[1].value for row in rows] == pytest.approx(np.log(2) / [0.9, 1, 1.1], rel=0.05)
    assert (out / "figures/means.png").exists()
    assert command("fit", tmp_path / "wt.csv", "--exclude", "cell 9")[0] == 2


def test_a_sample_sheet_names_the_replicates(tmp_path):
    for k, y in enumerate(recoveries([1, 1.1, 1.2, 1.3], 0.01)):
        np.savetxt(tmp_path / f"c{k}.csv", np.c_[T, y], delimiter=",")
    (tmp_path / "sheet.csv").write_text("file,replicate\nc0,01\nc1,01\nc2,1\nc3,1\n")
    run = fitting.fit_files(tmp_path, sample_sheet=tmp_path / "sheet.csv")
    assert [fit.replicate for fit in run] == ["01", "01", "1", "1"]
    assert "4 cells in 2 replicates" in repr(run)
