"""Labels, what the user can do with them, and tests that SciPy or a textbook repeats."""

import csv
import itertools
import json
import math
from dataclasses import replace

import numpy as np
import protocols
import pytest
import studies
from checks import codes, value
from made_up_fits import cells
from scipy import stats

import fitting
from fitting._groups.run_statistics import statistics_of
from fitting._report.methods import methods_paragraph


def saved(folder, names, rng=None):
    rng = rng or np.random.default_rng(0)
    for name in names:
        cell = studies.Cell((), name, *studies.regions(rng))
        studies.save(folder / f"{name}.csv", studies.raw_rows(cell))
    return folder


def groups_in(folder, **options):
    return [fit.group for fit in fitting.fit_files(folder, dry_run=True, **options).planned]


@pytest.mark.parametrize(
    ("names", "groups"),
    [
        ("ann bob cid", ",,"),
        ("ctrl drug", "ctrl,drug"),
        ("Results Results-1 Results-2", ",,"),
        ("ko_a ko_b wt_a wt_b", "ko,ko,wt,wt"),
        ("ko1 ko2 wt1 wt2", "ko,ko,wt,wt"),
        ("wt_1 wt_2 wt_drug_1 wt_drug_2", "wt,wt,wt_drug,wt_drug"),
        ("c1 c2 c3 c4 c5_redo", ",,,,"),
        ("c1 c1_after c2 c2_after", "c,c_after,c,c_after"),
        ("day1_c1 day1_c2 day2_c1 day2_c2", ",,,"),
        ("v1/c1 v1/c2 v3/c1 v3/c2", "v1,v1,v3,v3"),
        ("S2A_1 S2A_2 S5A_1 S5A_2", "S2A,S2A,S5A,S5A"),
        ("y1042_1 y1042_2 y1187_1 y1187_2", "y1042,y1042,y1187,y1187"),
        ("WellB02_1 WellB02_2 WellB03_1 WellB03_2", "B02,B02,B03,B03"),
        ("x0_c1 x0_c2 x10_c1 x10_c2", "x0,x0,x10,x10"),
        ("2024-03-05/c1 2024-03-05/c2 2024-03-12/c3 2024-03-12/c4", ",,,"),
        ("c1/Results c2/Results c3/Results", ",,"),
    ],
)
def test_a_label_is_a_factor_unless_it_only_counts(tmp_path, names, groups):
    read = fitting.fit_files(saved(tmp_path, names.split()), dry_run=True).planned
    found = {fit.name: fit.group for fit in read}
    own = [found.get(name, found.get(name.rpartition("/")[2])) for name in names.split()]
    assert own == groups.split(",")


@pytest.fixture(scope="module")
def two_factors(tmp_path_factory):
    levels = itertools.product(("ko", "wt"), ("DMSO", "drug"), (1, 2, 3), (1, 2))
    return saved(
        tmp_path_factory.mktemp("study"), ["{}/{}_day{}_cell{}".format(*n) for n in levels]
    )


def test_any_label_can_make_the_groups_or_the_replicates(two_factors):
    assert set(groups_in(two_factors)) == {"ko/DMSO", "ko/drug", "wt/DMSO", "wt/drug"}
    assert set(groups_in(two_factors, group_by="Folder")) == {"ko", "wt"}
    assert set(groups_in(two_factors, group_by=["day", "folder"])) >= {"day1/ko", "day3/wt"}
    assert set(groups_in(two_factors, group_by="none")) == {""}
    run = fitting.fit_files(two_factors, dry_run=True, replicate_by="day", only={"cell": 2})
    assert [fit.replicate for fit in run.planned] == ["day1", "day2", "day3"] * 4
    assert run.planned[0].labels == {
        "folder": "ko",
        "file": "DMSO_day1_cell2",
        "file part 1": "DMSO",
        "day": "day1",
        "cell": "cell2",
    }


@pytest.mark.parametrize(
    "flags", ["--group-by x", "--replicate-by x", "--only x=1", "--only day=9"]
)
def test_an_unknown_label_or_value_lists_the_known_ones(two_factors, command, flags):
    status, _, said = command("fit", two_factors, *flags.split())
    assert (status, "day2" in said) == (2, True)


def test_a_dry_run_fits_and_writes_nothing(two_factors, command, tmp_path):
    status, printed, _ = command("fit", two_factors, "--dry-run", "--out", tmp_path / "out")
    assert (status, list(tmp_path.iterdir())) == (0, [])
    said = " ".join(printed.split())
    assert "6 cells of wt/drug" in said
    assert "by folder and file part 1" in said
    assert "differ in day (day1, day2, day3)" in said
    assert "Regions: bleached 'Mean1'" in said
    assert "t½" not in said


def test_each_p_is_that_of_the_named_test_on_the_saved_values(two_factors, tmp_path):
    run = fitting.fit_files(two_factors, all_pairs=True, out=tmp_path, figures=False)
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text("utf-8-sig").splitlines()))
    columns = {"t_half": "t_half_fit", "regained": "regained_compared"}
    statistics = json.loads((tmp_path / "results.json").read_text())["statistics"]
    for own in statistics:
        assert len(own["comparisons"]) == 6
        assert own["interaction_test"] == "a two-way analysis of variance"
        for pair in own["comparisons"]:
            column = columns.get(own["parameter"], own["parameter"])
            values = (
                [float(row[column]) for row in rows if row["group"] == pair[side] and row[column]]
                for side in ("first", "second")
            )
            scale = np.array if pair["ratio"] is None else np.log
            expected = stats.ttest_ind(*map(scale, values), equal_var=False).pvalue
            assert (pair["test"], pair["p_value"]) == ("Welch's t test", pytest.approx(expected))
    text = repr(run)
    assert text.index("Design") < text.index("p = ")
    assert "ko/drug against ko/DMSO" in text
    assert fitting.load_run(tmp_path).to_json() == run.to_json()
    methods = methods_paragraph(run, statistics_of(run))
    for words in ("6 cells of ko/DMSO", "0.5 s apart", "Savage", "pair by pair", "interaction"):
        assert words in methods


SAMPLES = np.random.default_rng(0).normal([[0], [0.3], [0.5]], [[0.2], [0.4], [0.3]], (3, 7))
DAYS = list("abcdefg")


@pytest.mark.parametrize(
    ("test", "days", "of_two", "of_all"),
    [
        ("student", None, stats.ttest_ind, stats.f_oneway),
        ("rank", None, stats.mannwhitneyu, stats.kruskal),
        ("rank", DAYS, stats.wilcoxon, stats.friedmanchisquare),
        ("student", DAYS, stats.ttest_rel, None),
    ],
)
def test_the_other_tests_are_scipys(test, days, of_two, of_all):
    logs = [own if days else own[k:] for k, own in enumerate(SAMPLES)]
    fits = [fit for n, own in zip("xyz", logs, strict=True) for fit in cells(n, np.exp(own), days)]
    found = fitting.compare_groups(fits, test=test, all_pairs=True)
    expected = [of_two(*pair).pvalue for pair in itertools.combinations(logs, 2)]
    assert [pair.p_value for pair in found.comparisons] == pytest.approx(expected)
    assert all(pair.low < pair.ratio < pair.high for pair in found.comparisons)
    assert of_all is None or found.p_value == pytest.approx(of_all(*logs).pvalue)


def test_the_interval_of_a_test_of_ranks_holds_the_true_shift():
    rng = np.random.default_rng(0)
    found = [
        fitting.compare(*(cells("a", k * rng.lognormal(0, 1, 8)) for k in (1, 2)), test="rank")
        for _ in range(400)
    ]
    assert 0.92 < np.mean([pair.low < 2 < pair.high for pair in found]) < 0.99


def test_the_interaction_of_two_by_two_groups_is_the_t_test_of_their_contrast():
    rng = np.random.default_rng(0)
    logs = [rng.normal(mean, 0.2, n) for mean, n in ((0, 5), (0.1, 7), (0.2, 4), (0.6, 6))]
    fits = [
        replace(fit, labels={"gene": gene, "drug": drug})
        for (gene, drug), own in zip(itertools.product("ab", "xy"), logs, strict=True)
        for fit in cells(gene + drug, np.exp(own))
    ]
    sizes = np.array(list(map(len, logs)))
    freedom = sizes.sum() - 4
    variance = sum(own.var() * len(own) for own in logs) / freedom * np.sum(1 / sizes)
    t = np.dot([1, -1, -1, 1], [own.mean() for own in logs]) / variance**0.5
    found = fitting.compare_groups(fits, factors=["gene", "drug"])
    assert found.p_interaction == pytest.approx(2 * stats.t.sf(abs(t), freedom))
    assert math.isnan(fitting.compare_groups(fits[5:], factors=["gene", "drug"]).p_interaction)


def test_a_file_that_is_the_mean_of_its_neighbours_is_no_cell(tmp_path):
    own = studies.study(np.random.default_rng(0))[:3]
    curves = [cell.normalised for cell in own]
    for k, curve in enumerate([*curves, np.mean(curves, axis=0).round(4)]):
        studies.save(
            tmp_path / f"c{k}.csv", [["time (s)", "F"], *zip(studies.T, curve, strict=True)]
        )
    run = fitting.fit_files(tmp_path, dry_run=True)
    assert [fit.name for fit in run.planned] == ["c0", "c1", "c2"]
    assert run.unused == ("c3: the mean of other curves.",)


def test_a_normalised_copy_in_another_file_is_no_cell(tmp_path):
    own = studies.study(np.random.default_rng(0))[:3]
    for k, cell in enumerate(own):
        studies.save(tmp_path / f"cell{k}.csv", studies.raw_rows(cell))
    studies.save(tmp_path / "all.csv", studies.wide_rows(own, ["time (s)", "a", "b", "c"]))
    read = fitting.fit_files(tmp_path, dry_run=True).planned
    assert [(fit.name, fit.group) for fit in read] == [(f"cell{k}", "") for k in range(3)]


def test_the_label_of_the_replicates_makes_no_group(tmp_path):
    saved(tmp_path, [f"run{k}/{gene}_{n}" for k in (1, 2) for gene in ("ko", "wt") for n in (1, 2)])
    assert len(set(groups_in(tmp_path))) == 4
    assert set(groups_in(tmp_path, replicate_by="folder")) == {"ko", "wt"}


def test_the_authors_working_says_which_region_is_the_reference(tmp_path):
    rng = np.random.default_rng(0)
    spot, reference, _ = studies.regions(rng)
    other = (reference.mean() + rng.normal(0, 3, len(spot))).round(3)
    columns = np.transpose([studies.T, spot, other, reference, spot / reference]).tolist()
    path = tmp_path / "a.csv"
    studies.save(path, [["time (s)", "ROI1", "ROI2", "ROI3", "x"], *columns])
    (fit,) = fitting.fit_files(path, dry_run=True).planned
    assert "Regions: bleached 'ROI1'; reference 'ROI3'." in fit.notes


def test_a_time_zero_between_two_frames_is_recorded_as_the_delay(tmp_path):
    t = np.arange(-10, 100) * 0.2 + 0.15
    y = np.where(t < 0, 1, 1 - 0.6 * np.exp(-t))
    studies.save(path := tmp_path / "a.csv", [["time (s)", "F"], *zip(t, y, strict=True)])
    (fit,) = fitting.fit_files(path, model="exponential")
    assert (fit.settings["delay"], value(fit, "depth")) == pytest.approx((0.15, 0.6), rel=1e-3)
    assert "Time 0 lies 0.15 s before" in " ".join(fit.notes)
    (fit,) = fitting.fit_files(path, model="exponential", delay=0)
    assert value(fit, "depth") == pytest.approx(0.6 * math.exp(-0.15), rel=1e-3)


def test_easyfraps_depth_and_gap_ratio_follow_its_definitions(tmp_path):
    cell = studies.Cell((), "", *studies.regions(np.random.default_rng(0)))
    studies.save(path := tmp_path / "a.csv", studies.raw_rows(cell))
    (fit,) = fitting.fit_files(path)
    spot, whole, k = cell.spot - cell.background, cell.reference - cell.background, studies.BLEACH
    assert fit.measured["easyfrap_depth"] == pytest.approx(1 - spot[k] / spot[:k].mean())
    gap_ratio = whole[k : k + 11].mean() / whole[:k].mean()
    assert fit.measured["easyfrap_gap_ratio"] == pytest.approx(gap_ratio)


@pytest.mark.parametrize("mobile", [0.0, 0.03, 0.1, 0.6])
@pytest.mark.parametrize("t_half", [5, 30])
def test_every_sound_curve_has_a_mobile_fraction_between_two_limits(mobile, t_half):
    t = np.arange(-10.0, 80)
    clean = np.where(t < 0, 1, 0.2 + 0.8 * mobile * (1 - 2 ** (-t / t_half)))
    fits = fitting.fit_curves(t, np.random.default_rng(0).normal(clean, 0.015, (40, len(t))))
    found = [fit._quotable("mobile_fraction") for fit in fits]
    assert all(math.isfinite(e.value + e.low + e.high) for e in found)
    assert np.mean([e.low <= mobile <= e.high for e in found]) >= 0.85
    assert fitting.summarise(fits, "mobile_fraction").cells == len(fits)
    if not mobile:
        assert fitting.summarise(fits, "t_half").cells == 0
        assert {code for fit in fits for code in codes(fit)} <= {"no_recovery"}


@pytest.mark.slow
def test_the_granules_differ_as_their_authors_found(shared):
    folder = shared / "real/granules"
    read = fitting.fit_files(folder, frame_interval=1, dry_run=True).planned
    assert len({(fit.group, fit.labels["region"]) for fit in read}) == len({f.group for f in read})
    run = fitting.fit_files(folder, frame_interval=1, columns="Mean(Focus)")
    found = fitting.compare_groups(run, "mobile_fraction")
    assert sum(group.cells for group in found.groups) > 0.85 * 49
    for group, authors in zip(found.groups, (0.148, 0.362), strict=True):
        assert group.low < authors < group.high
    assert found.p_value < 1e-4


def test_headings_on_several_levels_and_a_lone_greek_letter(tmp_path):
    rng = np.random.default_rng(0)
    curves = np.transpose([protocols.curve() + rng.normal(0, 0.01, 120) for _ in range(8)])
    top = "Figure 3\n,Full length,,,,ΔIDR,,,\n" + ",Exp 1,,Exp 2," * 2 + "\ntime (s)" + ",#1,#2" * 4
    rows = np.column_stack([np.arange(120), curves])
    np.savetxt(tmp_path / "a.csv", rows, "%.4f", ",", header=top, comments="", encoding="utf-8")
    assert groups_in(tmp_path) == ["Full length"] * 4 + ["ΔIDR"] * 4


def test_a_switch_of_0_and_1_is_a_factor_and_a_frame_number_is_no_label(tmp_path):
    rng = np.random.default_rng(0)
    lines = ["line,dox,cell_id,frame,time_s,signal"]
    for line, dox, cell in itertools.product(("wt", "ko"), (0, 1), (1, 2, 3)):
        values = protocols.curve(60) + rng.normal(0, 0.01, 60)
        lines += [f"{line},{dox},{cell},{k + 1},{k / 2},{y:.4f}" for k, y in enumerate(values)]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    groups = groups_in(tmp_path)
    assert [groups.count(group) for group in set(groups)] == [3] * 4


def test_a_file_is_ignored_by_its_bare_name(tmp_path):
    saved(tmp_path / "wt", ["c1", "c2", "map"])
    assert len(fitting.fit_files(tmp_path, ignore="map.csv", dry_run=True).planned) == 2
