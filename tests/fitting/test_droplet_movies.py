"""Movies of droplets that exchange with their surroundings."""

import functools
import math
import re

import cells
import condensates
import numpy as np
import pytest
import tifffile
from cells import recorded
from checks import codes, holds, value
from condensates import DOSES, PIXEL, T, in_field
from scipy import ndimage

import fitting
from fitting import InputError

D, R, BEFORE = 1.2, 3.6, np.sum(T < 0)


@functools.cache
def section(kind, biot=2.0, D=D, R=R, centre=(0.3, -0.2), mobile=1.0):
    dose = DOSES.get(kind, lambda x, y: 0 * x)
    return condensates.section(dose, D, biot, R, centre=centre, mobile=mobile)


def movie(kind, biot=2.0, photons=2000, seed=0):
    return recorded(in_field(section(kind, biot)), photons, seed)


def fit(frames, t=T, **options):
    return fitting.fit_movie(frames, t, pixel_size=PIXEL, **{"geometry": "droplet", **options})


def notes(result):
    return " ".join(result.notes)


def assert_right(result, biot=2.0, D=D, R=R):
    assert value(result) == pytest.approx(D, rel=0.02)
    assert value(result, "permeability") == pytest.approx(biot * D / R, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("kind", DOSES)
@pytest.mark.parametrize("biot", [1.0, 10.0])
def test_any_column_of_bleach(kind, biot):
    result = fit(movie(kind, biot))
    assert_right(result, biot)
    assert result.settings["cell_radius"] == pytest.approx(R, rel=0.005)
    assert result.derived["biot_number"].value == pytest.approx(biot, rel=0.1)
    assert result.measured["fading"] == pytest.approx(0.15 / np.ptp(T), rel=0.1)
    assert codes(result) == []


def test_the_result_shows_itself():
    result = fit(recorded(in_field(section("off centre", mobile=0.7))))
    assert_right(result)
    assert value(result, "mobile_fraction") == pytest.approx(0.7, abs=0.01)
    centre = re.search(r"x = ([\d.]+), y = ([\d.]+)", notes(result)).groups()
    assert list(map(float, centre)) == pytest.approx([41, 38.5], abs=0.05)
    assert result.curve.fitted == pytest.approx(result.curve.observed, abs=0.01)
    assert "Exchange at the surface is the slow step" in repr(result)
    assert fitting.Fit.from_json(result.to_json()) == result
    assert len(result.plot().axes) > 12


@pytest.mark.slow
def test_intervals_hold_at_sixty_photons():
    fits = [fit(movie(k, 2.0, 60, 10 * n + seed)) for n, k in enumerate(DOSES) for seed in range(6)]
    assert sum(holds(f, D) for f in fits) >= 21
    assert sum(holds(f, 2 * D / R, "permeability") for f in fits) >= 21
    assert sum(bool(f.warnings) for f in fits) <= 2


@pytest.mark.slow
def test_a_well_mixed_droplet_gives_a_limit_for_D():
    result = fit(recorded(in_field(section("whole", 1e-3, D=400.0)), 200))
    assert math.isnan(value(result))
    assert 1 < result.parameters["D"].low < 400
    assert holds(result, 0.4 / R, "permeability")


@pytest.mark.slow
def test_a_sealed_droplet_gives_a_limit_for_the_permeability():
    result = fit(movie("half", 1e-6, 200))
    assert value(result) == pytest.approx(D, rel=0.03)
    assert math.isnan(value(result, "permeability"))
    assert 0 < result.parameters["permeability"].high < 0.2 * D / R


@pytest.fixture(scope="module")
def crowd():
    """Two bleached droplets, of which one touches a third."""
    return (
        section("whole", 2.0, R=2.6, centre=(-4.2, -3.9))
        + section("half", 2.0 * 3.2 / 2.6, R=3.2, centre=(3.6, 3.8))
        + section("spared", R=2.4, centre=(0.9, -4.4))
    )


@pytest.mark.slow
def test_each_bleached_droplet_is_a_result_and_the_others_give_the_fading(crowd, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", recorded(in_field(crowd, fading=0.6))[BEFORE - 1 :])
    options = {"geometry": "droplet", "pixel_size": PIXEL, "frame_interval": T[1] - T[0]}
    run = fitting.fit_files(tmp_path / "a.tif", **options)
    assert sorted(f.settings["cell_radius"] for f in run) == pytest.approx([2.6, 3.2], rel=0.01)
    for result in run:
        assert_right(result, R=2.6)
        assert "from 1 unbleached droplet" in notes(result)


@pytest.mark.slow
def test_droplets_of_two_sizes_share_both(crowd, tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", recorded(in_field(crowd), 300))
    options = {"geometry": "droplet", "pixel_size": PIXEL, "frame_interval": T[1] - T[0]}
    run = fitting.fit_files(tmp_path / "a.tif", share=True, **options)
    assert {f.shared for f in run} == {("D", "permeability")}
    assert_right(run[0], R=2.6)
    for result in run:
        radius = result.settings["cell_radius"]
        expected = radius**2 / (15 * D) + radius / (3 * 2 * D / 2.6)
        assert result.measured["recovery_time"] == pytest.approx(expected, rel=0.1)
    assert "radius of the droplet" in run.plot().axes[0].get_xlabel()


@pytest.mark.slow
def test_the_error_of_the_fading_counts():
    frames = recorded(in_field(section("spot", 0.5), dilute=0.2), 60)[BEFORE - 1 :]
    found = [
        fit(frames, T[BEFORE - 1 :], **options)
        for options in ({}, {"offset": 100}, {"fading": 0.15 / np.ptp(T)})
    ]
    assert [codes(result) for result in found[1:]] == [[], []]
    assert "unknown_fading" in codes(found[0])
    assert "from the dilute phase" in notes(found[1])
    assert all(holds(result, 0.5 * D / R, "permeability") for result in found)
    widths = [f.parameters["permeability"].high - f.parameters["permeability"].low for f in found]
    assert widths[0] > widths[1] > widths[2]


@pytest.mark.parametrize("kind", ["half", pytest.param("whole", marks=pytest.mark.slow)])
def test_a_wandering_droplet_is_followed(kind):
    path = np.random.default_rng(1).normal(0, 1.2, (len(T), 2)).cumsum(axis=0)
    smooth = ndimage.gaussian_filter(section(kind), (0, 0.7, 0.7))
    moved = [ndimage.shift(frame, step) for frame, step in zip(smooth, path, strict=True)]
    result = fit(recorded(in_field(np.array(moved))))
    assert_right(result)
    assert "Drift" in notes(result)


@pytest.mark.slow
def test_a_droplet_that_is_lost_keeps_its_early_frames():
    frames = section("half").copy()
    frames[36:] = np.roll(frames[36:], 50, axis=2)
    result = fit(recorded(in_field(frames)), bleach_frame=BEFORE + 1)
    assert codes(result) == ["movement"]
    assert result.curve.times[-1] == pytest.approx(T[35])
    assert_right(result)


@pytest.mark.slow
def test_flicker_widens_the_intervals_and_biases_nothing():
    flicker = np.random.default_rng(2).normal(1, 0.01, (len(T), 1, 1))
    result = fit(recorded(in_field(section("spot")) * flicker))
    assert holds(result, D)
    assert holds(result, 2 * D / R, "permeability")
    assert value(result) == pytest.approx(D, rel=0.02)


@pytest.mark.slow
def test_two_species_make_D_depend_on_the_window():
    frames = recorded(in_field((section("spot", D=3.0) + section("spot", D=0.3)) / 2))
    assert "window_dependence" in codes(fit(frames))
    both = fit(frames, model="two-component")
    assert [value(both), value(both, "D_slow")] == pytest.approx([3.0, 0.3], rel=0.05)


@pytest.mark.slow
def test_photoactivation_and_a_movie_with_no_pre_bleach_image():
    scene = section("half")
    activated = recorded(in_field(1.1 * scene[0] - scene))
    assert_right(fit(activated, photoactivation=True, fading=0.15 / np.ptp(T)))
    late = fit(movie("half")[BEFORE:], T[BEFORE:], fading=0.15 / np.ptp(T))
    assert_right(late)
    assert "no_pre_bleach" in codes(late)


@pytest.mark.parametrize(
    ("kind", "geometry"),
    [
        ("whole", "plane"),
        ("spot", "plane"),
        *(pytest.param(k, "ball", marks=pytest.mark.slow) for k in ("whole", "half", "spot")),
        pytest.param("half", "plane", marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_without_the_flag_a_warning_names_it(kind, geometry):
    result = fit(movie(kind, photons=200), geometry=geometry)
    assert "droplet" in codes(result)
    assert "--geometry droplet" in " ".join(w.message for w in result.warnings)


@pytest.mark.slow
def test_a_round_cell_that_is_bleached_by_half_is_no_droplet():
    x, y = cells.grid()
    scene = cells.in_pixels(cells.expected(cells.Cell(np.hypot(x, y) < 5, cells.soft(x))))
    result = fit(recorded(scene, 60), geometry="plane")
    assert value(result) == pytest.approx(cells.D, rel=0.03)
    assert codes(result) == ["incomplete_recovery"]


@pytest.mark.parametrize(
    ("frames", "options", "cause"),
    [
        (lambda: recorded(in_field(section("spared"))), {}, "No bleach found"),
        (lambda: movie("half"), {"symmetry": "radial"}, "leave out symmetry"),
        (lambda: movie("half"), {"cell_radius": 1.8}, "in view has a radius of 3"),
    ],
)
def test_unusable_movies(frames, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(frames(), **options)


def test_what_is_no_droplet_keeps_its_curve():
    result = fit(recorded(cells.in_pixels(cells.expected(cells.KINDS["fork"]))))
    assert codes(result)[0] == "without_D"
    assert "is round" in result.warnings[0].message
    assert 0.3 < result.derived["regained"].value < cells.MOBILE


@pytest.mark.slow
def test_a_drifting_droplet_with_no_pre_bleach_frame():
    smooth = ndimage.gaussian_filter(section("spot")[BEFORE:], (0, 0.7, 0.7))
    moved = [ndimage.shift(frame, (0.5 * k, -0.3 * k)) for k, frame in enumerate(smooth)]
    result = fit(recorded(in_field(np.array(moved))), T[BEFORE:], fading=0.15 / np.ptp(T[BEFORE:]))
    assert value(result) == pytest.approx(D, rel=0.05)
    assert "no_pre_bleach" in codes(result)
