import re

import jax
import numpy as np
import optax
import pytest
import scenes
from checks import codes, holds, value
from scenes import CENTRE, PIXEL, disc, distances, recorded, spread
from scipy import ndimage

import fitting
from fitting import InputError
from fitting._movies.rings.ring_modes import RingMixing

T = scenes.times()
BRIGHT = 20_000


def fit(frames, t=T, **options):
    return fitting.fit_movie(frames, t, pixel_size=PIXEL, **options)


def centre_of(result):
    x, y = re.search(r"x = ([\d.]+), y = ([\d.]+)", " ".join(result.notes)).groups()
    return float(y), float(x)


@pytest.fixture(scope="module")
def scene():
    return spread(T, disc(distances()))


@pytest.fixture(scope="module")
def bright(scene):
    return recorded(scene, BRIGHT)


def test_needs_no_radius_and_measures_the_spot(bright):
    result = fit(bright)
    assert value(result) == pytest.approx(0.5, rel=0.004)
    assert value(result, "mobile_fraction") == pytest.approx(0.8, abs=0.002)
    assert centre_of(result) == pytest.approx(CENTRE, abs=0.03)
    assert result.measured["radius"] == pytest.approx(10 * PIXEL, rel=0.06)
    assert codes(result) == []
    assert fitting.Fit.from_json(result.to_json()) == result
    assert len(result.plot().axes) > 8


def test_reports_the_gaussian_and_the_region_curve():
    scene = scenes.gaussian(T, distances(), 2, width=12.0)
    result = fit(recorded(scene, BRIGHT), radius=1.2)
    assert result.measured["effective_radius"] == pytest.approx(12 * PIXEL, rel=0.01)
    assert result.measured["K"] == pytest.approx(0.8, rel=0.02)
    region = scene[:, distances() <= 1.2 / PIXEL].mean(axis=1)
    assert result.curve.observed == pytest.approx(region, abs=0.006)
    expected = fitting.half_time(T, region, radius=1.2, effective_radius=12 * PIXEL)
    assert pytest.approx(expected.D, rel=0.03) == result.half_time.D


@pytest.mark.slow
def test_noise_in_the_first_frame_does_not_bias_D(scene):
    fits = [fit(recorded(scene, 30, seed=seed), symmetry="radial") for seed in range(24)]
    found = np.array([value(f) for f in fits]) / 0.5
    assert abs(found.mean() - 1) < 3 * found.std() / len(fits) ** 0.5
    assert sum(holds(f, 0.5) for f in fits) >= 20


@pytest.mark.slow
def test_light_structure_fading_flicker_and_offset(scene):
    rng = np.random.default_rng(1)
    texture = ndimage.gaussian_filter(rng.normal(size=(96, 96)), 3)
    light = np.exp(-((distances(centre=(30, 40)) / 90) ** 2) + 0.25 * texture / texture.std())
    flicker = rng.normal(1, 0.02, (len(T), 1, 1))
    frames = recorded(scene * flicker, 8000, 500, fading=0.5, light=light)
    result = fit(frames, offset=500)
    assert value(result) == pytest.approx(0.5, rel=0.01)
    assert result.settings["cell_radius"] is None
    # In so bright a movie the noise gives the offset only to a few hundred counts, and D to 1%.
    unknown = [fit(recorded(scene * flicker, 8000, 500, 0.5, light, seed=k)) for k in range(4)]
    assert np.mean([value(f) for f in unknown]) == pytest.approx(0.5, rel=0.01)
    assert all(holds(f, 0.5) for f in unknown)
    assert [value(f) for f in unknown] == pytest.approx([0.5] * 4, rel=0.02)


@pytest.mark.slow
def test_the_noise_shows_the_dark_level_unless_it_is_not_shot_noise(scene):
    frames = recorded(scene, 1000, 3000, fading=0.8)
    result = fit(frames)
    assert float(re.search(r"about (\S+) sub", " ".join(result.notes))[1]) == pytest.approx(
        3000, abs=30
    )
    assert value(result) == pytest.approx(0.5, rel=0.015)
    fading = np.linspace(1, 0.6, len(T))[:, None, None]
    read_noise = np.random.default_rng(0).normal(200, 20, scene.shape)
    assert "unknown_offset" in codes(fit(1000 * fading * scene + read_noise))


@pytest.mark.parametrize("width", [45, 70, 110])
@pytest.mark.slow
def test_dim_corners_and_noise_are_no_cell(scene, width):
    light = np.exp(-((distances() / width) ** 2))
    result = fit(recorded(scene, 50, light=light)[4:], T[4:], offset=0)
    assert result.settings["cell_radius"] is None
    assert value(result) == pytest.approx(0.5, rel=0.1)


def test_follows_a_drifting_spot():
    frames = recorded(spread(T, disc(distances()), flow=(0.4, -0.6)), 3000)
    result = fit(frames)
    assert value(result) == pytest.approx(0.5, rel=0.015)
    assert "following the spot" in " ".join(result.notes)


def droplet(centre=CENTRE):
    inside = distances() < 26
    return scenes.in_cell(T, disc(distances(centre=centre), 8), inside)


@pytest.mark.slow
def test_takes_a_droplets_edge_as_the_boundary_and_ignores_a_neighbour():
    scene = droplet() + (distances(centre=(45, 92)) < 16)
    result = fit(recorded(scene, 5000, 300, fading=0.4, blur=0.8))
    assert result.settings["cell_radius"] == pytest.approx(26 * PIXEL, rel=0.02)
    assert value(result) == pytest.approx(0.5, rel=0.015)
    assert "near_edge" not in codes(result)


@pytest.mark.slow
def test_follows_a_drifting_cell():
    blurred = ndimage.gaussian_filter(droplet(), (0, 1, 1))
    moved = [ndimage.shift(f, (0.15 * k, -0.1 * k)) for k, f in enumerate(blurred)]
    result = fit(recorded(np.array(moved), 5000, 100))
    assert value(result) == pytest.approx(0.5, rel=0.02)
    assert "following the sample" in " ".join(result.notes)


@pytest.mark.slow
def test_rings_warn_of_a_spot_near_the_edge_and_their_advice_works():
    frames = recorded(droplet((45, 65)), 2000)
    assert "near_edge" in codes(fit(frames, symmetry="radial"))
    assert value(fit(frames, symmetry="none")) == pytest.approx(0.5, rel=0.02)


@pytest.mark.slow
def test_rings_warn_of_a_spot_that_is_not_round_and_their_advice_works():
    y, x = np.indices((96, 96))
    oval = disc(np.hypot((y - 48) * 1.4, (x - 48) / 1.2))
    frames = recorded(spread(T, oval), 1000)
    assert "not_round" in codes(fit(frames, symmetry="radial"))
    assert value(fit(frames, symmetry="none")) == pytest.approx(0.5, rel=0.02)


@pytest.mark.slow
def test_ball():
    frames = recorded(scenes.gaussian(T, distances(), 3), BRIGHT)
    assert value(fit(frames, geometry="ball")) == pytest.approx(0.5, rel=0.01)
    assert not holds(fit(frames), 0.5)


@pytest.mark.slow
@pytest.mark.parametrize("rod", [False, True])
def test_line(rod):
    y, x = np.indices((160, 160)) - 80.3
    along, across = 0.5 * y + 0.866 * x, 0.866 * y - 0.5 * x
    scene = scenes.gaussian(T, along, 1) * (np.abs(across) < (4 if rod else 999))
    result = fit(recorded(scene, BRIGHT, 100), geometry="line", offset=100)
    assert value(result) == pytest.approx(0.5, rel=0.015)


@pytest.mark.slow
def test_sphere_from_above():
    out = distances() / 24
    scene = scenes.on_sphere(T, np.arcsin(out.clip(0, 1)), 24) * (out < 1)
    result = fit(recorded(scene, BRIGHT), geometry="sphere")
    assert result.settings["cell_radius"] == pytest.approx(24 * PIXEL, rel=0.02)
    assert value(result) == pytest.approx(0.5, rel=0.02)


@pytest.mark.slow
def test_sphere_in_section():
    y, x = np.indices((96, 96)) - np.reshape(CENTRE, (2, 1, 1))
    membrane = np.exp(-((distances() - 30) ** 2) / 6)
    scene = scenes.on_sphere(T, np.arctan2(y, x) - 1, 30) * membrane
    result = fit(recorded(scene, BRIGHT, 100), geometry="sphere")
    assert "in section" in " ".join(result.notes)
    assert value(result) == pytest.approx(0.5, rel=0.03)


@pytest.mark.slow
def test_auto_finds_binding_and_its_rates(bright):
    decay = scenes.binding_decay(2.0, 0.6, 0.4)
    frames = recorded(spread(T, disc(distances()), mobile=1, decay=decay), BRIGHT)
    result = fit(frames, model="auto")
    assert result.model == "binding"
    found = [value(result, name) for name in ("D", "k_on", "k_off")]
    assert found == pytest.approx([2.0, 0.6, 0.4], rel=0.03)
    assert "structured_residuals" in codes(fit(frames))
    assert fit(bright, model="auto").model == "diffusion"


def test_photoactivation(scene):
    frames = recorded(1.05 - scene, 5000, 100, fading=0.2)
    result = fit(frames, photoactivation=True)
    assert value(result) == pytest.approx(0.5, rel=0.02)
    with pytest.raises(InputError, match="--photoactivation"):
        fit(frames)


@pytest.mark.slow
def test_scan_solver_and_another_optimiser(bright):
    modal = value(fit(bright))
    assert value(fit(bright, solver="scan")) == pytest.approx(modal, rel=0.006)
    assert value(fit(bright, optimizer=optax.lbfgs())) == pytest.approx(modal, rel=1e-3)


@pytest.mark.slow
def test_long_movie_is_merged_without_bias():
    t = np.arange(-5, 600) * 0.05
    result = fit(recorded(scenes.gaussian(t, distances(), 2), 2000), t)
    assert value(result) == pytest.approx(0.5, rel=0.005)
    assert len(result.curve.times) == 605


@pytest.mark.slow
def test_times_from_any_origin_and_flash_frames(bright):
    flashes = np.array([np.full((96, 96), 60_000), np.zeros((96, 96))], np.uint16)
    frames = np.concatenate([bright[:5], flashes, bright[5:]])
    result = fit(frames, 100 + np.arange(len(frames)) * scenes.INTERVAL)
    assert value(result) == pytest.approx(value(fit(bright)), rel=1e-4)


def test_separate_pre_bleach_image_or_none(bright):
    assert value(fit(bright[5:], T[5:], pre_bleach=bright[0])) == pytest.approx(0.5, rel=0.01)
    result = fit(bright[5:], T[5:])
    assert value(result) == pytest.approx(0.5, rel=0.02)
    assert np.isnan(value(result, "mobile_fraction"))
    assert "no_pre_bleach" in codes(result)


def test_saturated_and_missing_pixels_are_left_out(scene):
    light = 1 + 2 * (distances(centre=(45, 66)) < 5)
    frames = recorded(scene, 3000, light=light).clip(0, 4095).astype(float)
    frames[:, 30, 40] = frames[20, 50, 55] = np.nan
    result = fit(frames)
    assert value(result) == pytest.approx(0.5, rel=0.015)
    assert "saturated" in codes(result)


def test_options_reach_the_fit(bright):
    result = fit(bright, until=5, fix={"mobile_fraction": 0.8}, uncertainty={"pixel_size": 0.0015})
    assert result.curve.times[-1] == 5
    assert result.parameters["mobile_fraction"].fixed
    assert result.parameters["D"].standard_error == pytest.approx(0.01, rel=0.03)
    assert fitting.input_sensitivity(result).exponents == {"pixel_size": 2}


def test_an_immobile_spot_gives_no_D():
    result = fit(scenes.plain_movie(mobile=0))
    assert (result.status, codes(result)) == ("ok", ["no_recovery"])
    assert np.isnan(value(result))
    assert value(result, "mobile_fraction") < result.parameters["mobile_fraction"].high < 0.05


@pytest.mark.parametrize(
    "scene",
    [
        np.ones((45, 96, 96)),
        np.ones((45, 96, 96)) * np.where(T < 0, 1, 0.85)[:, None, None],
        np.array([distances(centre=(40, 40 + 0.3 * k)) < 20 for k in range(45)], float),
    ],
    ids=["still", "lamp dims", "cell moves"],
)
@pytest.mark.parametrize("counts", [0, 100, BRIGHT])
def test_no_bleach(scene, counts):
    with pytest.raises(InputError, match="No bleach found"):
        fit(recorded(scene, counts, 50, fading=0.2))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda f: {"frames": f[0], "t": [0]}, "single frame"),
        (lambda f: {"frames": [*f[:-1], f[-1, :50]]}, "unequal size"),
        (lambda f: {"frames": f[:8], "t": T[:8]}, "too few frames"),
        (lambda f: {"frames": f[..., None]}, "time, row and column"),
        (lambda f: {"frames": "movie.tif"}, "fit_files"),
        (lambda f: {"t": T[1:]}, "44 times for 45 frames"),
        (lambda f: {"t": T[::-1]}, "run backwards"),
        (lambda f: {"pixel_size": 0}, "pixel_size"),
        (lambda f: {"fix": {"depth": 1}}, "no parameter 'depth'"),
        (lambda f: {"geometry": "sphere"}, "--cell-radius"),
        (lambda f: {"roi": {"cell": distances(centre=(9, 9)) < 8}}, "outside the region"),
    ],
)
def test_unusable_arguments(bright, change, cause):
    arguments = {"frames": bright, "t": T, "pixel_size": PIXEL} | change(bright)
    with pytest.raises(InputError, match=cause):
        fitting.fit_movie(**arguments)


def test_a_few_rates_stand_for_all_the_modes_of_a_mesh():
    rng, rates = np.random.default_rng(0), np.append(0, np.geomspace(1e-4, 1e3, 300))
    onto, back = rng.normal(size=(301, 8)) / 17, rng.normal(size=(8, 301)) / 17
    t = np.geomspace(1e-5, 1e6, 50)[:, None]
    with jax.enable_x64(True):
        left = RingMixing.through(rates, onto, back).left(lambda own: np.exp(-own * t), 0.0)
    exact = np.exp(-rates * t)[:, None] * back @ onto
    np.testing.assert_allclose(left[0].T, exact, atol=1e-6)
