"""Every movie with a bleach gives its region's curve, whatever becomes of the model."""

import bodies
import cells
import numpy as np
import pytest
from bodies import BEFORE, PIXEL, SIDE, T
from cells import recorded
from checks import codes, holds, value

import fitting
from fitting._movies import recovery_fits


def fit(frames, t=T, **options):
    return fitting.fit_movie(frames, t, pixel_size=PIXEL, **options)


def disc(x, y, radius):
    rows, columns = (np.indices((SIDE, SIDE)) - (SIDE - 1) / 2) * PIXEL
    return np.hypot(columns - x, rows - y) < radius


@pytest.mark.parametrize(
    "scene",
    [
        {},
        pytest.param({"step": 0.2, "seed": 1}, marks=pytest.mark.slow),
        pytest.param({"pool": 0, "size": 0.25, "seed": 2}, marks=pytest.mark.slow),
        pytest.param({"count": 1, "seed": 3}, marks=pytest.mark.slow),
    ],
    ids=["in a pool", "restless", "in the dark", "alone"],
)
def test_a_wandering_focus_gives_its_exchange_and_no_D(scene):
    result = fit(recorded(bodies.foci(t_half=4, mobile=0.7, **scene), 400))
    assert result.derived["t_half"].value == pytest.approx(4, rel=0.1)
    assert value(result, "mobile_fraction") == pytest.approx(0.7, abs=0.06)
    assert np.log(2) / value(result, "k_off") == pytest.approx(4, abs=0.5)
    assert np.isnan(value(result))
    assert codes(result) == ["exchange"]
    assert "There is no D" in str(result)


def test_an_immobile_control_is_a_result():
    result = fit(recorded(bodies.foci(mobile=0), 200))
    assert result.derived["regained"].value == pytest.approx(0, abs=0.03)
    assert 0 < result.parameters["mobile_fraction"].high < 0.1
    assert "no_recovery" in codes(result)
    assert fitting.Fit.from_json(result.to_json()) == result


def test_drawn_regions_are_used_as_drawn():
    frames = recorded(bodies.foci(step=0, pool=0.3), 300).astype(float)
    frames[:, disc(0, 6.5, 1.2)] *= np.linspace(1, 0.7, len(T))[:, None]
    drawn = {"spot": disc(0.2, 0, 0.9), "reference": disc(0, 6.5, 1), "background": disc(9, 9, 1.5)}
    spot, reference, background = (frames[:, mask].mean(axis=1) for mask in drawn.values())
    by_hand = (spot - background) / (reference - background)
    result = fit(frames, roi=drawn)
    assert result.curve.observed == pytest.approx(by_hand / by_hand[:BEFORE].mean(), abs=0.01)
    assert result.regions.raw == pytest.approx(np.array([spot, reference, background]), rel=0.01)


def test_a_fault_in_the_model_costs_only_D(monkeypatch):
    def broken(*_):
        raise FloatingPointError("overflow")

    frames = recorded(bodies.thread(), 300)
    monkeypatch.setattr(recovery_fits, "fit_projections", broken)
    result = fit(frames)
    assert np.isnan(value(result))
    assert codes(result)[0] == "internal_error"
    assert 0.6 < result.derived["regained"].value < 0.9
    assert len(result.plot().axes) > 5


@pytest.mark.slow
def test_no_D_is_given_by_a_model_that_misses_the_curve():
    """The bleach waits, and then fills at once, as no diffusion does."""
    scene = cells.in_pixels(cells.expected(cells.KINDS["near edge"]))
    scene[BEFORE:] = scene[BEFORE + np.repeat([0, 1, 2, 12, 40], [10, 6, 4, 2, 22])]
    result = fit(recorded(scene, 500), cells.T)
    assert np.isnan(value(result))
    assert "misses the region's curve" in result.warnings[0].message
    assert 0.6 < result.derived["regained"].value < 0.85
    named = fit(recorded(scene, 500), cells.T, model="binding")
    assert "contradicted" in codes(named)


@pytest.mark.slow
@pytest.mark.parametrize("length", [2.2, 3.0])
def test_a_half_bleached_bacterium_earns_no_warning(length):
    frames = recorded(bodies.bacterium(length), 300)
    result = fitting.fit_movie(frames, cells.T / cells.INTERVAL * 0.1, pixel_size=0.065)
    assert value(result) == pytest.approx(0.4, rel=0.08)
    assert codes(result) == []


@pytest.mark.slow
def test_reversible_bleaching_is_measured_and_taken_out():
    scene = cells.expected(cells.KINDS["strip"])
    result = fit(recorded(cells.in_pixels(bodies.switching(scene, 0.15, 0.9))), cells.T)
    assert value(result) == pytest.approx(cells.D, rel=0.03)
    assert result.measured["reversible_share"] == pytest.approx(0.15, abs=0.03)
    assert result.measured["reversible_rate"] == pytest.approx(0.9, rel=0.25)
    assert "reversible_share" not in fit(recorded(cells.in_pixels(scene)), cells.T).measured


@pytest.mark.slow
def test_fading_of_the_imaged_field_alone_is_no_exchange():
    result = fit(recorded(bodies.zoomed(0.01)), cells.T)
    assert value(result) == pytest.approx(cells.D, rel=0.03)
    assert holds(result, cells.D)
    assert codes(result) == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(40))
def test_a_random_scene_gives_a_result(seed):
    kind, frames, t, mobile = bodies.random_scene(seed)
    result = fit(frames, t)
    assert result.status == "ok", kind
    assert "internal_error" not in codes(result)
    assert np.sum(result.curve.times < 0) == BEFORE
    assert -0.15 < result.derived["regained"].value < mobile + 0.2
