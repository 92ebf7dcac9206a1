"""Schemes whose rates vary: polarity patches, lasting bleaches, and binding sites in a movie."""

import cells
import jax.numpy as jnp
import numpy as np
import pytest
import schemes
from checks import codes, holds, value
from schemes import PATCH, PATCH_SETTINGS, PATCH_TRUTH
from scipy import linalg

import fitting
import jufdm
from fitting import InputError, Network

T = np.arange(-10, 300) * 0.05
RING = jufdm.fdm(jufdm.Ring(8.0, 16))
SPOT, FAR = RING.grid.r < 0.7, RING.grid.r > 3
GRADED = Network(
    {"free": "D", "bound": 0},
    {"free -> bound": lambda k_on, x: k_on * (1 + x**2), "bound -> free": "k_off"},
)


def flip_by_expm(times, D, k_on, k_off):
    """The laser is on for the first fifth of each second."""
    unit, on = np.eye(16), np.diag(k_on * (1 + RING.grid.x**2))
    spread = D * (np.roll(unit, 1, 0) - 2 * unit + np.roll(unit, -1, 0)) / 0.25
    matrix = np.block([[spread - on, k_off * unit], [on, -k_off * unit]])
    second = linalg.expm(0.8 * matrix) @ linalg.expm(
        0.2 * (matrix - np.diag(np.tile(9.0 * SPOT, 2)))
    )
    steady = np.append(np.ones(16), on.diagonal() / k_off)
    light = [np.tile(FAR, 2) @ np.linalg.matrix_power(second, max(t, 0)) @ steady for t in times]
    return np.array(light) / light[0]


def flip(times, **values):
    return GRADED.bleach(RING, values, times, laser=lambda t: 9 * SPOT * (t % 1 < 0.2), region=FAR)


FLIP_TIMES, FLIP_TRUTH = np.arange(-2, 25), {"D": 6.0, "k_on": 0.1, "k_off": 0.3}


def test_a_repeated_bleach_agrees_with_matrix_exponentials(x64):
    exact = flip_by_expm(FLIP_TIMES, **FLIP_TRUTH)
    assert exact[-1] < 0.5
    np.testing.assert_allclose(flip(FLIP_TIMES, **FLIP_TRUTH), exact, atol=1e-5)


@pytest.mark.slow
def test_a_flip_is_fitted():
    fit = fitting.fit_simulation(
        lambda **values: flip(FLIP_TIMES, **values),
        flip_by_expm(FLIP_TIMES, **FLIP_TRUTH),
        {"D": 3.0, "k_on": 0.2, "k_off": 0.5},
    )
    assert {name: value(fit, name) for name in FLIP_TRUTH} == pytest.approx(FLIP_TRUTH, rel=0.01)


def test_a_rate_that_turns_negative_is_refused():
    with pytest.raises(InputError, match="'free -> bound' falls to -"):
        Network(
            {"free": 1.0, "bound": 0}, {"free -> bound": lambda x: x, "bound -> free": 1}
        ).steady_state(RING, {})


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: GRADED.bleach(RING, FLIP_TRUTH, [0, 1]), "Nothing is bleached"),
        (lambda: GRADED.rate(RING, {"D": 1}), "needs a value for k_on|for k_off"),
        (lambda: GRADED.rate(RING, FLIP_TRUTH)(np.ones(16)), "a row for each of free, bound"),
        (lambda: GRADED.decay(FLIP_TRUTH, np.ones(1), np.ones(1)), "has no modes"),
        (lambda: fitting.fit_curve(T, T, model=GRADED, radius=1), "reads x, which a curve lacks"),
        (lambda: fitting.fit_curve(T, T, model=PATCH, radius=1), "Give cell_radius"),
        (lambda: fitting.fit_curve(T, T, model="sites", radius=1), "Fit the movie itself"),
        (lambda: fitting.fit_movie(None, T, model="sites", symmetry="radial"), "Leave out --symm"),
        (lambda: fitting.fit_movie(None, T, model="sites", geometry="droplet"), "by its modes"),
    ],
)
def test_what_cannot_be_done_says_why(call, words):
    with pytest.raises(InputError, match=words):
        call()


def test_a_mistyped_species_in_a_function_and_numpy_in_one_are_pointed_out():
    species = {"membrane": 1.0, "cytosol": 2.0}
    typed = Network(species, {"membrane <-> cytosol": (lambda membrnae: membrnae, 1)})
    with pytest.raises(InputError, match="If membrnae means the species membrane"):
        fitting.simulate(T, model=typed, radius=1)
    by_numpy = Network(species, {"membrane <-> cytosol": (lambda k: np.exp(k), 1)})
    with pytest.raises(InputError, match=r"Write it with jax\.numpy"):
        fitting.simulate(T, model=by_numpy, radius=1, k=1)


@pytest.mark.slow
@pytest.mark.takes_minutes
def test_a_patch_gives_D_and_two_rates():
    y = schemes.patch_curve(T, **PATCH_TRUTH)
    np.testing.assert_allclose(fitting.simulate(T, **PATCH_SETTINGS, **PATCH_TRUTH), y, atol=5e-5)
    fit = fitting.fit_curve(T, y, **PATCH_SETTINGS)
    assert {name: value(fit, name) for name in PATCH_TRUTH} == pytest.approx(PATCH_TRUTH, rel=0.02)
    assert not fit.warnings
    assert fitting.Fit.from_json(fit.to_json()).settings["network"]["start"]["membrane"] == "f(r)"

    even = PATCH_TRUTH | {"gain": 2.0}
    held = PATCH_SETTINGS | {
        "fix": {"mobile_fraction": 1, "gain": 2.0},
        "bounds": {"k_off": (0.9, 1.1)},
    }
    assert "even_state" in codes(fitting.fit_curve(T, schemes.patch_curve(T, **even), **held))


@pytest.mark.slow
def test_a_scheme_with_no_steady_state_says_so():
    growing = Network(
        {"a": "D"}, {"-> a": lambda a: 1 + a, "a ->": 0.5}, start={"a": 1.0}, name="growing"
    )
    with pytest.raises(InputError, match="The growing model fails at D = 1"):
        fitting.simulate(T, model=growing, D=1, radius=1, cell_radius=3)


@pytest.mark.slow
def test_a_sharp_bleach_of_bound_molecules_on_the_mesh_agrees_with_the_modes():
    level = Network({"free": "D", "bound": 0}, {"free <-> bound": (lambda r: 3 + 0 * r, 0.2)})
    cell = {"radius": 1.03, "cell_radius": 4, "D": 2.0}
    by_modes = fitting.simulate(T, model="binding", k_on=3, k_off=0.2, **cell)
    np.testing.assert_allclose(fitting.simulate(T, model=level, **cell), by_modes, atol=2e-4)


def sites_movie(D, k_off, strength, **scene):
    t, frames = schemes.sites_scene(D, k_off, strength, **scene)
    return cells.recorded(cells.in_pixels(frames) / (1 + strength), photons=6000), t


def by_sites(movie, **options):
    return fitting.fit_movie(*movie, pixel_size=cells.PIXEL, **{"model": "sites", **options})


@pytest.mark.slow
@pytest.mark.parametrize(("strength", "scene"), [(4, {}), (10, {}), (4, {"bleach_time": 0.3})])
def test_sites_gives_D_and_k_off(strength, scene):
    fit = by_sites(sites_movie(3.0, 0.5, strength, **scene))
    assert value(fit) == pytest.approx(3, rel=0.1)
    assert value(fit, "k_off") == pytest.approx(0.5, rel=0.05)
    assert holds(fit, 3)
    assert holds(fit, 0.5, "k_off")
    assert not fit.warnings


@pytest.mark.slow
def test_where_diffusion_is_too_fast_sites_gives_k_off_and_a_limit_and_the_default_points_to_it():
    movie = sites_movie(500.0, 0.3, 4)
    fit = by_sites(movie)
    assert value(fit, "k_off") == pytest.approx(0.3, rel=0.05)
    assert 10 < fit.parameters["D"].low < 500
    assert fit.parameters["D"].high == np.inf
    default = fitting.fit_movie(*movie, pixel_size=cells.PIXEL)
    assert any(w.code == "exchange" and "--model sites" in w.remedy for w in default.warnings)


@pytest.mark.slow
def test_a_users_scheme_takes_the_same_road_as_sites():
    def binding(k_off, brightness):
        return k_off * jnp.maximum(brightness - 1, 0)

    starts = [fitting.Parameter("D", start=2.5), fitting.Parameter("k_off", start=0.6)]
    own = Network(
        {"free": "D", "bound": 0}, {"free <-> bound": (binding, "k_off")}, parameters=starts
    )
    movie = sites_movie(3.0, 0.5, 4)
    found, by_table = by_sites(movie, model=own), by_sites(movie)
    for name in ("D", "k_off"):
        assert value(found, name) == pytest.approx(value(by_table, name), rel=0.02)


def test_sites_needs_an_image_from_before_the_bleach():
    frames, t = sites_movie(3.0, 0.5, 0.5)
    fit = by_sites((frames[cells.BEFORE :], t[cells.BEFORE :]))
    assert "from before the bleach" in fit.warnings[0].message
    assert np.isnan(fit.parameters["D"].value)
