"""Tables of line and radial profiles, against a spreading Gaussian's closed form."""

import numpy as np
import pytest
import scenes
from checks import codes, holds, value
from scenes import PIXEL

import fitting
from fitting import InputError

T = scenes.times(20, 3)
ACROSS, OUTWARDS = np.arange(80.0), np.arange(40) + 0.5


def table(path, positions, centre, dimensions, times=T, header="", scale=PIXEL, light=1.0):
    left = scenes.gaussian(times, np.abs(positions - centre)[None], dimensions)[:, 0]
    counts = np.random.default_rng(0).poisson(20_000 * left * light)
    np.savetxt(path, np.c_[positions * scale, counts.T], delimiter=",", header=header, comments="")
    return path


@pytest.mark.parametrize(
    ("positions", "centre", "dimensions", "geometry"),
    [(ACROSS, 36.3, 1, "line"), (ACROSS, 36.3, 2, "plane"), (OUTWARDS, 0, 2, "plane")],
)
def test_D(tmp_path, positions, centre, dimensions, geometry):
    path = table(tmp_path / "p.csv", positions, centre, dimensions)
    with pytest.raises(InputError, match="--profiles"):
        fitting.fit_files(path, radius=1)
    (fit,) = fitting.fit_files(path, profiles=True, geometry=geometry, frame_interval=0.25)
    assert value(fit) == pytest.approx(0.5, rel=0.04)
    assert value(fit, "mobile_fraction") == pytest.approx(0.8, abs=0.02)
    # Along a line the last of a bleach goes slowly, and the recording holds too little of that.
    assert codes(fit) == ["incomplete_recovery"] * (dimensions == 1)


def test_the_header_gives_the_unit_and_the_times(tmp_path):
    header = ",".join(["Distance (nm)", *(f"{1000 * t:g} ms" for t in T - T[0])])
    path = table(tmp_path / "p.csv", ACROSS, 40, 2, header=header, scale=1000 * PIXEL)
    assert value(fitting.fit_files(path, profiles=True)[0]) == pytest.approx(0.5, rel=0.04)


def test_pixels_and_frames_need_their_size_and_times(tmp_path):
    path = table(tmp_path / "p.csv", ACROSS, 40, 2, scale=1)
    with pytest.raises(InputError, match="--pixel-size"):
        fitting.fit_files(path, profiles=True, frame_interval=0.25)
    with pytest.raises(InputError, match="--frame-interval"):
        fitting.fit_files(path, profiles=True, pixel_size=PIXEL)


@pytest.mark.parametrize("texture", [0, 0.2])
@pytest.mark.slow
def test_a_sample_is_taken_as_even_only_if_it_looks_so(tmp_path, texture):
    light = 1 + texture * np.sin(ACROSS / 3)
    path = table(tmp_path / "p.csv", ACROSS, 40, 1, times=T[3:], light=light)
    (fit,) = fitting.fit_files(path, profiles=True, geometry="line", frame_interval=0.25)
    assert holds(fit, 0.5)
    (warning,) = (w for w in fit.warnings if w.code == "no_pre_bleach")
    assert ("evenly bright" in warning.message) == (not texture)


def test_an_option_for_tables_is_applied_to_profiles_or_named_as_unused(tmp_path):
    path = table(tmp_path / "p.csv", ACROSS, 40, 2)
    options = {"profiles": True, "frame_interval": 0.25}
    (fit,) = fitting.fit_files(path, skip_frames=2, reference="3", **options)
    assert fit.curve.times == pytest.approx(T[2:])
    assert "not used: reference." in " ".join(fit.notes)
    with pytest.raises(InputError, match="Only 3 frames come before the bleach"):
        fitting.fit_files(path, skip_frames=3, **options)
