"""Which cells enter a mean, which group is the control, and what is paired."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest
import recoveries
from checks import codes
from made_up_fits import cells
from scipy import stats

import fitting
from fitting import Estimate

T = recoveries.times()
DAYS = ["Mon", "Tue", "Wed", "Thu"]


def write(folder, count=4, t_half=6):
    folder.mkdir(exist_ok=True)
    for k, y in enumerate(recoveries.noisy("sharp disc", t_half, 0.005, count, seed=t_half)):
        np.savetxt(
            folder / f"c{k}.csv", np.c_[T, y], delimiter=",", header="time (s),spot", comments=""
        )
    return folder


def test_an_impossible_share_is_neither_printed_nor_averaged():
    fits = cells("a", [0.9, 1.03, 7.32], name="mobile_fraction", unit="")
    summary = fitting.summarise(fits, "mobile_fraction")
    assert (summary.cells, summary.excluded, summary.mean) == (2, 1, pytest.approx(0.965))
    run = fitting.Run(fits)
    assert "7.3" not in repr(run) + repr(fits[2]) + run._repr_html_() + fits[2]._repr_html_()
    assert run.to_dataframe()["mobile_fraction"].isna().tolist() == [False, False, True]


def test_a_value_that_fixes_no_digit_is_not_averaged():
    *known, vague = cells("a", [1.0, 2.0, 50.0])
    vague = replace(vague, parameters={"D": Estimate(50.0, 2.0, 900.0, "µm²/s")})
    assert fitting.summarise([*known, vague]).mean == 1.5
    assert "not determined" in repr(vague)


def test_a_ratio_that_fixes_no_digit_is_withheld_and_a_small_fraction_is_not():
    (fit,) = cells("a", [1.0])
    derived = {"biot_number": Estimate(42, 0.2, 1e4), "slow_fraction": Estimate(0.05, 0.01, 0.2)}
    (row,) = fitting.Run([replace(fit, derived=derived)]).to_dataframe().itertuples()
    assert (math.isnan(row.biot_number), row.biot_number_low, row.slow_fraction) == (
        True,
        0.2,
        0.05,
    )


def test_a_group_that_mixes_droplets_and_cells_says_so(tmp_path):
    (tmp_path / "s.csv").write_text(
        "file,sample_geometry,cell_radius\nc0,droplet,2\nc1,,\nc2,,\nc3,,\n"
    )
    run = fitting.fit_files(write(tmp_path / "cells"), radius=1, sample_sheet=tmp_path / "s.csv")
    summary = fitting.summarise(run, "regained")
    assert (summary.cells, summary.is_mixed) == (4, True)
    assert "with no model, or with no model in a droplet" in " ".join(repr(run).split())
    assert not fitting.summarise(run[1:], "regained").is_mixed


def test_measured_half_times_are_compared_with_a_models_under_a_caveat():
    curves = recoveries.noisy("two phases", 6, 0.01, 4)
    fits = fitting.fit_curves(T, curves[:2]), fitting.fit_curves(T, curves[2:], model="reaction")
    assert "by the reaction model" in fitting.compare(*fits, "t_half").caveat


def numbers_in(value):
    """Every number of a document, in order."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [number for item in value for number in numbers_in(item)]
    return [value] if isinstance(value, int | float) else []


def test_the_order_and_the_names_of_files_change_no_number(tmp_path):
    rng = np.random.default_rng(0)
    curves = [
        y for t_half in (6, 9) for y in recoveries.noisy("sharp disc", t_half, 0.01, 4, t_half)
    ]

    def numbers(order):
        folder = tmp_path / "".join(map(str, order))
        folder.mkdir()
        rows = ["file,group,radius,effective_radius"]
        for name, k in zip("abcdefgh", order, strict=True):
            table = np.c_[T * (1 + k / 100), curves[k]]
            np.savetxt(folder / f"{name}.csv", table, delimiter=",", header="time (s),spot")
            rows.append(f"{name},{'xy'[k // 4]},1,{'1.2' * (k in (0, 1))}")
        (sheet := folder.with_suffix(".txt")).write_text("\n".join(rows))
        run = fitting.fit_files(folder, sample_sheet=sheet, average=True)
        document = json.loads(run.to_json())
        for own in document["statistics"]:
            own["groups"].sort(key=lambda summary: summary["group"])
        averages = sorted(document["averages"], key=lambda fit: fit["group"])
        cells = [document["results"][place] for place in np.argsort(order)]
        assert document["comparisons"]
        assert averages[1]["status"] == "ok"
        return numbers_in([document["statistics"], averages, cells])

    expected = numbers(range(8))
    for order in (range(7, -1, -1), rng.permutation(8)):
        assert numbers(list(order)) == pytest.approx(expected, rel=1e-6, abs=1e-9)


def test_a_blank_radius_is_named_and_changes_no_half_time(tmp_path):
    (tmp_path / "s.csv").write_text("file,radius\nc0,\nc1,1\nc2,1\nc3,1\n")
    run = fitting.fit_files(write(tmp_path / "cells"), sample_sheet=tmp_path / "s.csv")
    assert [codes(fit) for fit in run] == [["missing_radius"], [], [], []]
    assert fitting.summarise(run, "D").cells == 3
    summary = fitting.summarise(run, "t_half")
    whole = fitting.summarise(fitting.fit_files(tmp_path / "cells", radius=1), "t_half")
    assert (summary.cells, summary.mean) == (4, pytest.approx(whole.mean, rel=0.01))


def test_half_times_of_unlike_spots_are_compared_with_a_caveat():
    curves = recoveries.noisy("sharp disc", 6, 0.01, 4)
    fits = fitting.fit_curves(T, curves, radius=[1, 1, 2, 2])
    assert "radii differ" in fitting.compare(fits[:2], fits[2:], "t_half").caveat
    assert fitting.compare(fits[:2], fits[2:], "D").caveat == ""


def test_the_share_regained_is_compared_at_one_time():
    long, short = (
        fitting.fit_curves(
            recoveries.times(frames),
            recoveries.noisy("sharp disc", 30, 0.005, 8, seed=frames, frames=frames),
            groups=[name] * 8,
        )
        for name, frames in (("long", 200), ("short", 60))
    )
    assert long[0].derived["regained"].value > short[0].derived["regained"].value + 0.1
    found = fitting.compare_groups([*long, *short], "regained")
    assert [group.at for group in found.groups] == [56.5, 56.5]
    truth = recoveries.MOBILE * (1 - recoveries.left("sharp disc")(np.array([56.5 / 30]))[0])
    assert [group.mean for group in found.groups] == pytest.approx([truth] * 2, abs=0.005)
    assert fitting.compare(long, short, "regained", "difference") == found.comparisons[0]


@pytest.mark.parametrize(
    ("groups", "control"),
    [
        (["KO", "WT"], "WT"),
        (["a", "wt + drug", "wild-type"], "wild-type"),
        (["siKIF11", "siControl"], "siControl"),
        (["ko DMSO", "wt DMSO", "wt drug"], "wt DMSO"),
        (["10 µM", "cellsUntreated"], "cellsUntreated"),
        (["drug", "growth", "uncontrolled"], "drug"),
    ],
)
def test_the_control_is_the_group_named_like_one(groups, control):
    fits = [fit for group in groups for fit in cells(group, [1.0, 1.2])]
    found = fitting.compare_groups(fits)
    assert {found.control} == {pair.first for pair in found.comparisons} == {control}
    assert f"The control is {control}, as it" in repr(fitting.Run(fits))


def test_replicates_of_every_group_are_paired():
    a, b = [1.0, 2.0, 4.0, 3.0], [1.3, 2.5, 5.4, 3.7]
    ours = fitting.compare(cells("a", a, DAYS), cells("b", b[::-1], DAYS[::-1]))
    theirs = stats.ttest_rel(np.log(b), np.log(a))
    assert (ours.pairs, ours.p_value) == (4, pytest.approx(theirs.pvalue))
    assert np.log([ours.low, ours.high]) == pytest.approx(theirs.confidence_interval())
    apart = fitting.compare(cells("a", a, DAYS), cells("b", b, ["1", "2", "3", "4"]))
    welch = stats.ttest_ind(np.log(b), np.log(a), equal_var=False)
    assert (apart.pairs, apart.p_value) == (0, pytest.approx(welch.pvalue))


def test_across_groups_each_replicate_is_a_block():
    logs = np.random.default_rng(0).normal(0, 0.1, (3, 4)) + np.add.outer([0, 0.1, 0.2], range(4))
    fits = [
        fit for name, row in zip("abc", np.exp(logs), strict=True) for fit in cells(name, row, DAYS)
    ]
    days, groups = np.tile(np.eye(4), (3, 1)), np.eye(3).repeat(4, axis=0)[:, 1:]
    without, with_groups = (
        np.linalg.lstsq(x, logs.ravel())[1][0] for x in (days, np.c_[days, groups])
    )
    expected = stats.f.sf((without - with_groups) / 2 / (with_groups / 6), 2, 6)
    assert fitting.compare_groups(fits).p_value == pytest.approx(expected)


def test_a_replicate_with_no_partner_still_counts_and_false_alarms_stay_rare():
    rng, p_values = np.random.default_rng(0), []
    for _ in range(1000):
        a, b = np.exp(rng.normal(0, 0.3, 6) + rng.normal(0, 0.2, (2, 6)))
        found = fitting.compare(cells("a", a[:5], list("12345")), cells("b", b[1:], list("23456")))
        p_values.append(found.p_value)
    assert found.pairs == 4
    assert found.ratio == pytest.approx(math.exp(np.log(b[1:]).mean() - np.log(a[:5]).mean()))
    assert 0.02 < np.mean(np.less(p_values, 0.05)) < 0.08


def test_the_command_pairs_unless_told_not_to(tmp_path, command):
    rows = ["file,replicate"]
    for group, t_half in (("ko", 6), ("wt", 9)):
        write(tmp_path / group, t_half=t_half)
        rows += [f"{group}/c{k}.csv,{day}" for k, day in enumerate(DAYS)]
    (tmp_path / "s.csv").write_text("\n".join(rows))
    for flags, pairs in (([], 4), (["--no-paired"], 0)):
        text = command("fit", tmp_path, "--sample-sheet", tmp_path / "s.csv", "--json", *flags)[1]
        (found,) = json.loads(text)["comparisons"]
        assert (found["first"], found["parameter"], found["pairs"]) == ("wt", "t_half", pairs)


def test_plateaus_that_are_extrapolated_unequally_carry_a_caveat():
    fast, other, slow = (
        fitting.fit_curves(
            T, recoveries.noisy("sharp disc", t, 0.02, 15, seed=seed), groups=[str(seed)] * 15
        )
        for seed, t in enumerate((6, 6, 18))
    )
    assert fitting.compare(fast, other, "mobile_fraction", "difference").caveat == ""
    document = json.loads(fitting.Run([*fast, *slow]).to_json())
    caveats = {own["parameter"]: own["comparisons"][0]["caveat"] for own in document["statistics"]}
    assert "share regained" in caveats.pop("mobile_fraction")
    assert not any(caveats.values())
