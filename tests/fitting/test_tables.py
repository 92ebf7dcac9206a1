"""The same recording, saved in every way, gives the same D."""

import csv
import datetime as dt
import io
import sys

import closed_forms as exact
import numpy as np
import pytest
from checks import codes, value
from hypothesis import given, settings
from hypothesis import strategies as st

import fitting
from fitting import InputError, Reading
from fitting._read.tables.traces import read_tables, traces_in

RNG = np.random.default_rng(0)
T = np.arange(90) * 0.1
FADE = np.exp(-0.02 * T)
TRUE = exact.disc_curve(T - 1 + 1e-12) + RNG.normal(0, 0.005, 90)
SIGNAL = (1000 * TRUE).round(3)
BACKGROUND = RNG.normal(100, 0.3, 90).round(3)
REFERENCE = (1200 * FADE + BACKGROUND).round(3)
BLEACHED = (SIGNAL * FADE + BACKGROUND).round(3)
T = T.round(3)
FRAME, AREA = np.arange(1, 91), np.full(90, 3.14)
JITTER = np.random.default_rng(1).normal(SIGNAL, 30).round(3)
TRIO = {"Time (s)": T, "ROI1": BLEACHED, "ROI2": REFERENCE, "ROI3": BACKGROUND}


@pytest.fixture(scope="module")
def same():
    return pytest.approx(value(fitting.fit_curve(T - 1, SIGNAL, radius=1)), rel=1e-3)


def rows_of(columns, header=True):
    rows = [
        list(row) for row in zip(*(np.asarray(c).tolist() for c in columns.values()), strict=True)
    ]
    return [list(columns)] * header + rows


def text_of(rows, delimiter=",", comma=False, end="\n"):
    def cell(x):
        return str(x).replace(".", ",") if comma and not isinstance(x, str) else x

    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator=end).writerows(
        [map(cell, r) for r in rows]
    )
    return buffer.getvalue()


@pytest.fixture
def read(tmp_path):
    def fit(table, **options):
        rows = rows_of(table) if isinstance(table, dict) else table
        (tmp_path / "t.csv").write_text(rows if isinstance(rows, str) else text_of(rows), "utf-8")
        return fitting.fit_files(tmp_path / "t.csv", radius=1, **options)

    return fit


def clock(seconds):
    return (dt.datetime(2020, 1, 1, 23, 59, 55) + dt.timedelta(seconds=seconds)).strftime(
        "%H:%M:%S.%f"
    )


def with_gap(column, during):
    return [*column[:10].tolist(), *during, *column[10:].tolist()]


LAYOUTS = {
    "one curve": {"time": T, "intensity": SIGNAL},
    "normalised, bleach at 0": {"t": (T - 1).round(3), "F": TRUE},
    "no header": rows_of({"t": T, "y": SIGNAL}, header=False),
    "no header, three regions": rows_of(TRIO, header=False),
    "milliseconds": {"Time [ms]": T * 1000, "Mean": SIGNAL},
    "minutes": {"time_min": T / 60, "Mean": SIGNAL},
    "clock past midnight": {"Time": [clock(t) for t in T], "Mean": SIGNAL},
    "frame counter too": {"Frame": FRAME, "Time (s)": T, "Mean": SIGNAL},
    "unit row": [
        ["Time", "Intensity"],
        ["ms", "a.u."],
        *rows_of({"t": T * 1000, "y": SIGNAL}, False),
    ],
    "unit row with dashes": [list(TRIO), ["s", "-", "-", "-"], *rows_of(TRIO, False)],
    "ImageJ in capitals": {"TIME": T, "MEAN1": SIGNAL, "INT DEN1": JITTER * 9, "MIN1": JITTER},
    "unnamed regions": TRIO,
    "regions in another order": {
        "Time": T,
        "ROI1": BACKGROUND,
        "ROI2": BLEACHED,
        "ROI3": REFERENCE,
    },
    "named regions": {"bg": BACKGROUND, "whole cell": REFERENCE, "time": T, "bleach": BLEACHED},
    "zen": {
        "Time [s]": T,
        **{f"Intensity Region {k}": c for k, c in enumerate([BLEACHED, REFERENCE, BACKGROUND], 1)},
    },
    "nikon": {
        "ND.T": FRAME,
        "Time [s]": T,
        "Stimulation": BLEACHED,
        "Reference": REFERENCE,
        "Background": BACKGROUND,
    },
    "leica": [
        ["Channel.001"],
        *rows_of(
            {"Axis [s]": (np.arange(92) * 0.1).round(3)}
            | {name: with_gap(c, ["", ""]) for name, c in list(TRIO.items())[1:]}
        ),
    ],
    "flash frames": {"time": (np.arange(92) * 0.1).round(3), "F": with_gap(SIGNAL, [4000, 4000])},
    "filled frames": {"time": (np.arange(92) * 0.1).round(3), "F": with_gap(SIGNAL, [1e308] * 2)},
    "shutter frames": {"time": (np.arange(92) * 0.1).round(3), "F": with_gap(SIGNAL, [0, 0])},
    "errors and fits beside it": {
        "time": T,
        "mean": SIGNAL,
        "SD": 0.1 * SIGNAL,
        "fit": 1000 * TRUE,
    },
    "series in rows": [[name, *column.tolist()] for name, column in TRIO.items()],
    "title, blanks and footer": [["FRAP of cell 3"], [], *rows_of(TRIO), [], ["Exported by X 2.1"]],
    "regions stacked": [
        ["roi", "time", "mean"],
        *(
            [n, t, y]
            for n, c in {"bleach": BLEACHED, "ref": REFERENCE, "bg": BACKGROUND}.items()
            for t, y in zip(T, c, strict=True)
        ),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(read, same, layout):
    assert [value(fit) for fit in read(LAYOUTS[layout])] == [same]


@pytest.mark.parametrize(
    "table",
    [
        {
            " ": FRAME,
            "Area1": AREA,
            "Mean1": BLEACHED,
            "Min1": BLEACHED - 50,
            "Area2": AREA * 9,
            "Mean2": BACKGROUND,
            "Area3": AREA * 30,
            "Mean3": REFERENCE,
        },
        {"Slice": FRAME, "Mean": SIGNAL},
        {"X": FRAME, "Y": SIGNAL},
        rows_of({"y": SIGNAL}, header=False),
    ],
    ids=["multi measure", "plot z-axis", "x and y", "bare"],
)
def test_tables_without_times(read, same, table, tmp_path):
    with pytest.raises(InputError, match="--frame-interval"):
        read(table)
    np.savetxt(tmp_path / "times.txt", T)
    for options in (
        {"frame_interval": 0.1},
        {"times": tmp_path / "times.txt"},
        {"times": ",".join(map(str, T))},
    ):
        assert [value(fit) for fit in read(table, **options)] == [same]
    assert value(read(table, frame_interval=1)[0]) * 10 == same


def replicates():
    return {
        f"cell{k}": exact.disc_curve(T - 1 + 1e-12, D) + RNG.normal(0, 0.002, 90)
        for k, D in enumerate([0.5, 1, 2], 1)
    }


@pytest.mark.parametrize("names", [("Mean", "SEM"), ("a", "b")])
def test_summaries_are_not_replicates(read, names):
    cells = replicates()
    stacked = np.array(list(cells.values()))
    summaries = dict(
        zip(names, [stacked.mean(axis=0), stacked.std(axis=0, ddof=1) / 3**0.5], strict=True)
    )
    run = read({"time": T, **cells, **summaries})
    assert {fit.name: value(fit) for fit in run} == pytest.approx(
        {"cell1": 0.5, "cell2": 1, "cell3": 2}, rel=0.04
    )


def test_long_and_side_by_side_and_by_sample(read):
    cells = replicates()
    long = [["cell", "condition", "time", "F"]]
    long += [
        [n, "wt" if n < "cell3" else "ko", t, y]
        for n, c in cells.items()
        for t, y in zip(T, c, strict=True)
    ]
    beside = rows_of({key: v for n, c in cells.items() for key, v in ((f"time {n}", T), (n, c))})
    cells["Average"] = np.mean(list(cells.values()), axis=0)
    across = [row for n, c in cells.items() for row in ([n, "Time", *T], [n, "FRAP", *c])]
    for table in (long, beside, across):
        assert [value(fit) for fit in read(table)] == pytest.approx([0.5, 1, 2], rel=0.04)
    assert [fit.group for fit in read(long)] == ["wt", "wt", "ko"]


def test_a_slow_steady_rise_is_not_a_second_clock(read):
    t = 11.5 + np.arange(60) * 0.4
    (fit,) = read(rows_of({"t": t, "y": 100 * exact.disc_curve(t, 0.02)}, False), delay=11.5)
    assert value(fit) == pytest.approx(0.02, rel=0.01)


def test_a_spot_that_brightens_is_no_bleach(read):
    table = {"time": T, "F": 5 - 4 * TRUE}
    with pytest.raises(InputError, match="--photoactivation"):
        read(table)
    assert value(read(table, photoactivation=True)[0]) == pytest.approx(1, rel=0.1)


def test_slow_noise_does_not_hide_a_fast_recovery(read):
    t = np.arange(-3, 200) * 0.15
    (fit,) = read({"time": t, "F": exact.disc_curve(t, 3) - 0.08 * (t > 20) + 0.01 * np.sin(t)})
    assert fit.parameters["D"].low < 3 < fit.parameters["D"].high


def xlsx(path, sheets):
    import openpyxl

    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def xls(path, sheets):
    import xlwt

    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell)
    book.save(path)


def ods(path, sheets):
    from odf import opendocument, table, text

    book = opendocument.OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(sheet := table.Table(name=name))
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for x in row:
                kind = (
                    {"valuetype": "string"}
                    if isinstance(x, str)
                    else {"valuetype": "float", "value": x}
                )
                line.addElement(cell := table.TableCell(**kind))
                cell.addElement(text.P(text=str(x)))
    book.save(path)


@pytest.mark.parametrize("write", [xlsx, xls, ods])
def test_workbooks(tmp_path, same, write):
    path = tmp_path / f"book.{write.__name__}"
    write(path, {"notes": [["radius", 1]], "a": rows_of(TRIO), "b": rows_of(LAYOUTS["one curve"])})
    run = fitting.fit_files(path, radius=1)
    assert {f.name: value(f) for f in run} == {"a": same}
    assert any(text.startswith("b: ") for text in run.unused)  # It was worked out from a.
    assert [value(f) for f in fitting.fit_files(path, radius=1, sheet="b")] == [same]
    path.write_bytes(path.read_bytes()[:1500])
    with pytest.raises(InputError, match="cannot be opened"):
        fitting.fit_files(path, radius=1)


def test_standard_input(monkeypatch, command):
    piped = command("simulate", "--D", 0.4, "--radius", 2)[1]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped.encode())))
    status, text, _ = command("fit", "-", "--radius", 2, "--json")
    assert (status, value(fitting.Fit.from_json(text))) == (0, pytest.approx(0.4, rel=1e-3))


@settings(derandomize=True, deadline=None, max_examples=250, database=None)
@given(
    dialect=st.sampled_from(
        [
            (",", False),
            (";", False),
            (";", True),
            ("\t", False),
            ("\t", True),
            (" ", False),
            (",", True),
        ]
    ),
    encoding=st.sampled_from(
        ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "mac_roman"]
    ),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.lists(
        st.sampled_from([[], ["Größe 63× µm"], ["Date", "2020-01-02"], ["# cell 3"]]), max_size=3
    ),
    order=st.permutations(list(TRIO)[1:]),
    header=st.booleans(),
    tail=st.sampled_from(["", "\n\n", "\x00", "\x1a", "End of data\n"]),
)
@pytest.mark.slow
def test_any_dialect_reads_alike(dialect, encoding, end, title, order, header, tail):
    rows = rows_of({name: TRIO[name] for name in ["Time (s)", *order]}, header)
    text = text_of(title * header + rows, *dialect, end) + tail
    (trace,) = traces_in(
        read_tables(text.encode(encoding, "replace"), Reading()), Reading(), None, False, "no"
    )
    found = [trace.times, trace.bleached, trace.reference, trace.background]
    assert np.array_equal(found, list(TRIO.values()))


@settings(derandomize=True, deadline=None, max_examples=300, database=None)
@given(
    st.binary(max_size=200) | st.text('0123456789.,;\t \n"-e:timeROI', max_size=300).map(str.encode)
)
def test_rubbish_is_refused_and_never_crashes(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "rubbish.csv"
    path.write_bytes(content)
    try:
        found = [codes(fit)[:1] for fit in fitting.fit_files(path, radius=1)]
    except InputError as error:
        found = [str(error)]
    assert ["internal_error"] not in found


@pytest.mark.parametrize(
    ("table", "cause", "remedy"),
    [
        (
            TRIO | {"ROI4": 1400 * FADE + np.random.default_rng(1).normal(0, 2, 90)},
            "reference region could be",
            {"reference": "ROI2", "columns": "ROI1"},
        ),
        (
            {"time": T, "ROI1": SIGNAL, "ROI2": np.random.default_rng(1).normal(310, 0.01, 90)},
            "background or a dim reference",
            {"reference": "ROI2"},
        ),
        (
            rows_of({"t": (T * 1000).astype(int), "F": [f"1,{round(300 * y):03d}" for y in TRUE]}),
            "decimals or thousands",
            None,
        ),
        (
            text_of(rows_of({"time": T, "F": SIGNAL})).replace(str(SIGNAL[40]), "71O.2"),
            "line 42",
            None,
        ),
        ({"time": T.round(), "F": SIGNAL}, "repeat", {"frame_interval": 0.1}),
    ],
)
def test_ambiguity_names_its_cause_and_a_flag_settles_it(read, same, table, cause, remedy):
    with pytest.raises(InputError, match=cause):
        read(table)
    if remedy:
        assert value(read(table, **remedy)[0]) == same


def test_decisions_are_shown_and_flags_override_them(read):
    shown = repr(read(TRIO))
    for decision in ("bleached 'ROI1'", "reference 'ROI2'", "'ROI3'", "post-bleach frame: 11"):
        assert decision in " ".join(shown.split())
    (fit,) = read(TRIO, reference="none", bleach_frame=12, time_unit="ms")
    assert "gap_ratio" not in fit.measured
    assert np.diff(fit.curve.times)[-1] == pytest.approx(1e-4)
    assert np.sum(fit.curve.times >= 0) == 79


def test_a_mistyped_first_time_is_not_dropped_in_silence(read):
    rows = rows_of(TRIO)
    rows[1][0] = "０．０"
    assert len(read(rows)[0].curve.times) == 90
    rows[1][0] = "ca 0.0"
    with pytest.raises(InputError, match="line 2"):
        read(rows)
    with pytest.raises(InputError, match="line 1"):
        read(list(zip(*rows, strict=True)))


def test_a_stray_row_of_a_long_table_fails_alone(read):
    rows = [[n, t, y] for n, c in replicates().items() for t, y in zip(T, c, strict=True)]
    rows[0][0] = "cel1"
    assert [f.status for f in read([["cell", "time", "F"], *rows])] == ["failed", "ok", "ok", "ok"]


def test_sample_sheet_and_profile_as_people_save_them(read, tmp_path):
    sheet = "My cells\n\nfile,group\nt.csv,Größe\u00a0ü\nu.csv,b\n".encode()
    (tmp_path / "sheet.csv").write_bytes(sheet)
    assert read(TRIO, sample_sheet=tmp_path / "sheet.csv")[0].group == "Größe\u00a0ü"
    r = np.linspace(0, 4, 41)
    (tmp_path / "p.csv").write_text(text_of(rows_of({"I": 1 - np.exp(-r * r), "radius": r})))
    assert read(TRIO, profile=tmp_path / "p.csv")[0].settings["profile"][-1][0] == 4


@pytest.mark.parametrize("role", ["columns", "reference", "background"])
def test_a_column_of_text_is_given_no_role(read, role):
    with pytest.raises(InputError, match=f"'remark' holds no numbers.*--{role}"):
        read(TRIO | {"remark": ["good", "bad"] * 45}, **{role: "remark"})


def test_a_label_whose_rows_have_no_values(read):
    rows = [
        [name, t, y if name == "a" else ""]
        for name, t, y in zip("a" * 80 + "b" * 10, T, SIGNAL, strict=True)
    ]
    assert [fit.status for fit in read([["cell", "time", "F"], *rows])] == ["ok"]


def test_profiles_with_no_whole_row_are_refused(read):
    rows = [[x, *["" if k == x % 5 else 100 + k for k in range(5)]] for x in range(20)]
    with pytest.raises(InputError, match="Too few positions"):
        read([["µm", *"abcde"], *rows], profiles=True, frame_interval=1)


def test_doubtful_time_units_are_flagged(read):
    assert "assumed_time_unit" in codes(read({"time": T * 1000, "F": SIGNAL})[0])


def test_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(200 * 2**20)
    with pytest.raises(InputError, match="limit of 64 MB"):
        fitting.fit_files(tmp_path / "huge.csv", radius=1)


@pytest.mark.parametrize(("group", "encoding"), [("Größe", "cp1252"), ("контроль", "cp1251")])
def test_a_sample_sheet_in_a_legacy_code_page(read, tmp_path, group, encoding):
    (tmp_path / "sheet.csv").write_bytes(f"file,group\nt.csv,{group}\n".encode(encoding))
    assert read(TRIO, sample_sheet=tmp_path / "sheet.csv")[0].group == group


@pytest.mark.parametrize(
    ("title", "encoding"),
    [("Größe µm", "cp1252"), ("Клетка", "cp1251"), ("細胞", "cp932"), ("세포", "cp949")],
)
def test_no_code_page_changes_a_number(title, encoding):
    content = text_of([[title], *rows_of(TRIO)]).encode(encoding)
    (trace,) = traces_in(read_tables(content, Reading()), Reading(), None, False, "no")
    found = [trace.times, trace.bleached, trace.reference, trace.background]
    assert np.array_equal(found, list(TRIO.values()))
    assert "--encoding" in " ".join(trace.notes)


@pytest.mark.parametrize(
    ("heading", "encoding"),
    [("Größe µm", "cp1252"), ("contrôle é", "cp1252"), ("°C µm²", "cp1252"), ("Клетка", "cp1251")],
)
def test_a_heading_in_a_legacy_code_page(heading, encoding):
    content = text_of(rows_of({"Time (s)": T, heading: BLEACHED})).encode(encoding)
    (table,) = read_tables(content, Reading())
    assert table.columns[1].name == heading


def test_a_stray_byte_in_a_sample_sheet_is_settled_by_its_encoding(read, tmp_path):
    sheet = tmp_path / "sheet.csv"
    sheet.write_bytes("file,group\nt.csv,Größe\nu.csv,b\n".encode() + b"v.csv,\x81")
    assert read(TRIO, sample_sheet=sheet)[0].group.startswith("Gr")
    assert read(TRIO, sample_sheet=sheet, encoding="utf-8")[0].group == "Größe"
