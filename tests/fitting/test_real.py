"""Third-party measurements, with only the flags that their missing facts need."""

import json
import re

import numpy as np
import pytest
from checks import codes, value

import fitting


@pytest.fixture
def real(shared):
    return shared / "real"


def test_leica(real):
    run = fitting.fit_files(real / "leica", radius=1)
    assert [np.sum(fit.curve.times < 0) for fit in run] == [50] * 5
    assert all(0.2 < value(fit) < 0.7 for fit in run)
    assert "at 3.554 s" in " ".join(run[0].notes)


def test_venus(real):
    (sheet,) = real.glob("venus/*Parameters.txt")
    run = fitting.fit_files(
        real / "venus", radius=0.99, profile="axelrod", sample_sheet=sheet, until=2.46
    )
    independent = [43.2, 42.2, 52.8, 39.2, 40.7, 54.4, 37.8, 59.0, 57.5, 63.2]
    assert [value(fit) for fit in run] == pytest.approx(independent, rel=0.01)


@pytest.mark.parametrize(
    ("pattern", "options", "curves", "before"),
    [
        ("imagej-multi-measure/MS*", {"radius": 2}, 6, 3),
        ("imagej-multi-measure/*TPD54*", {"radius": 2}, 28, 3),
        ("imagej-32-columns", {"radius": 1, "frame_interval": 0.1}, 1, 30),
        ("second-column", {"radius": 1}, 2, 5),
        ("utf16-headerless", {"radius": 25}, 3, 0),
        ("long", {"radius": 50, "effective_radius": 100}, 4, 10),
    ],
)
def test_tables(real, pattern, options, curves, before):
    run = fitting.fit_files(real / pattern, **options)
    fitted = [fit for fit in run if fit.status == "ok"]
    assert [np.sum(fit.curve.times < 0) for fit in fitted] == [before] * curves
    assert {codes(fit)[0] for fit in run if fit.status != "ok"} <= {"no_bleach"}


def test_replicates_without_times(real):
    run = fitting.fit_files(real / "no-time", radius=1, frame_interval=5)
    assert [(fit.curve.times[0], fit.curve.times[-1]) for fit in run] == [(-5, 145)] * 10
    # They barely recover, or have far to go, so none may pass for a measurement of D.
    assert all(fit.parameters["D"].is_open for fit in run)


def test_bilayer(real):
    (fit,) = fitting.fit_files(real / "bilayer-movie", pixel_size=0.3185)
    assert 2.1 <= round(value(fit), 1) <= 2.2
    assert codes(fit) == []
    assert value(fit, "mobile_fraction") == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_droplets(real):
    run = fitting.fit_files(real / "droplets", geometry="droplet", pixel_size=1, frame_interval=1)
    assert [fit.settings["cell_radius"] for fit in run] == pytest.approx([20, 15.5, 20.7], rel=0.05)
    assert [np.sum(fit.curve.times < 0) for fit in run if fit.status == "ok"] == [4] * 3
    assert all("window_dependence" in codes(fit) for fit in run)
    assert ["not_round" in codes(fit) for fit in run] == [False, False, True]
    # The minima of a search that is ten times as long. Rounding once stopped it short.
    early = [float(re.search(r"alone give ([\d.]+)", str(fit.warnings))[1]) for fit in run]
    assert early == pytest.approx([0.482, 0.494, 0.447], abs=0.01)  # The warning has two digits.


@pytest.mark.slow
def test_touching_cells_are_fitted_within_the_bleached_one(real):
    (fit,) = fitting.fit_files(real / "touching-cells")
    area = float(re.search(r"Outline: ([\d.]+)", " ".join(fit.notes))[1])
    assert 500 < area < 900  # The three cells together cover 1900 µm².
    assert fit.parameters["D"].high > 5 * fit.parameters["D"].low
    assert "movement" in codes(fit)
    x, y = map(float, re.search(r"x = ([\d.]+), y = ([\d.]+)", " ".join(fit.notes)).groups())
    # Where the blurred frame over the earlier ones is least.
    assert (x, y) == pytest.approx((66, 85), abs=3)
    assert 0.1 < fit.half_time.D < 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "D", "within"),
    [
        ("no-pre-bleach", {}, 0.3, 0.03),
        ("four-snapshots", {"pixel_size": 1.5, "times": "0,78,139,268"}, 2, 0.05),
        ("membrane-edge-on", {}, 0.5, 0.1),
        ("membrane-edge-on", {"geometry": "line"}, 0.5, 0.1),
        ("touching-cells", {}, 0.4, 0.1),
    ],
)
def test_movies_that_once_went_wrong(shared, name, options, D, within):
    (fit,) = fitting.fit_files(shared / f"faults/movies/{name}.tif", **options)
    assert value(fit) == pytest.approx(D, rel=within)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "code"),
    [("binding-focus", {}, "exchange"), ("stripe-in-solution", {"geometry": "line"}, "refilling")],
)
def test_movies_that_no_one_D_describes(shared, name, options, code):
    (fit,) = fitting.fit_files(shared / f"faults/movies/{name}.tif", **options)
    assert code in codes(fit)


def test_with_no_flags_few_curves_earn_a_warning(real):
    intervals = {"imagej-32-columns": 0.1, "no-time": 5}
    others = ["leica", "venus/*datasets.txt", "imagej-multi-measure", "second-column", "long"]
    fits = [
        fit
        for pattern in [*intervals, *others, "utf16-headerless"]
        for fit in fitting.fit_files(real / pattern, frame_interval=intervals.get(pattern))
    ]
    # Five samples of `long` brighten, and hold no bleach.
    assert [codes(fit) for fit in fits if fit.status != "ok"] == [["no_bleach"]] * 5
    assert np.mean([bool(fit.warnings) for fit in fits if fit.status == "ok"]) < 0.25


def test_the_half_time_of_real_cells_is_where_their_frames_pass_half_way(real):
    for fit in fitting.fit_files(real / "leica"):
        after = fit.curve.times >= 0
        times, signal = fit.curve.times[after], fit.curve.observed[after]
        nearest = np.argsort(np.abs(times - fit.derived["t_half"].value))[:5]
        risen = (signal[nearest].mean() - signal[0]) / (signal[-30:].mean() - signal[0])
        assert risen == pytest.approx(0.5, abs=0.06)


@pytest.mark.slow
def test_neurites_regain_what_their_authors_found(real):
    misses = []
    for name, known in json.loads((real / "neurites-times/authors.json").read_text()).items():
        times = real / "neurites-times" / known["times"]
        (fit,) = fitting.fit_files(real / f"neurites/{name}.tif", times=times)
        mobile = fit.parameters["mobile_fraction"]
        assert 0 <= (mobile.low if mobile.is_open else mobile.value) < 1.1
        measured = fit.measurement.mobile_fraction
        assert mobile.low <= measured.high
        assert measured.low <= mobile.high
        assert np.sum(fit.curve.times < 0) == 10
        misses.append(abs(fit.derived["regained"].value - known["regained"]))
    assert len(misses) == 12
    assert sorted(misses)[10] < 0.15


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    ["thin-neurite", "swaying-neurite", "fixed-puncta", "wandering-foci", "drifting-droplet"],
)
def test_bodies_that_once_went_wrong(shared, name):
    folder = shared / "faults/5defad5"
    cases = json.loads((folder / "cases.json").read_text())
    (case,) = [case for case in cases if name in case["args"][0]]
    path, *flags = case["args"]
    (fit,) = fitting.fit_files(folder / path, geometry=flags[-1] if flags else "plane")
    within = case["expect"].pop("within")
    found = {key: (fit.parameters | fit.derived)[key].value for key in case["expect"]}
    assert found == pytest.approx(case["expect"], rel=within)
