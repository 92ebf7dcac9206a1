"""Groups, files, rows and columns as laboratories and their programs lay them out."""

import closed_forms as exact
import numpy as np
import openpyxl
import pytest
from checks import value

import fitting

T = exact.frames(60, 0.25)
FADING = np.exp(-0.03 * (T - T[0]))
NOISE = np.random.default_rng(0)


def spot(D=0.5):
    return exact.disc_curve(T, D) + NOISE.normal(0, 0.003, len(T))


def regions():
    """The counts of the spot, the reference and the background."""
    return [100 + 800 * FADING * own + NOISE.normal(0, 1, len(T)) for own in (spot(), 0.9, 0)]


def write(path, header, *columns):
    path.parent.mkdir(parents=True, exist_ok=True)
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    path.write_text("\n".join([header, *rows]))
    return path


def each_D(path, **options):
    return [value(fit) for fit in fitting.fit_files(path, radius=1, **options)]


def near(*values):
    return pytest.approx(values, rel=0.06)


@pytest.mark.parametrize("extra", ["other/a.csv", "single.csv"])
def test_an_unrelated_file_or_folder_leaves_the_other_groups_as_they_were(tmp_path, extra):
    for name in ("control", "mutant"):
        write(tmp_path / f"{name}.csv", "time,cell 1,cell 2,cell 3", T, spot(), spot(), spot())
    before = {fit.name: fit.group for fit in fitting.fit_files(tmp_path)}
    write(tmp_path / extra, "time,intensity", T, spot())
    after = {fit.name: fit.group for fit in fitting.fit_files(tmp_path)}
    assert set(before.values()) == {"control", "mutant"}
    assert before.items() < after.items()


CELLS = "time,cell 1,cell 2,cell 3"


@pytest.mark.parametrize(
    "extra", ["other/a.csv", "exp/new/a.csv", "x/y/a.csv", "exp/a.csv", "a.csv"]
)
@pytest.mark.parametrize(
    ("files", "groups"),
    [
        (["exp/wt/1", "exp/wt/2", "exp/ko/1"], {"wt", "ko"}),
        (["exp/wt/left", "exp/wt/right", "exp/ko/left"], {"wt/left", "wt/right", "ko"}),
        (["exp/wt/day1/1", "exp/wt/day2/1", "exp/ko/day1/1"], {"wt", "ko"}),
        (["exp/control", "exp/mutant"], {"control", "mutant"}),
        (["exp/wt/day1/1", "exp/ko/day2/1"], {"wt/day1", "ko/day2"}),
        (["exp/d1/wt/1", "exp/d1/ko/1", "exp/d2/wt/1"], {"d1/wt", "d1/ko", "d2/wt"}),
    ],
)
def test_groups_keep_their_names_whatever_is_added(tmp_path, files, groups, extra):
    def groups_by_file():
        found = fitting.fit_files(tmp_path)
        return [fit.group for fit in found if "cell" in fit.name]

    for name in files:
        write(tmp_path / f"{name}.csv", CELLS, T, spot(), spot(), spot())
    before = groups_by_file()
    write(tmp_path / extra, "time,intensity", T, spot())
    assert set(before) == groups
    assert groups_by_file() == before


def test_the_sheets_of_a_workbook_keep_their_groups_beside_another_file(tmp_path):
    book = openpyxl.Workbook(write_only=True)
    for name in ("wt", "ko"):
        sheet = book.create_sheet(name)
        for row in [CELLS.split(","), *np.c_[T, spot(), spot(), spot()].tolist()]:
            sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    write(tmp_path / "single.csv", "time,intensity", T, spot())
    run = fitting.fit_files(tmp_path, control="book: ko")
    assert [fit.group for fit in run] == ["wt"] * 3 + ["ko"] * 3 + ["single"]


@pytest.mark.parametrize(
    ("header", "groups"),
    [
        ("WT,,,Mutant,", ["WT"] * 3 + ["Mutant"] * 2),
        ("WT,WT,Mutant,Mutant,Mutant", ["WT"] * 2 + ["Mutant"] * 3),
        ("one,two,three,four,five", [""] * 5),
        ("WT,,,,", [""] * 5),
    ],
)
def test_a_heading_over_replicates_is_their_group(tmp_path, header, groups):
    path = write(tmp_path / "prism.csv", f"Time (s),{header}", T, *(spot() for _ in groups))
    assert [fit.group for fit in fitting.fit_files(path)] == groups


@pytest.mark.parametrize("stamps", ["Stamps/{}/1_times.csv", "data/{}/times/1.csv"])
def test_stamps_may_lie_in_a_folder_alongside(tmp_path, stamps):
    for group, pace in (("ko", 2), ("wt", 1)):
        write(tmp_path / "data" / group / "1.csv", "intensity", spot())
        write(tmp_path / stamps.format(group), "time (s)", pace * (T - T[0]))
    run = fitting.fit_files(tmp_path, radius=1)
    assert [fit.group for fit in run] == ["ko", "wt"]
    assert [value(fit) for fit in run] == near(0.25, 0.5)


def test_a_table_does_not_borrow_the_stamps_of_another_condition(tmp_path):
    for group in ("ko", "wt"):
        write(tmp_path / group / "1.csv", "intensity", spot())
    write(tmp_path / "wt/1_times.csv", "time (s)", T)
    assert [fit.status for fit in fitting.fit_files(tmp_path)] == ["failed", "ok"]


@pytest.mark.parametrize("cells", [1, 2])
@pytest.mark.parametrize("order", [NOISE.permutation, lambda count: np.arange(count)[::-1]])
def test_rows_with_their_own_times_may_come_in_any_order(tmp_path, cells, order):
    truths = [0.5, 1.0][:cells]
    columns = (
        np.repeat(["a", "b"][:cells], len(T)),
        np.tile(T, cells),
        np.hstack(list(map(spot, truths))),
    )
    rows = order(cells * len(T))
    path = write(tmp_path / "t.csv", "cell,time (s),intensity", *(c[rows] for c in columns))
    assert sorted(each_D(path)) == near(*truths)


def test_a_folder_of_lifetimes_holds_no_stamps(tmp_path):
    write(tmp_path / "cells/1.csv", "intensity", spot())
    write(tmp_path / "lifetime/1.csv", "time (s)", T)
    with pytest.raises(fitting.InputError, match="no times"):
        fitting.fit_files(tmp_path)


def test_regions_may_be_labelled_by_bare_numbers(tmp_path):
    columns = T.repeat(3), np.tile([1, 2, 3], len(T)), np.transpose(regions()).ravel()
    assert each_D(write(tmp_path / "t.csv", "Time (s),Region,Intensity", *columns)) == near(0.5)


def test_a_reference_file_may_have_a_name_of_its_own(tmp_path):
    for suffix, own in zip(("", "_cytoplasm", "_background"), regions(), strict=True):
        write(tmp_path / f"egg1{suffix}.csv", "time,Mean", T, own)
    write(tmp_path / "egg1_again.csv", "time,Mean", T, spot(1.0))
    assert each_D(tmp_path) == near(0.5, 1.0)


def test_a_stray_text_is_listed_and_fails_nothing(tmp_path):
    write(tmp_path / "cell.txt", "time,intensity", T, spot())
    (tmp_path / "protocol.txt").write_text("Imaged on 3 May at 37 C.\nLaser at 2%.\n")
    run = fitting.fit_files(tmp_path)
    assert [fit.status for fit in run] == ["ok"]
    assert "protocol.txt: a text with no table" in run.unused[0]


def test_columns_that_fade_are_no_profiles(tmp_path):
    _, reference, background = regions()
    cells = [regions()[0] for _ in range(5)]
    header = ",Reference,Background,c1,c2,c3,c4,c5"
    path = write(
        tmp_path / "t.csv", header, range(1, len(T) + 1), 3 * reference - 200, background, *cells
    )
    assert each_D(path, frame_interval=0.25) == near(*[0.5] * 5)


@pytest.mark.parametrize("frame", [0, 4, int(np.sum(T < 0)) - 1, 40])
def test_a_black_frame_is_left_out_wherever_it_lies(tmp_path, frame):
    counts = 140 * exact.disc_curve(T, 0.5) + NOISE.normal(0, 0.3, len(T))
    sound = fitting.fit_files(write(tmp_path / "a.csv", "time,spot", T, counts), radius=1)[0]
    counts[frame] = 0.05
    (fit,) = fitting.fit_files(write(tmp_path / "b.csv", "time,spot", T, counts), radius=1)
    assert f"as black: frame {frame + 1}." in " ".join(fit.notes)
    for name in ("D", "depth", "mobile_fraction"):
        assert value(fit, name) == pytest.approx(value(sound, name), rel=0.02)


def test_a_background_that_dips_for_one_frame_is_no_cell(tmp_path):
    bleached, reference, background = regions()
    background[np.sum(T < 0)] -= 20
    path = write(tmp_path / "t.csv", "Time,ROI1,ROI2,ROI3", T, reference, bleached, background)
    assert [value(fit) for fit in fitting.fit_files(path, radius=1)] == pytest.approx(
        [0.5], rel=0.2
    )


@pytest.mark.parametrize(
    ("header", "others"),
    [
        ("Mean1,StdDev1", lambda: [400 * spot()]),
        ("intensity,SD", lambda: [90 * spot()]),
        (
            "Mean intensity,Spot ID,Quality,Y (micron)",
            lambda: [T * 4 + 500, 20 * spot(), 7 + T / 99],
        ),
    ],
)
def test_statistics_beside_an_intensity_are_no_cells(tmp_path, header, others):
    path = write(tmp_path / "t.csv", f"time (s),{header}", T, 900 * spot(), *others())
    assert each_D(path) == near(0.5)
