"""Movies fitted in the cell's own shape."""

import functools
from types import SimpleNamespace

import cells
import numpy as np
import pytest
import scenes
import tifffile
from cells import BEFORE, KINDS, MOBILE, PIXEL, Cell, D, T, blob, grid, recorded, spot
from checks import codes, holds, value
from own_model import Turnover
from scipy import ndimage

import fitting
from fitting import InputError
from fitting._movies.cell.cell_modes import stiffness


@functools.cache
def pixels(kind):
    return cells.in_pixels(cells.expected(KINDS[kind]))


def fit(frames, t=T, **options):
    return fitting.fit_movie(frames, t, pixel_size=PIXEL, **options)


def notes(result):
    return " ".join(result.notes)


SOUND = [kind for kind in KINDS if kind not in cells.UNSOUND]
# These have features that the blur changes.
FINE = ("foci", "fork", "touching", "beads", "uneven focus")
# The region's curve is still rising at the end, which limits the measured figures and not D.
UNFINISHED = ("half", "fork", "uneven focus")


@pytest.mark.slow
@pytest.mark.parametrize("kind", SOUND)
def test_any_outline_and_any_bleach(kind):
    result = fit(recorded(pixels(kind)))
    assert value(result) == pytest.approx(D, rel=0.03 if kind in FINE else 0.015)
    mobile = pytest.approx(MOBILE, abs=0.04 if "slow" in kind else 0.01)
    assert result.by_model["mobile_fraction"].value == mobile
    if kind == "half":  # Its curve alone is too unfinished to give more than a limit.
        assert holds(result, MOBILE, "mobile_fraction")
    else:
        assert value(result, "mobile_fraction") == mobile
    assert codes(result) == ["incomplete_recovery"] * (kind in UNFINISHED)
    assert ("rings about" if "round" in kind else "own shape") in notes(result)
    assert result.measured["bleach_time"] == pytest.approx(KINDS[kind].bleach_time, abs=0.15)


def test_the_result_keeps_its_keys_and_shows_itself():
    scene = pixels("near edge")
    result = fit(recorded(scene))
    region = scene[BEFORE] / scene[0].clip(0.01) < 0.6
    region &= scene[0] > 0.15
    curve = scene[:, region].sum(axis=1) / scene[0, region].sum() / np.linspace(1, 0.9, len(T))
    assert result.curve.times == pytest.approx(T)
    assert result.curve.observed == pytest.approx(curve, abs=0.02)
    assert result.curve.fitted == pytest.approx(result.curve.observed, abs=0.01)
    assert result.half_time.t_half == pytest.approx(
        fitting.half_time(T, curve, radius=1).t_half, rel=0.1
    )
    assert result.measured["radius"] == pytest.approx(1.3, rel=0.1)
    strong = result.modes.high < 1.5 * result.modes.low
    assert result.modes.rates[strong] == pytest.approx(
        D * result.modes.eigenvalues[strong], rel=0.15
    )
    assert strong.sum() > 10
    assert fitting.Fit.from_json(result.to_json()) == result
    assert len(result.plot().axes) > 12


@pytest.mark.slow
@pytest.mark.takes_minutes
def test_intervals_hold_at_sixty_photons():
    fits = [
        fit(recorded(pixels(kind), 60, 8 * k + seed))
        for k, kind in enumerate(SOUND)
        for seed in range(8)
    ]
    assert np.mean([holds(f, D) for f in fits]) > 0.9
    assert np.mean([value(f) for f in fits]) == pytest.approx(D, rel=0.01)
    assert np.mean([bool(set(codes(f)) - {"incomplete_recovery"}) for f in fits]) < 0.05
    assert np.mean([bool(f.warnings) for f in fits]) <= len(UNFINISHED) / len(SOUND)


@pytest.mark.slow
def test_auto_keeps_rings_for_a_round_movie_and_both_agree():
    frames, t = scenes.plain_movie(2000), scenes.times()
    found = {
        s: fitting.fit_movie(frames, t, pixel_size=0.15, symmetry=s)
        for s in ("auto", "radial", "none")
    }
    assert "rings about the spot" in notes(found["auto"])
    assert value(found["auto"]) == value(found["radial"])
    assert value(found["none"]) == pytest.approx(0.5, rel=0.01)
    with pytest.raises(InputError, match="--geometry ball needs rings"):
        fitting.fit_movie(frames, t, pixel_size=0.15, symmetry="none", geometry="ball")


def test_two_zones_are_named_and_both_lie_in_the_interval():
    result = fit(recorded(pixels("two zones"), 200))
    assert codes(result) == ["uneven_diffusion"]
    assert holds(result, 0.9 * D)
    assert holds(result, 0.35 * D)


@pytest.mark.slow
def test_refilling_is_named_and_a_model_of_it_is_right():
    frames = recorded(pixels("refilling"))
    result = fit(frames)
    assert "refilling" in codes(result)
    assert holds(result, D)
    own = fit(frames, model=Turnover())
    assert [value(own, "diffusivity"), value(own, "renewal")] == pytest.approx([D, 0.8], rel=0.03)


@pytest.mark.slow
def test_exchange_at_a_focus_is_named_and_its_rate_found():
    x, y = grid()
    cell, focus = blob(x, y) < 1, 2 * spot(x - 2, y, 0.8)
    bleached = np.where(T < 0, 0, 0.8 * np.exp(-0.6 * T))[:, None, None]
    frames = cell * (1 + focus * (1 - bleached))
    frames[BEFORE:] *= (frames[BEFORE].sum() / frames[BEFORE:].sum(axis=(1, 2)))[:, None, None]
    frames = recorded(cells.in_pixels(frames), 500)
    assert "exchange" in codes(fit(frames))
    assert value(fit(frames, model="reaction"), "k_off") == pytest.approx(0.6, rel=0.05)


@pytest.mark.slow
def test_auto_finds_binding_under_an_oval_bleach():
    y, x = np.indices((96, 96)) - 48
    t, decay = scenes.times(), scenes.binding_decay(2.0, 0.6, 0.4)
    scene = scenes.spread(t, scenes.disc(np.hypot(1.5 * y, x / 1.3)), mobile=1, decay=decay)
    result = fitting.fit_movie(scenes.recorded(scene, 20_000), t, pixel_size=0.15, model="auto")
    assert (result.model, result.settings["symmetry"]) == ("binding", "none")
    assert [value(result, n) for n in ("D", "k_on", "k_off")] == pytest.approx(
        [2, 0.6, 0.4], rel=0.05
    )


def test_shift_and_rotation_are_taken_out():
    x, y = grid()
    frames = cells.expected(Cell(blob(x, y, 5.5, 4) < 1, spot(x - 2, y)))
    moved = [
        ndimage.shift(
            ndimage.rotate(frame, 12 * s, reshape=False, order=1), (10 * s, -6 * s), order=1
        )
        for frame, s in zip(frames, np.linspace(-0.5, 0.5, len(T)), strict=True)
    ]
    result = fit(recorded(cells.in_pixels(np.array(moved))))
    assert value(result) == pytest.approx(D, rel=0.03)
    assert "a turn of 12°" in notes(result)


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda f: ndimage.shift(f, (0, 6)),
        lambda f: ndimage.affine_transform(f, [1.25, 0.9], [-10, 4]),
    ],
    ids=["jump", "new shape"],
)
def test_frames_from_a_sudden_change_onwards_are_left_out(change):
    scene = pixels("near edge").copy()
    scene[36:] = [change(frame) for frame in scene[36:]]
    result = fit(recorded(scene), bleach_frame=BEFORE + 1)
    assert [(event.kind, event.frame) for event in result.events[1:]] == [("jump", 37)]
    assert "jumps at frame 37. The fit ends there." in " ".join(result.notes)
    assert result.curve.times[-1] == pytest.approx(T[35])
    assert value(result) == pytest.approx(D, rel=0.02)


@pytest.mark.slow
def test_a_shifting_texture_widens_the_interval():
    rng, scene = np.random.default_rng(0), pixels("near edge")
    steps = ndimage.gaussian_filter(rng.normal(size=scene.shape), (0, 2.5, 2.5))
    result = fit(recorded(scene * np.exp(0.3 * steps.cumsum(axis=0))))
    assert holds(result, D)
    assert (
        result.parameters["D"].standard_error
        > 5 * fit(recorded(scene)).parameters["D"].standard_error
    )


@pytest.mark.slow
def test_each_bleached_cell_gives_a_result(tmp_path):
    x, y = grid()
    each = [
        cells.expected(Cell(blob(x - at, y, 3, 5) < 1, spot(x - at, y - 1, 1.1)), own_D)
        for at, own_D in ((-3.8, 0.5), (3.8, 1.5))
    ]
    frames = recorded(cells.in_pixels(sum(each)))
    tifffile.imwrite(tmp_path / "two.tif", frames)
    run = fitting.fit_files(tmp_path / "two.tif", pixel_size=PIXEL, frame_interval=cells.INTERVAL)
    assert [f.name for f in run] == ["two: cell 1", "two: cell 2"]
    assert sorted(map(value, run)) == pytest.approx([0.5, 1.5], rel=0.02)
    assert codes(fit(frames)) == ["several_cells"]


@pytest.mark.slow
def test_a_drawn_cell_overrides_the_outline():
    x, _ = (c.reshape(80, 2, 80, 2).mean(axis=(1, 3)) for c in grid())
    scene = pixels("touching")
    result = fit(recorded(scene), roi={"cell": (x < 0.4) & (scene[0] > 0.15)})
    assert value(result) == pytest.approx(D, rel=0.03)
    assert "Drawn regions: cell" in notes(result)


def test_photoactivation():
    scene = pixels("near edge")
    fading = np.linspace(1, 0.9, len(T))[:, None, None]
    result = fit(recorded(1.05 * scene[0] * fading - scene), photoactivation=True)
    assert value(result) == pytest.approx(D, rel=0.03)
    assert result.settings["symmetry"] == "none"


@pytest.mark.parametrize("kind", ["near edge", pytest.param("open strip", marks=pytest.mark.slow)])
def test_no_pre_bleach_image_and_an_unfinished_recovery(kind):
    result = fit(recorded(pixels(kind))[BEFORE : BEFORE + 12], T[BEFORE : BEFORE + 12])
    assert value(result) == pytest.approx(D, rel=0.05)
    assert np.isnan(value(result, "mobile_fraction"))
    assert "no_pre_bleach" in codes(result)


def test_an_immobile_pattern_gives_no_D():
    scene = pixels("strip").copy()
    scene[BEFORE:] = scene[BEFORE]
    assert codes(fit(recorded(scene, 200))) == ["no_recovery"]


@pytest.mark.slow
@pytest.mark.parametrize("symmetry", ["radial", "none"])
def test_a_few_clipped_pixels_cost_little(symmetry):
    scene = scenes.spread(scenes.times(), scenes.disc(scenes.distances()), mobile=1)
    frames = (14 * scenes.recorded(scene, 11)).clip(0, 255)
    assert np.mean(frames == 255) > 0.01
    result = fitting.fit_movie(frames, scenes.times(), pixel_size=0.15, symmetry=symmetry)
    assert holds(result, 0.5)
    assert value(result, "mobile_fraction") == pytest.approx(1, abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("stretch", [1, 2], ids=["round", "oval"])
def test_a_steady_flow_is_measured(stretch):
    y, x = np.indices((96, 96)) - 48
    scene = scenes.spread(scenes.times(), scenes.disc(np.hypot(stretch * y, x)), flow=(0.8, -1.2))
    result = fitting.fit_movie(scenes.recorded(scene, 1000), scenes.times(), pixel_size=0.15)
    flow = [result.measured["flow_y"], result.measured["flow_x"]]
    assert flow == pytest.approx([0.12, -0.18], rel=0.05)
    assert value(result) == pytest.approx(0.5, rel=0.02)
    assert codes(result) == []


@pytest.mark.slow
def test_what_a_flow_carries_out_of_view_is_left_out():
    y, x = np.indices((128, 128)) - 64
    t, start = np.arange(-8, 80) * 0.1, scenes.disc(np.hypot(2.5 * y, x), 16)
    scene = scenes.spread(t, start, D=2, mobile=1, flow=(2.6, 2.1))
    result = fitting.fit_movie(scenes.recorded(scene, 5000), t, pixel_size=0.15)
    assert value(result) == pytest.approx(2, rel=0.01)
    assert result.measured["flow_y"] == pytest.approx(0.39, rel=0.02)
    assert result.parameters["D"].standard_error < 0.01


@pytest.mark.slow
def test_a_round_spot_that_refills_from_above_and_below_is_named():
    scene = scenes.gaussian(scenes.times(), scenes.distances(), 3, mobile=1)
    assert "refilling" in codes(
        fitting.fit_movie(scenes.recorded(scene, 1000), scenes.times(), pixel_size=0.15)
    )


@pytest.mark.slow
def test_movies_are_fitted_jointly_and_a_bad_one_fails_alone(tmp_path):
    kinds = ["near edge", "half", "holes"]
    for k, kind in enumerate(kinds):
        tifffile.imwrite(tmp_path / f"{k}.tif", recorded(pixels(kind), 100, k))
    tifffile.imwrite(tmp_path / "3.tif", recorded(pixels("half")[[0] * 20], 100))
    options = {"pixel_size": PIXEL, "frame_interval": cells.INTERVAL}
    alone, joint = (fitting.fit_files(tmp_path, share=share, **options) for share in (None, ["D"]))
    assert [fit.status for fit in joint] == ["ok", "ok", "ok", "failed"]
    assert {(value(fit), fit.shared) for fit in joint[:3]} == {(value(joint[0]), ("D",))}
    assert len({value(fit, "mobile_fraction") for fit in joint[:3]}) == 3
    assert min(map(value, alone[:3])) < value(joint[0]) < max(map(value, alone[:3]))
    errors = [fit.parameters["D"].standard_error for fit in (joint[0], *alone[:3])]
    assert errors[0] < np.median(errors[1:])
    assert holds(joint[0], D)


@pytest.mark.slow
def test_movies_that_disagree_widen_a_joint_interval(tmp_path):
    for own_D in (1.0, 2.0):
        scene = cells.in_pixels(cells.expected(KINDS["near edge"], own_D))
        tifffile.imwrite(tmp_path / f"{own_D:g}.tif", recorded(scene, 100))
    first, _ = fitting.fit_files(
        tmp_path, share=True, pixel_size=PIXEL, frame_interval=cells.INTERVAL
    )
    assert holds(first, 1.0)
    assert holds(first, 2.0)
    assert "structured_residuals" in codes(first)


@pytest.mark.slow
def test_the_scan_solver_works_in_a_cells_own_shape():
    frames = recorded(pixels("holes"))
    modal, scan = fit(frames), fit(frames, solver="scan")
    assert scan.settings["solver"] == "scan"
    # Explicit steps make every rate a little too high, so the two cannot agree exactly.
    assert 0.999 < value(scan) / value(modal) < 1 - 1e-6


@pytest.mark.slow
def test_rings_are_fitted_jointly_too(tmp_path):
    scene = scenes.gaussian(scenes.times(), scenes.distances(), 3)
    for seed in range(2):
        tifffile.imwrite(tmp_path / f"{seed}.tif", scenes.recorded(scene, 2000, seed=seed))
    options = {"pixel_size": scenes.PIXEL, "frame_interval": scenes.INTERVAL, "geometry": "ball"}
    first, second = fitting.fit_files(tmp_path, share=True, **options)
    assert value(first) == value(second) == pytest.approx(0.5, rel=0.01)


@pytest.mark.slow
def test_foci_are_taken_for_binding_sites_where_the_noise_hides_it():
    # So dim a bleach may pass for that of one focus, unless the cell's own shape is asked for.
    fits = [fit(recorded(pixels("foci"), 5, seed), symmetry="none") for seed in range(8)]
    assert np.median([value(f) for f in fits]) == pytest.approx(D, rel=0.1)
    assert all(f.parameters["D"].low < 0.85 * value(f) for f in fits)


@pytest.mark.slow
def test_a_bleached_bead_of_a_neurite_is_no_droplet():
    scene = cells.in_pixels(cells.expected(cells.KINDS["beads"]))
    # Under this noise the bead passes for a circle.
    result = fitting.fit_movie(cells.recorded(scene, 60, 196), cells.T, pixel_size=cells.PIXEL)
    assert not result.warnings
    assert result.parameters["D"].value == pytest.approx(cells.D, rel=0.12)


def test_the_stiffness_holds_the_energy_of_a_slope():
    """∫ ρ m w |∇u|² for u = x, across the 8 × 9 faces of a block of 8 × 10 nodes."""
    nodes = np.pad(np.ones((8, 10), bool), 2)
    mesh = SimpleNamespace(density=np.full(nodes.shape, 3.0), dx=0.5)
    u, even = (0.5 * np.indices(nodes.shape)[1])[nodes], np.ones(nodes.shape)
    assert u @ stiffness(mesh, nodes, 0.2 * even) @ u == pytest.approx(3 * 0.2 * 72)
    weights = np.indices(nodes.shape)[1] - 7.5  # Its mean over the faces is -1.
    assert u @ stiffness(mesh, nodes, even, weights) @ u == pytest.approx(-3 * 72)
