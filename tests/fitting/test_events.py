"""A recording is a timeline, and what holds no information changes no result."""

import bodies
import numpy as np
import protocols
import pytest
import tifffile
from checks import codes, value
from protocols import BEFORE, INTERVAL, PIXEL, curve, light, recorded, write_table
from scipy import ndimage

import fitting
from fitting._report.fit_charts import curve_chart


def t_half(fit):
    return fit.derived["t_half"].value


def kinds(fit):
    return [(event.kind, event.frame) for event in fit.events]


def fit_frames(frames, **options):
    return fitting.fit_movie(frames, INTERVAL * np.arange(len(frames)), pixel_size=PIXEL, **options)


def fit_file(tmp_path, frames, **options):
    tifffile.imwrite(tmp_path / "movie.tif", frames)
    options = {"frame_interval": INTERVAL, "pixel_size": PIXEL} | options
    return fitting.fit_files(tmp_path / "movie.tif", **options)


@pytest.mark.parametrize("seed", range(4))
def test_what_follows_a_stretch_changes_nothing_in_it(tmp_path, seed):
    rng = np.random.default_rng(seed)
    end, half, mobile = rng.integers(50, 80), rng.uniform(2, 6), rng.uniform(0.6, 1)
    plain = 1000 * curve(t_half=half, mobile=mobile)
    later = np.arange(len(plain)) >= end
    sequels = {
        "bleach": 1000 * curve(bleaches=(10, end), t_half=half, mobile=mobile),
        "jump": plain * (1 + rng.choice([-1, 1]) * rng.uniform(0.15, 0.3) * later),
    }
    (alone,) = fitting.fit_files(write_table(tmp_path / "a.csv", seed, spot=plain[:end]))
    for kind, spot in sequels.items():
        first = fitting.fit_files(write_table(tmp_path / "a.csv", seed, spot=spot))[0]
        assert (first.parameters, first.derived) == (alone.parameters, alone.derived)
        assert kinds(first) == [("bleach", 11), (kind, end + 1)]
        assert kind in [mark.label for mark in curve_chart(first, first.curve).marks]
        as_array = fitting.fit_curve(np.arange(120) - 10, spot + rng.normal(0, 3, 120))
        assert (len(as_array.curve.times), t_half(as_array)) == (end, pytest.approx(half, rel=0.1))


def test_a_train_gives_a_result_for_each_bleach_and_counts_once(tmp_path):
    for seed in range(3):
        write_table(tmp_path / f"c{seed}.csv", seed, spot=1000 * curve(160, (10, 60, 110)))
    run = fitting.fit_files(tmp_path)
    assert [fit.labels["bleach"] for fit in run] == ["1", "2", "3"] * 3
    assert list(map(t_half, run)) == pytest.approx([5] * 9, rel=0.05)
    assert fitting.summarise(run, "t_half").cells == 3
    assert [own.cells.max() for own in fitting.mean_curves(run)] == [3]
    assert fitting.Fit.from_json(run[1].to_json()).events == run[1].events
    second = fitting.fit_files(tmp_path, only={"bleach": "2"})
    assert (len(second), fitting.summarise(second, "t_half").cells) == (3, 3)


@pytest.mark.parametrize("has_reference", [True, False])
def test_frames_of_a_blinded_detector_are_left_out(tmp_path, has_reference):
    gain = 1 - 0.95 * np.exp(-(np.arange(400) - 10).clip(0) / 1.5) * (np.arange(400) >= 10)
    columns = {"spot": 1000 * curve(400, t_half=50) * gain}
    columns |= {"reference": 800 * gain} if has_reference else {}
    (fit,) = fitting.fit_files(write_table(tmp_path / "a.csv", **columns))
    assert t_half(fit) == pytest.approx(50, rel=0.05)
    assert "blinded" in " ".join(fit.notes)
    assert codes(fit) == ([] if has_reference else ["blinded"])


@pytest.mark.parametrize("dip", [0, 0.3])
def test_recruitment_has_a_half_time_and_a_height(tmp_path, dip):
    since = np.arange(120) - 10
    rise = np.where(since < 0, 1, 2 - (1 + dip) * 0.5 ** (since.clip(0) / 12))
    (table,) = fitting.fit_files(write_table(tmp_path / "a.csv", spot=500 * rise))
    stripe = np.zeros(protocols.CELL.shape)
    stripe[24:29, 15:45] = 1
    gained = (rise - 1)[:, None, None] * (stripe - stripe.sum() / protocols.CELL.sum())
    movie = fit_frames(recorded(protocols.CELL * (1 + gained / gained[-1].max() * (rise[-1] - 1))))
    for fit, frame in ((table, 1), (movie, INTERVAL)):
        assert t_half(fit) == pytest.approx(12 * frame, rel=0.1)
        assert value(fit, "height") == pytest.approx(2, rel=0.05)
        assert "mobile_fraction" not in fit.parameters
        assert "Recruitment" in repr(fit)


def test_a_train_in_a_movie(tmp_path):
    frames = recorded(light(96, (6, 36, 66)))
    run = fit_file(tmp_path, frames)
    assert [value(fit) for fit in run] == pytest.approx([1] * 3, rel=0.06)
    assert [fit.bleach_number for fit in run] == [1, 2, 3]
    assert value(fit_frames(frames)) == pytest.approx(value(run[0]))


@pytest.mark.parametrize("every", [1, 4])
def test_a_flip_movie_gives_the_half_time_of_the_loss(every):
    frames = light(160, range(BEFORE, 160, every))
    rest = frames[
        BEFORE:, protocols.CELL & (ndimage.distance_transform_edt(protocols.SPOT < 0.5) > 6)
    ]
    rest = rest.mean(axis=1)
    fit = fit_frames(recorded(frames))
    assert kinds(fit) in ([("FLIP", 7)], [("FLIP", 8)])
    assert fit.derived["t_half"].low < INTERVAL * np.argmax(rest < 0.5) < fit.derived["t_half"].high
    assert fit.derived["regained"].value == pytest.approx(1 - rest[-15:].mean(), abs=0.02)


@pytest.mark.parametrize("kind", ["focus", "stage"])
def test_a_jump_ends_the_fit_of_a_movie(kind):
    frames = light(70)
    if kind == "focus":
        frames[45:] *= np.linspace(0.7, 1.3, frames.shape[2])
    else:
        frames[45:] = np.roll(frames[45:], 5, axis=2)
    frames = recorded(frames)
    fit = fit_frames(frames)
    assert kinds(fit) == [("bleach", 7), ("jump", 46)]
    assert value(fit) == pytest.approx(value(fit_frames(frames[:45])), rel=0.01)


def test_an_activation_in_a_dark_cell():
    frames = recorded(light(60, activation=True))
    fit = fit_frames(frames, photoactivation=True)
    assert (value(fit), codes(fit)) == (pytest.approx(1, rel=0.06), [])
    with pytest.raises(fitting.InputError, match=r"brightens at frame 7.*--photoactivation"):
        fit_frames(frames)


def test_a_frame_or_a_spot_that_the_images_contradict():
    frames = recorded(light(40))
    elsewhere = np.zeros(frames.shape[1:], bool)
    elsewhere[24:32, 44:52] = True
    for options, words in [
        ({"bleach_frame": 9}, "at frame 7"),
        ({"bleach_frame": 3}, "at frame 7"),
        ({"bleach_frame": 30}, "at frame 7"),
        ({"roi": {"spot": elsewhere}}, "x = 25, y = 26"),
    ]:
        try:
            said = " ".join(warning.message for warning in fit_frames(frames, **options).warnings)
        except fitting.InputError as error:
            said = str(error)
        assert words in said
        assert "jufdm failed" not in said


@pytest.mark.parametrize("gain", [1, 0.37])
def test_saturation_before_the_bleach_alone_is_a_warning(gain):
    frames = recorded(light(40) * (1 + 2 * protocols.SPOT) * 3).clip(max=4095)
    assert (frames[BEFORE] < 4095).all()
    assert "saturated" in codes(fit_frames(frames * gain))


def with_shifting_border(frames):
    frames = np.pad(frames, [(0, 0), (3, 3), (3, 3)], "reflect")
    for k, frame in enumerate(frames):
        frame[: 3 * k // len(frames)] = frame[:, -1 - 2 * k // len(frames) :] = 0
    return frames


def with_blank_corners(frames):
    rows, columns = np.indices(frames.shape[1:])
    return frames * (np.minimum(rows + columns / 4, rows[::-1] + columns[:, ::-1] / 4) > 4)


CHANGES = {
    "border": lambda frames: np.pad(frames, [(0, 0), (2, 5), (4, 3)]),
    "NaN": lambda frames: np.pad(1.0 * frames, [(0, 0), (2, 5), (4, 3)], constant_values=np.nan),
    "shifting border": with_shifting_border,
    "corners": with_blank_corners,
    "crop": lambda frames: frames[:, 1:, :-3],
    "mirror": lambda frames: frames[:, :, ::-1],
    "turn": lambda frames: np.rot90(frames, axes=(1, 2)),
    "gain": lambda frames: 0.37 * frames,
}


BODIES = {
    "cell": lambda: recorded(light(40)),
    "thread": lambda: recorded(bodies.thread(turn=0.4, frame=(72, 96))),
    "foci": lambda: recorded(bodies.foci()),
}


@pytest.mark.parametrize("kind", BODIES)
def test_what_holds_no_information_changes_no_result(kind):
    frames = BODIES[kind]()
    plain = fit_frames(frames)
    for name, change in CHANGES.items():
        fit = fit_frames(change(frames))
        figures = [(value(own), t_half(own)) for own in (fit, plain)]
        assert figures[0] == pytest.approx(figures[1], rel=0.1, nan_ok=kind == "foci"), name
        regained = [own.derived["regained"].value for own in (fit, plain)]
        assert regained[0] == pytest.approx(regained[1], abs=0.03), name


def test_a_place_is_given_in_the_pixels_of_the_file():
    frames = CHANGES["border"](recorded(light(40)))
    assert any("x = 29.0" in note or "x = 28.9" in note for note in fit_frames(frames).notes)


@pytest.mark.parametrize(("geometry", "dimensions"), [("plane", 2), ("line", 1)])
def test_a_line_scan(tmp_path, geometry, dimensions):
    t = (np.arange(400)[:, None] - 40) * 0.002
    variance = 0.25 + 2 * 5 * t.clip(0)
    dip = (0.25 / variance) ** (dimensions / 2) * np.exp(
        -((np.arange(200) * 0.1 - 9) ** 2) / 2 / variance
    )
    image = np.random.default_rng(0).poisson(400 * (1 - 0.7 * dip * (t >= 0))).astype(np.uint16)
    flags = {"frame_interval": 0.002, "pixel_size": 0.1}
    for lines in (image, image[:, None]):
        (fit,) = fit_file(tmp_path, lines, line_scan=True, **flags)
        assert (value(fit), fit.settings["geometry"]) == (pytest.approx(5, rel=0.08), geometry)
        assert ("1D-uFDM" if geometry == "plane" else "1D-FDM") in " ".join(fit.notes)
        with pytest.raises(fitting.InputError, match="--line-scan"):
            fit_file(tmp_path, lines, **flags)


def test_a_blinded_detector_in_a_movie():
    gain = 1 - 0.7 * np.exp(-(np.arange(80) - BEFORE).clip(0) / 1.5) * (np.arange(80) >= BEFORE)
    fit = fit_frames(recorded(light(80) * gain[:, None, None]))
    assert "blinded" in dict(kinds(fit))
    assert value(fit) == pytest.approx(1, rel=0.1)


def test_a_step_of_the_laser_is_no_bleach():
    frames = light(60, bleaches=()) * np.where(np.arange(60) < 10, 1, 0.93)[:, None, None]
    with pytest.raises(fitting.InputError, match="No bleach"):
        fit_frames(recorded(frames))


def test_bleaches_too_close_to_measure_apart_are_one(tmp_path):
    spot = 1000 * curve(120, (10, 14))
    (fit,) = fitting.fit_files(write_table(tmp_path / "a.csv", 0, spot=spot))
    assert kinds(fit) == [("bleach", 15)]
    assert t_half(fit) == pytest.approx(5, rel=0.05)


def test_noise_on_the_steep_start_of_a_recovery_is_no_jump(tmp_path):
    spot = 1000 * curve()
    spot[15:] += 0.06 * np.ptp(spot)
    (fit,) = fitting.fit_files(write_table(tmp_path / "a.csv", 0, spot=spot))
    assert kinds(fit) == [("bleach", 11)]


def test_what_came_back_while_the_detector_was_blinded_counts(tmp_path):
    gain = np.where((np.arange(120) >= 10) & (np.arange(120) < 13), 0.5, 1)
    columns = {"spot": 1000 * curve(t_half=10) * gain, "reference": 800 * gain}
    (fit,) = fitting.fit_files(write_table(tmp_path / "a.csv", **columns))
    assert fit.settings["delay"] == 3
    assert fit.parameters["depth"].value == pytest.approx(1 - curve()[10], abs=0.03)
