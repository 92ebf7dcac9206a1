"""Neurites and other threads, which are summed across and fitted along."""

import re

import bodies
import numpy as np
import pytest
from bodies import BEFORE, PIXEL, T
from cells import recorded
from checks import codes, holds, value

import fitting
from fitting._movies.likelihood.stepping import stepped_rates
from fitting._report.page_pictures import movie_pictures

D = 0.6
STRIP = {"turn": -0.5, "frame": (21, 200)}


def fit(frames, photons=500, **options):
    return fitting.fit_movie(recorded(frames, photons), T, pixel_size=PIXEL, **options)


def slow(*values, **scene):
    return pytest.param(scene, marks=pytest.mark.slow, id=" ".join(values))


@pytest.mark.parametrize(
    "scene",
    [
        pytest.param({"shape": "bent"}, id="bent"),
        slow("straight"),
        slow("short", shape="short"),
        slow("a membrane edge-on", shape="ring"),
        slow("branched", shape="branched"),
        slow("thinner than a pixel", blur=0.12),
        slow("drifting across", drift=-0.5 + 0.9j),
        slow("sliding along", drift=0.8 + 0.6j, beads=0.3),
        slow("straightened", **STRIP),
    ],
)
def test_D_along_a_thread(scene):
    result = fit(bodies.thread(mobile=0.8, **scene))
    assert value(result) == pytest.approx(D, rel=0.06)
    assert "along the thread" in " ".join(result.notes)


@pytest.mark.parametrize(
    "scene", [slow("straight", sway=0.4), slow("bent", shape="bent", sway=0.3)]
)
def test_what_sway_does_to_D_lies_in_its_interval(scene):
    result = fit(bodies.thread(mobile=0.8, **scene))
    assert value(result) == pytest.approx(D, rel=0.1)
    assert holds(result, D)


@pytest.mark.slow
def test_haze_that_stays_bleached_counts_as_immobile():
    result = fit(bodies.thread(haze=0.5))
    assert result.derived["regained"].value < value(result, "mobile_fraction") < 0.6
    assert 0 < result.curve.observed[BEFORE] < 0.3


@pytest.mark.slow
def test_the_interval_holds_on_dim_threads():
    scenes = [bodies.thread(shape, sway=0.2) for shape in ("straight", "bent", "ring")]
    fits = [
        fitting.fit_movie(recorded(scene, 30, seed), T, pixel_size=PIXEL)
        for scene in scenes
        for seed in range(4)
    ]
    assert np.mean([holds(f, D) for f in fits]) >= 0.9
    assert np.median([value(f) for f in fits]) == pytest.approx(D, rel=0.05)


@pytest.mark.slow
def test_blur_flattens_beads_and_so_lowers_D_a_little():
    assert 0.85 * D < value(fit(bodies.thread(beads=0.6))) < D


@pytest.mark.parametrize("mobile", [0.0, pytest.param(0.15, marks=pytest.mark.slow)])
def test_beads_that_hardly_recover_are_a_result(mobile):
    scene = bodies.thread(mobile=mobile, beads=0.95, haze=0.3, **STRIP)
    result = fit(scene, 60)
    stretch = scene[:, 8:13, 92:108].mean(axis=(1, 2)) * np.exp(0.004 * np.arange(len(T)))
    regained = (stretch[-1] - stretch[BEFORE]) / (stretch[0] - stretch[BEFORE])
    assert result.derived["regained"].value == pytest.approx(regained, abs=0.04)
    assert value(result, "mobile_fraction") < 0.2
    # The haze is bleached too. Taken for background, it would make the bleach deeper than black.
    assert 0 < result.curve.observed[BEFORE] < 0.4


@pytest.mark.slow
def test_a_bead_that_slides_by_is_no_recovery():
    scene = bodies.thread(mobile=0, beads=0.5, **STRIP)
    path = -18 + 12 * np.linspace(0, 1, len(T))
    beads = [bodies.drawn(np.array([x + 0j]), np.array([6.0]), STRIP["frame"]) for x in path]
    assert fit(scene + beads, 100).derived["regained"].value == pytest.approx(0, abs=0.05)


def test_the_figure_of_a_thread_leads_with_its_frames_and_kymograph():
    result = fit(bodies.thread("bent", mobile=0.8))
    regions = result.regions
    assert regions.kymograph.shape == (len(regions.kymograph_times), len(regions.positions))
    first = regions.kymograph[regions.kymograph_times.searchsorted(0)]
    assert abs(regions.positions[first.argmin()]) < 1.8
    assert all(mask.any() for mask in (regions.region, regions.reference, regions.background))
    assert not np.any(regions.region * regions.reference)
    assert fitting.Fit.from_json(result.to_json()) == result
    labels = [ax.get_ylabel() for ax in result.plot().axes]
    assert labels.index("mean counts, as recorded") < labels.index("rate of decay (1/s)")
    assert codes(result) == ["incomplete_recovery"]  # Of the measured t½. Along a line it is slow.


@pytest.mark.parametrize("is_zeroed", [True, False], ids=["times reach 0", "times run on"])
def test_a_faint_bleach_near_the_end_of_a_long_strip_is_found(is_zeroed):
    scene = bodies.thread(mobile=0.5, beads=0.5, **STRIP)[:, :, 85:]
    scene = np.concatenate([scene, *[scene[:, :, :45:-1], scene[:, :, 46:]] * 3], axis=2)
    result = fitting.fit_movie(recorded(scene, 10), T if is_zeroed else T - T[0])
    assert np.sum(result.curve.times < 0) == BEFORE
    assert float(re.search(r"x = ([\d.]+)", " ".join(result.notes))[1]) == pytest.approx(
        14.5, abs=4
    )


def test_the_report_stacks_the_frames_of_a_strip():
    result = fitting.fit_movie(recorded(bodies.thread(**STRIP), 100), T)
    (column,) = movie_pictures(result)
    assert list(column["rows"]) == ["before", "0 s", "3 s", "21.5 s", "kymograph"]


def test_the_scan_solver_steps_the_thread_and_so_can_disagree():
    count = 40
    slopes = np.diff(np.eye(count), axis=0)
    waves = np.pi * np.arange(1, 6) / count
    modes = np.cos(np.outer(np.arange(count) + 0.5, waves)) / np.sqrt(count / 2)
    exact = (2 * np.sin(waves / 2)) ** 2
    for conductance in (1, 3):
        found = stepped_rates(conductance * slopes.T @ slopes, np.ones(count), modes)
        assert found == pytest.approx(conductance * exact, rel=1e-3)


@pytest.mark.slow
def test_both_solvers_give_a_thread_one_D():
    modal, stepped = (value(fit(bodies.thread("branched"), solver=s)) for s in ("modal", "scan"))
    assert stepped == pytest.approx(modal, rel=1e-3)
    assert stepped != modal
