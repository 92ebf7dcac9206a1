"""A table is read as it was meant, or refused. Nothing in it is dropped unsaid."""

import csv
import datetime as dt
import unicodedata
import zipfile

import closed_forms as exact
import numpy as np
import openpyxl
import pytest
from checks import codes, value

import fitting
from fitting import InputError

T = (np.arange(70) * 0.1).round(3)


def recovery(D=1.0, seed=0, noise=0.005):
    jitter = np.random.default_rng(seed).normal(0, noise, T.size)
    return (1000 * (exact.disc_curve(T - 1 + 1e-12, D) + jitter)).round(2)


def steady(level, seed):
    return np.random.default_rng(seed).normal(level, 0.002 * level, T.size).round(2)


def saved(path, rows, **dialect):
    if isinstance(rows, dict):
        rows = [list(rows), *zip(*rows.values(), strict=True)]
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, **dialect).writerows(rows)
    return path


def long_rows(labels):
    rows = [["cell", "condition", "time", "intensity"]]
    for k, label in enumerate(labels):
        rows += [[*label, t, y] for t, y in zip(T, recovery(seed=k), strict=True)]
    return rows


@pytest.fixture
def read(tmp_path):
    return lambda rows, **flags: fitting.fit_files(
        saved(tmp_path / "t.csv", rows), radius=1, **flags
    )


@pytest.mark.parametrize(
    "labels",
    [
        [("a", "vehicle"), ("b", "0.1%"), ("c", "1%")],
        [("a", "NA"), ("b", "30 min"), ("c", "2h"), ("d", "120 min"), ("e", "1:100")],
        [("1.1", "x"), ("1.10", "x"), ("01", "y"), ("1", "y"), ("1e1", "y"), ("ten", "y")],
        [("ROI1", "wt"), ("ROI2", "ko"), ("ROI3", "ko")],
        [("REF52", "background"), ("HeLa", "dark"), ("bleach", "total")],
    ],
)
def test_names_and_groups_stay_as_typed(read, labels):
    assert [(fit.name, fit.group) for fit in read(long_rows(labels))] == labels


def test_groups_match_across_case_and_unicode_forms(read):
    spellings = ["Traité", unicodedata.normalize("NFD", "traité"), "TRAITÉ"]
    assert {fit.group for fit in read(long_rows(zip("abc", spellings, strict=True)))} == {"Traité"}


def test_a_total_is_passed_over_but_rows_of_data_are_a_warning(read):
    rows = long_rows([("a", "x"), ("b", "x")])
    assert [codes(fit) for fit in read([*rows, ["Total", "", "", 123456]])] == [[], []]
    rows = [["time", "mean"], *zip([*T[:60], *[""] * 10], recovery(), strict=True)]
    assert "rows_left_out" in codes(read(rows)[0])


def test_repeated_names_are_told_apart_and_repeated_data_warn(read, tmp_path):
    rows = [
        ["time", "a", "a", "a (2)"],
        *zip(T, *(recovery(seed=k) for k in range(3)), strict=True),
    ]
    assert len({fit.name for fit in read(rows)}) == 3
    (tmp_path / "both").mkdir()
    for name in ("one", "two"):
        saved(tmp_path / f"both/{name}.csv", {"time": T, "mean": recovery()})
    first, second = fitting.fit_files(tmp_path / "both", radius=1)
    assert (codes(first), codes(second)) == ([], ["duplicate_data"])


SPOT, CELL, DARK = recovery() + 100, steady(1300, 1), steady(100, 2)


@pytest.mark.parametrize(
    "columns",
    [
        {"R1 ChS1-T2": SPOT, "R2 ChS1-T2": CELL, "R3 ChS1-T2": DARK},
        {"Spot": SPOT, "Background": DARK, "Length": np.full(70, 50.0)},
        {"Index": np.ones(70), "#1": SPOT, "#2": CELL, "#3": DARK},
        {"ROI1": SPOT, "ROI2": CELL, "ROI3": DARK, "ROI1 copy": SPOT},
        {"REF52 a": SPOT - 100},
    ],
)
def test_roles_by_names_and_values_together(read, columns):
    (fit,) = read({"Time [s]": T} | columns)
    assert (value(fit), value(fit, "depth")) == pytest.approx((1, 0.7), rel=0.05)


def test_what_is_bleached_and_recovers_is_no_reference(read):
    cells = {name: recovery(seed=k) for k, name in enumerate(["Ref 1", "Ref 2", "KO 1", "KO 2"])}
    assert [fit.name for fit in read({"time": T} | cells)] == list(cells)
    with pytest.raises(InputError, match=r"falls as far.*--reference none"):
        read({"time": T, "Bleached": recovery(), "Whole cell": recovery(seed=1)})


def test_a_noisy_spot_is_not_passed_over_for_a_quiet_nucleus(read):
    nucleus = steady(3000, 1) * np.where(T < 1, 1, 0.97)
    (fit,) = read({"time": T, "BG": DARK, "ROI": recovery(noise=0.1) + 100, "Nucleus": nucleus})
    assert "bleached 'ROI'; reference 'Nucleus'" in " ".join(fit.notes)


def test_an_intensity_is_never_a_time(read):
    with pytest.raises(InputError, match="no times"):
        read({"cell1": np.linspace(300, 500, 70).round(1), "cell2": recovery()})


def test_a_flag_does_not_contradict_a_count_of_frames(read):
    (fit,) = read({"Time": np.arange(70), "Mean": recovery()}, frame_interval=0.1)
    assert codes(fit) == []


@pytest.mark.parametrize("form", ["%I:%M %p", "%H:%M:%S", "%Y-%m-%d %H:%M", "cell"])
def test_clocks_as_spreadsheets_write_them(tmp_path, form):
    moments = [dt.datetime(2020, 1, 1, 23, 30) + dt.timedelta(minutes=k) for k in range(70)]
    path = tmp_path / "t.xlsx"
    book = openpyxl.Workbook()
    book.active.append(["Time", "Mean"])
    for moment, y in zip(moments, recovery(), strict=True):
        book.active.append([moment.time() if form == "cell" else moment.strftime(form), y])
    book.save(path)
    assert value(fitting.fit_files(path, radius=1)[0]) == pytest.approx(1 / 600, rel=0.05)


def test_one_file_for_each_region(tmp_path):
    for k, cell in enumerate("ab"):
        regions = {"bleached": recovery(seed=k) + 100, "reference": CELL, "background": DARK}
        for role, values in regions.items():
            saved(tmp_path / f"{cell}_{role}.csv", {"Slice": np.arange(1, 71), "Mean": values})
    run = fitting.fit_files(tmp_path, radius=1, frame_interval=0.1)
    assert [fit.name for fit in run] == ["a", "b"]
    assert [value(fit, "depth") for fit in run] == pytest.approx([0.7, 0.7], rel=0.03)
    assert len(run.inputs) == 6


def test_sample_sheet_units_unknown_columns_and_bad_cells(tmp_path):
    data = saved(tmp_path / "Cell1.csv", {"time": T, "mean": recovery()})

    def run(*rows):
        return fitting.fit_files(data, radius=1, sample_sheet=saved(tmp_path / "sheet.csv", rows))

    assert run(["File", "Radius (nm)"], ["cell1.CSV", 500])[0].settings["radius"] == 0.5
    assert run(["file", "radius"], ["-", "nm"], ["cell1", 500])[0].settings["radius"] == 0.5
    unknown = run(["file", "group", "size"], ["cell1", "007", 2], ["cell9", "b", 2])
    assert (unknown[0].group, codes(unknown[0])) == ("007", ["unknown_sheet_column"])
    assert (unknown[0].labels["size"], ["'cell9'" in line for line in unknown.unused]) == (
        "2",
        [True],
    )
    for heading, cell in [("radius", "#REF!"), ("radius (inch)", 1)]:
        with pytest.raises(InputError, match="radius of cell1"):
            run(["file", heading], ["cell1", cell])


def test_a_far_cell_is_refused_before_it_is_read(tmp_path):
    cell = '<table:table-cell office:value-type="float" office:value="1"/>'
    far = (
        f"<table:table-row>{cell}</table:table-row>"
        '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>'
        f'<table:table-row><table:table-cell table:number-columns-repeated="900"/>{cell}'
        "</table:table-row>"
    )
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table")
    )
    with zipfile.ZipFile(tmp_path / "t.ods", "w") as file:
        file.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        body = f'<table:table table:name="a">{far}</table:table>'
        file.writestr("content.xml", f"<office:document {spaces}>{body}</office:document>")
    with pytest.raises(InputError, match="past the limit"):
        fitting.fit_files(tmp_path / "t.ods", radius=1)


@pytest.mark.slow
def test_a_very_long_curve_is_averaged_without_bias(tmp_path):
    t = np.arange(-5000, 115_000) * 1e-4
    y = exact.disc_curve(t) + np.random.default_rng(0).normal(0, 0.02, t.size)
    np.savetxt(tmp_path / "t.csv", np.c_[t, y], "%.5f", ",", header="time,mean", comments="")
    (fit,) = fitting.fit_files(tmp_path / "t.csv", radius=1)
    whole = fitting.fit_curve(t, y, radius=1).parameters["D"]
    found = fit.parameters["D"]
    assert (found.low, found.high) == pytest.approx((whole.low, whole.high), rel=5e-4)
    assert len(fit.curve.times) < 10_000
