"""Tables, movies and droplets quote the measured figures, unless the user chose a model."""

import cells
import condensates
import numpy as np
import pytest
from checks import holds, value

import fitting

T = condensates.T


def half_way(times, curve, plateau):
    return np.interp((curve[0] + plateau) / 2, curve, times)


def assert_measured(fit):
    assert fit.measurement.is_quoted
    assert fit.derived["t_half"] == fit.measurement.t_half
    assert fit.parameters["mobile_fraction"] == fit.measurement.mobile_fraction
    assert {"t_half", "mobile_fraction"} <= fit.by_model.keys()
    assert fitting.Fit.from_json(fit.to_json()).by_model.keys() == fit.by_model.keys()


@pytest.fixture(scope="module")
def sharp_bleach():
    """Its edge is finer than the modes that are fitted, so the model's t½ is not the region's."""
    x, y = cells.grid()
    cell = cells.Cell(cells.blob(x, y) < 1, 2.0 * ((abs(x) < 1.5) & (abs(y) < 1.5)))
    return cells.recorded(cells.in_pixels(cells.expected(cell)))


def test_a_movie_quotes_the_half_time_of_its_curve(sharp_bleach):
    fit = fitting.fit_movie(sharp_bleach, T, pixel_size=cells.PIXEL)
    assert_measured(fit)
    assert value(fit) == pytest.approx(cells.D, rel=0.03)
    as_table = fitting.fit_curve(fit.curve.times, fit.curve.observed)
    assert fit.derived["t_half"].value == pytest.approx(as_table.derived["t_half"].value, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    "choice", [{"model": "diffusion"}, {"fix": {"mobile_fraction": 0.8}}, {"bounds": {"D": (1, 2)}}]
)
def test_a_model_that_was_chosen_is_quoted(sharp_bleach, choice):
    fit = fitting.fit_movie(sharp_bleach, T, pixel_size=cells.PIXEL, **choice)
    assert not fit.measurement.is_quoted
    assert fit.derived["t_half"] == fit.by_model["t_half"] != fit.measurement.t_half


@pytest.mark.slow
def test_a_droplets_curve_that_its_model_misses_keeps_its_half_time():
    t = np.arange(-10, 300) * 0.2
    left = 0.5 * np.exp(-t.clip(0) / 0.5) + 0.5 * np.exp(-t.clip(0) / 8)
    curve = 1 - 0.8 * left * (t >= 0)
    noisy = np.random.default_rng(0).normal(curve, 0.003)
    fit = fitting.fit_curve(t, noisy, geometry="droplet", cell_radius=2)
    assert_measured(fit)
    truth = half_way(t[10:], curve[10:], 1)
    assert fit.derived["t_half"].value == pytest.approx(truth, rel=0.1)
    assert fit.by_model["t_half"].value > 1.3 * truth


@pytest.mark.slow
def test_the_half_time_of_a_dim_lone_droplet_allows_for_its_unknown_fading():
    frames = condensates.section(condensates.DOSES["half"], 4.0, 1e-3, 3.6)
    movie = cells.recorded(condensates.in_field(frames, fading=0), photons=20)
    as_droplet, as_cell = (
        fitting.fit_movie(movie, T, pixel_size=condensates.PIXEL, geometry=geometry)
        for geometry in ("droplet", "plane")
    )
    assert holds(as_droplet, as_cell.derived["t_half"].value, "t_half")


@pytest.mark.slow
def test_half_of_a_sealed_droplet_is_not_called_half_immobile():
    bleached, _ = condensates.halves(T, 3.0, 1e-4, 2.0)
    noisy = np.random.default_rng(0).normal(bleached, 0.003)
    fit = fitting.fit_curve(T, noisy, geometry="droplet", cell_radius=2, profile="half")
    assert holds(fit, 1, "mobile_fraction")


@pytest.mark.slow
@pytest.mark.parametrize(("biot", "mobile"), [(0.01, 1.0), (0.01, 0.6), (3.0, 0.6)])
def test_what_moves_in_a_droplet_is_measured_whatever_it_exchanges(biot, mobile):
    frames = condensates.section(condensates.DOSES["half"], 4.0, biot, 3.6, mobile=mobile)
    movie = cells.recorded(condensates.in_field(frames))
    fit = fitting.fit_movie(movie, T, pixel_size=condensates.PIXEL, geometry="droplet")
    assert_measured(fit)
    assert value(fit, "mobile_fraction") == pytest.approx(mobile, abs=0.03)
