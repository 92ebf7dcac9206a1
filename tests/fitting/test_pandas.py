import datetime
import sys

import closed_forms as exact
import numpy as np
import pandas as pd
import pytest
import scenes
from checks import value

import fitting
from fitting import InputError

T = exact.frames(200, 0.05)
DURATIONS = pd.to_timedelta(T, unit="s")
TABLE = pd.DataFrame({"t": T, "a": exact.disc_curve(T, 1), "b": exact.disc_curve(T, 2)})
SOME = TABLE[(TABLE.t > -0.3) & (TABLE.index % 7 != 0)]
FORMS = {
    "index": DURATIONS,
    "series": pd.Series(DURATIONS),
    "milliseconds": DURATIONS.round("ms").to_numpy().astype("timedelta64[ms]"),
    "list": list(DURATIONS),
    "python": [datetime.timedelta(seconds=t) for t in T],
    "objects": pd.Series(list(DURATIONS), dtype=object),
}


@pytest.mark.parametrize("form", FORMS)
def test_durations_are_seconds(form):
    t = FORMS[form]
    assert value(fitting.fit_curve(t, TABLE.a, radius=1)) == pytest.approx(1, rel=1e-4)
    assert value(fitting.fit_curves(t, TABLE[["b"]], radius=1)[0]) == pytest.approx(2, rel=1e-4)
    assert fitting.simulate(t, D=1, radius=1, mobile_fraction=0.85) == pytest.approx(
        TABLE.a, abs=1e-4
    )
    assert fitting.half_time(t, TABLE.a, radius=1) == pytest.approx(
        fitting.half_time(T, TABLE.a, radius=1)
    )


@pytest.mark.parametrize("second", [pd.Timedelta(seconds=1), np.timedelta64(10**9, "ns")])
def test_durations_as_options(second, tmp_path):
    assert fitting.fit_curve(T, TABLE.a, radius=1, until=2 * second).curve.times[-1] == 2
    TABLE.a.to_csv(tmp_path / "a.csv", index=False)
    for options in ({"frame_interval": second / 20}, {"times": pd.Series(DURATIONS)}):
        (fit,) = fitting.fit_files(tmp_path / "a.csv", radius=1, **options)
        assert value(fit) == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("zone", [None, "UTC"])
def test_dates_suit_a_movie_and_not_a_curve(zone):
    noon = pd.Timestamp("2024-05-01 12:00", tz=zone)
    with pytest.raises(InputError, match="Subtract"):
        fitting.fit_curve(pd.Series(noon + DURATIONS), TABLE.a, radius=1)
    dates = pd.Series(noon + pd.to_timedelta(scenes.times(), unit="s"))
    fit = fitting.fit_movie(scenes.plain_movie(2000), dates, pixel_size=scenes.PIXEL)
    assert value(fit) == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(
    ("t", "Y", "names"),
    [
        (TABLE.t, TABLE[["a", "b"]], "ab"),
        (SOME.t, SOME[["a", "b"]], "ab"),
        (SOME.set_index("t").index, SOME.set_index("t"), "ab"),
        (SOME.t, {"x": SOME.a, "y": SOME.b}, "xy"),
        (SOME.t, [SOME.a, SOME.b], "01"),
        ([SOME.t, TABLE.t], [SOME.a, TABLE.b], "01"),
        (SOME[["t", "t"]], SOME[["a", "b"]], "ab"),
        (TABLE.t, TABLE[["a", "b"]].T, "01"),
        (TABLE.t, TABLE[["a", "b"]].astype("Float64").mask(TABLE.t == TABLE.t[50]), "ab"),
    ],
    ids=["columns", "filtered", "index", "dict", "series", "ragged", "own", "rows", "missing"],
)
def test_each_column_is_fitted_under_its_name(t, Y, names):
    fits = fitting.fit_curves(t, Y, radius=pd.Series([1.0, 1.0], index=[5, 9]))
    assert [fit.name for fit in fits] == list(names)
    assert [value(fit) for fit in fits] == pytest.approx([1, 2], rel=1e-3)


def test_filtered_weights_and_mismatched_tables():
    fits = fitting.fit_curves(SOME.t, SOME[["a", "b"]], weights=1 + SOME.t, radius=1)
    assert fits[0].curve.weights == pytest.approx(1 + SOME.t)
    with pytest.raises(InputError, match="Filter both alike"):
        fitting.fit_curves(SOME.t, TABLE[["a", "b"]], radius=1)
    with pytest.raises(InputError, match="as many rows as columns"):
        fitting.fit_curves(T[:20], pd.DataFrame(np.eye(20)), radius=1)


def test_a_run_as_a_data_frame(tmp_path, monkeypatch):
    curves = {"a": TABLE.a, "=b": TABLE.b, "flat": 1 + 0 * T}
    run = fitting.Run(fitting.fit_curves(T, curves, groups=["x", "x", "y"], radius=1))
    frame = run.to_dataframe()
    assert frame.name.tolist() == list(curves)
    assert frame.D.tolist() == pytest.approx([1, 2, np.nan], rel=1e-4, nan_ok=True)
    assert frame.noise.dtype == float
    assert frame.warnings[2] == "no_bleach"
    run.save(tmp_path)
    assert list(pd.read_csv(tmp_path / "results.csv")) == list(frame)
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match="pip install pandas"):
        run.to_dataframe()
