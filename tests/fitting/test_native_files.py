"""Each maker's format gives its own stamps, pixel size and bleach."""

import re
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import native_files as write
import numpy as np
import pytest
import scenes
import tifffile
from checks import codes, value
from PIL import Image
from pylibCZIrw import czi
from scenes import BEFORE, INTERVAL, PIXEL

import fitting
from fitting import InputError, Reading
from fitting._read.movies import experiments, nikon, olympus
from fitting._read.movies.formats import open_movies
from fitting._read.search import find_sources

# Fast and then slow, so that no nominal interval gives the right D.
TIMES = np.append(scenes.times(20), 4.75 + np.arange(1, 21) * 1.0)
STAMPS = TIMES + 100


def movie(D=0.5, seed=0, delay=0.0):
    return scenes.recorded(
        scenes.spread(TIMES + delay, scenes.disc(scenes.distances()), D=D), seed=seed
    )


@pytest.fixture(scope="module")
def frames():
    return movie()


@pytest.fixture(scope="module")
def same(frames):
    found = value(fitting.fit_movie(frames, TIMES, pixel_size=PIXEL))
    assert found == pytest.approx(0.5, rel=0.04)
    return pytest.approx(found, rel=1e-4)


def stacks_in(path, **options):
    """The frames and the stack of each movie."""
    (source,) = find_sources([str(path)]).sources
    with open_movies(source, Reading(**options)) as found:
        return [(np.array([s[k] for k in range(len(s))]), s) for _, s in found.stacks]


def ome(path, frames, stamps=None, **more):
    planes = {} if stamps is None else {"Plane": {"DeltaT": list(stamps)}}
    tifffile.imwrite(path, frames, metadata={"axes": "TYX", "PhysicalSizeX": PIXEL} | planes | more)
    return path


@pytest.mark.parametrize("suffix", ["czi", "oif", "stk"])
def test_frames_stamps_and_pixel_size(tmp_path, frames, suffix):
    path = getattr(write, f"write_{suffix}")(tmp_path / f"m.{suffix}", frames, PIXEL, STAMPS)
    ((images, stack),) = stacks_in(path)
    assert np.array_equal(images, frames)
    assert np.diff(stack.times.seconds) == pytest.approx(np.diff(TIMES))
    assert stack.pixel_size[:2] == pytest.approx((PIXEL, PIXEL))


@pytest.mark.parametrize(
    ("name", "options", "times", "pixel"),
    [
        ("Airyscan.czi", {}, [0, 0.5233, 1.0467], 0.043929),
        ("LLS7_small.czi", {"plane": 1}, [0, 90.038], 0.144992),
        ("cluster.nd2", {"plane": 1}, np.subtract([0.445, 11.086, 21.740], 0.445), 0.167809),
        ("testdata_2channel_xz.lif", {}, np.arange(20) * 0.53, 0.140280),
    ],
)
def test_real_files(shared, name, options, times, pixel):
    ((_, stack),) = stacks_in(shared / "native" / name, channel=1, **options)
    assert stack.times.seconds - stack.times.seconds[0] == pytest.approx(times, abs=2e-3)
    assert stack.pixel_size[0] == pytest.approx(pixel, abs=1e-6)


def test_the_bleach_event_gives_the_delay_and_its_region_the_radius(tmp_path):
    frames = movie(delay=0.1)
    circle = (scenes.CENTRE[1] + 0.5, scenes.CENTRE[0] + 0.5, 12)
    path = write.write_czi(tmp_path / "m.czi", frames, PIXEL, STAMPS, (99.8, 99.9), circle)
    (fit,) = fitting.fit_files(path)
    assert fit.settings["delay"] == pytest.approx(0.1)
    assert fit.settings["radius"] == pytest.approx(12 * PIXEL, rel=0.03)
    assert value(fit) == pytest.approx(0.5, rel=0.04)
    assert codes(fit) == []
    assert fitting.fit_files(path, delay=0)[0].settings["delay"] == 0


def test_an_event_and_a_region_that_the_images_contradict(tmp_path, frames, same):
    path = write.write_czi(tmp_path / "m.czi", frames, PIXEL, STAMPS, (103.0, 103.1), (9, 9, 5))
    (fit,) = fitting.fit_files(path)
    assert (value(fit), codes(fit)) == (same, ["doubtful_stamps"])
    assert "Not used: the file's bleach regions" in " ".join(fit.notes)


X, Y = scenes.CENTRE[1] + 0.5, scenes.CENTRE[0] + 0.5
SPOT = write.shape("Circle", "spot", CenterX=X, CenterY=Y, Radius=12)
AROUND = write.shape("Rectangle", "around", Left=X - 35, Top=Y - 35, Width=70, Height=70)
WITHIN = write.shape("Polygon", "within", Points=f"{X - 8},{Y} {X},{Y - 8} {X + 8},{Y} {X},{Y + 8}")
ROLES = '<RegionItem Key="spot" IsForBleach="true"/><RegionItem Key="within" IsForBleach="false"/>'
# Half of the same circle as two Bézier curves, and half as two straight sides.
CURVES = [(-12, -6.63), (-6.63, -12), (0, -12), (6.63, -12), (12, -6.63), (12, 0)]
MARKUP = f"M{X - 12},{Y}C{' '.join(f'{X + a},{Y + b}' for a, b in CURVES)}L{X},{Y + 12}z"
PATH = f"<BleachRegionGeometryString>{MARKUP}</BleachRegionGeometryString>"


@pytest.mark.parametrize(
    ("shapes", "more", "area"),
    [
        ([AROUND, SPOT], "", np.pi * 144),
        ([WITHIN, AROUND], "", 128),
        ([WITHIN, SPOT], ROLES, np.pi * 144),
        ([AROUND], PATH, (np.pi / 2 + 1) * 144),
        ([AROUND], "", None),
        ([WITHIN], ROLES, None),
    ],
)
def test_a_drawn_shape_is_the_bleach_only_if_the_file_or_the_images_say_so(
    tmp_path, frames, shapes, more, area
):
    path = write.write_czi(tmp_path / "m.czi", frames, PIXEL, STAMPS, shapes=shapes, more=more)
    (source,) = fitting.list_inputs(path)[0]
    (preview,) = source.preview()
    notes = " ".join(preview.notes)
    assert ("Drawn regions: spot" in notes) == bool(area)
    ((_, stack),) = stacks_in(path)
    areas = [outline(frames.shape[1:]).sum() for outline in stack.bleached_regions]
    assert area is None or pytest.approx(area, rel=0.07) in areas


@pytest.mark.parametrize("packing", ["uncompressed:", "zstd0:", "zstd1:PreProcess=HiLoByteUnpack"])
@pytest.mark.parametrize("colours", [1, 3])
def test_czi_scenes_of_several_tiles_are_pieced_together(tmp_path, packing, colours):
    tiles = np.random.default_rng(0).integers(0, 4000, (3, 2, 2, 20, 24, colours), np.uint16)
    path = tmp_path / "m.czi"
    with czi.create_czi(str(path), compression_options=packing) as file:
        for t, scene, k in np.ndindex(tiles.shape[:3]):
            corner = (100 * scene + 20 * k - 7, 5 * k)
            file.write(tiles[t, scene, k], location=corner, plane={"T": t}, scene=scene)
    red = np.zeros((3, 2, 25, 44))
    red[..., :20, :24], red[..., 5:, 20:] = tiles[:, :, 0, ..., -1], tiles[:, :, 1, ..., -1]
    found = [images for images, _ in stacks_in(path, channel=1)]
    np.testing.assert_array_equal(found, red.swapaxes(0, 1))


@pytest.mark.parametrize("name", ["Airyscan.czi", "LLS7_small.czi"])
def test_real_czi_pixels_are_those_that_zeiss_reads(shared, name):
    ((images, _),) = stacks_in(shared / "native" / name, channel=2, plane=1)
    with czi.open_czi(str(shared / "native" / name)) as file:
        np.testing.assert_array_equal(images[1], file.read(plane={"T": 1, "C": 1, "Z": 0})[..., 0])


@pytest.mark.parametrize("date", ["", "2023-03-15T10:00:00Z"])
def test_czi_stamps_that_count_days(tmp_path, frames, date):
    more = f"<Image><AcquisitionDateAndTime>{date}</AcquisitionDateAndTime></Image>"
    days = 45_000.4 + TIMES / 86_400
    for stamps in (days, *([45_000.4 + TIMES] if not date else [40_000 + TIMES])):
        ((_, stack),) = stacks_in(
            write.write_czi(tmp_path / f"{stamps[-1]}.czi", frames, PIXEL, stamps, more=more)
        )
        np.testing.assert_allclose(np.diff(stack.times.seconds), np.diff(TIMES), atol=1e-5)


def test_a_czi_is_cut_to_the_rectangle_that_was_scanned(tmp_path, frames):
    scanned = write.shape(
        "Rectangle", Left=10, Top=4, Width=frames.shape[2], Height=frames.shape[1]
    )
    padded = np.pad(frames, [(0, 0), (4, 9), (10, 0)])
    path = write.write_czi(tmp_path / "m.czi", padded, PIXEL, STAMPS, shapes=[scanned])
    np.testing.assert_array_equal(stacks_in(path)[0][0], frames)


@pytest.mark.parametrize(
    "names", [("cell before drug", "cell after drug"), ("WT", "WT"), ("pre", "bleach")]
)
def test_whole_experiments_are_not_joined_by_their_names(tmp_path, frames, names):
    series = [(names[0], frames, STAMPS), (names[1], frames[:-1], STAMPS[:-1] + 900)]
    found = stacks_in(write.write_lif(tmp_path / "m.lif", {"day": series}, PIXEL))
    assert [len(images) for images, _ in found] == [len(frames), len(frames) - 1]


def test_leica_frames_of_the_bleach_may_be_listed_first_or_be_missing(tmp_path, frames):
    pre = ("FRAP Pre", frames[BEFORE - 2 : BEFORE], STAMPS[BEFORE - 2 : BEFORE])
    flash = ("FRAP Bleach", np.full((2, 16, 16), 4095), np.array([99.8, 99.85]))
    post = ("FRAP Pb1", frames[BEFORE:], STAMPS[BEFORE:])
    for series, words in [
        ([flash, pre, post], "ended 0.1 s before"),
        ([pre, post], "Delay: unknown"),
    ]:
        path = write.write_lif(tmp_path / f"{len(series)}.lif", {"FRAP": series}, PIXEL)
        (preview,) = fitting.list_inputs(path)[0][0].preview()
        assert words in " ".join(preview.notes)


def test_a_bleach_that_follows_its_own_first_frames_stays_there():
    names = ["Pre 1", "Bleach 1", "Pre 2", "Bleach 2", "Pb 2"]
    unstamped = [SimpleNamespace(name=name, stamps=lambda *_: np.zeros(0)) for name in names]
    assert experiments._with_bleaches_in_place(unstamped) == unstamped


def test_each_czi_scene_has_the_stamps_of_its_own_tiles(tmp_path, frames):
    count, lag = 6, 0.04
    path = write.write_czi(tmp_path / "m.czi", frames[:count], PIXEL, STAMPS[:count], scenes=2)
    moments = iter(
        b"<AcquisitionTime>2024-05-06T10:00:%06.3f</AcquisitionTime>" % (since + scene * lag * k)
        for k, since in enumerate(STAMPS[:count] - STAMPS[0], 1)
        for scene in range(2)
    )
    # Zeiss's library writes no times, so they take the place of a tag that it does write.
    tag = re.compile(rb"<RetilingId>.{36}</RetilingId>")
    path.write_bytes(tag.sub(lambda found: next(moments).ljust(len(found[0])), path.read_bytes()))
    first, second = (stack.times.seconds for _, stack in stacks_in(path))
    np.testing.assert_allclose(np.diff(second) - np.diff(first), lag, atol=1e-5)


@pytest.mark.parametrize(
    ("events", "bleach"),
    [
        ({2.1: "Begin", 2.4: "Sequential", 3.3: "Sequential", 3.6: "End", 8: "Begin"}, (2.1, 3.6)),
        ({2.1: "HV=0", 2.15: "Begin", 2.16: "End", 2.8: "HV restored"}, (2.1, 2.8)),
        ({2.1: "Sequential", 2.4: "Sequential", 5.5: "Sequential"}, (2.1, 2.4)),
    ],
)
def test_nikons_events(events, bleach):
    records = [{"Time [s]": float(k), "Index": k} for k in range(10)]
    for time, words in events.items():
        lead = "StandardPMT(All Ch)" if "HV" in words else "Stimulation Phase "
        records.append({"Time [s]": time, "Events": lead + words, "Index": np.nan})
    assert nikon._stimulations(records) == [bleach]


def test_each_position_has_its_own_stamps(shared):
    found = stacks_in(shared / "native/two-positions.ome.tif")
    starts = np.array([stack.times.seconds[:2] for _, stack in found])
    np.testing.assert_allclose(starts, [[1.348, 5.264], [1.891, 5.810]], atol=1e-3)


def test_a_real_olympus_file(shared):
    with olympus.open_series(shared / "native/still.oib") as (series,):
        assert series.read({"C": 0}).mean() == pytest.approx(22.25087, abs=1e-5)
        assert series.pixel_size[0] == pytest.approx(0.177, abs=5e-4)


def test_a_pixel_of_exactly_one_micron_is_doubted(tmp_path, frames):
    path = ome(tmp_path / "m.ome.tif", frames, STAMPS, PhysicalSizeX=1.0)
    for options, doubts in [({}, ["placeholder_pixel"]), ({"pixel_size": PIXEL}, [])]:
        (preview,) = fitting.list_inputs(path, **options)[0][0].preview()
        assert codes(preview) == doubts


def test_a_fault_of_the_reader_is_not_blamed_on_the_file(tmp_path, frames, monkeypatch):
    path = write.write_lif(tmp_path / "m.lif", {"day": [("a", frames, STAMPS)]}, PIXEL)
    monkeypatch.delattr("liffile.LifFile")
    with pytest.raises(InputError, match=r"reader failed .* may be sound"):
        fitting.fit_files(path)


@pytest.mark.slow
def test_a_leica_project_gives_one_result_for_each_experiment(tmp_path):
    def experiment(frames, start):
        parts = {"FRAP Pre": slice(BEFORE), "FRAP Pb1": slice(BEFORE, 25), "Pb2": slice(25, None)}
        series = [(name, frames[part], STAMPS[part] + start) for name, part in parts.items()]
        flash = ("FRAP Bleach", np.full((2, 16, 16), 4095), start + np.array([99.8, 99.85]))
        return [series[0], flash, *series[1:]]

    folders = {
        "FRAP_001": experiment(movie(0.5, 0, 0.1), 0),
        "FRAP_002": experiment(movie(1.0, 1, 0.1), 500),
    }
    path = write.write_lif(tmp_path / "day.lif", folders, PIXEL)
    first, second = fitting.fit_files(path)
    assert (first.name, second.name) == ("day: FRAP_001", "day: FRAP_002")
    assert first.settings["delay"] == pytest.approx(0.1, abs=2e-3)
    assert (value(first), value(second)) == pytest.approx((0.5, 1.0), rel=0.04)


@pytest.mark.parametrize("suffix", ["czi", "lif", "nd2", "oib", "stk", "lsm"])
def test_a_damaged_file_is_called_so(tmp_path, suffix):
    (tmp_path / f"m.{suffix}").write_bytes(bytes(range(256)) * 20)
    with pytest.raises(InputError, match="damaged"):
        fitting.fit_files(tmp_path / f"m.{suffix}")


def test_stamps_beat_the_interval_and_the_conflict_is_a_warning(tmp_path, frames, same):
    (fit,) = fitting.fit_files(ome(tmp_path / "m.ome.tif", frames, STAMPS, TimeIncrement=30))
    assert (value(fit), codes(fit)) == (same, ["doubtful_stamps"])
    assert "0.25 to 1 s apart" in " ".join(fit.notes)


def test_a_flag_that_fits_only_the_first_stamps_is_a_warning(tmp_path, frames):
    path = ome(tmp_path / "m.ome.tif", frames, STAMPS)
    assert "times_overridden" in codes(fitting.fit_files(path, frame_interval=INTERVAL)[0])


def test_dropped_frames_are_a_warning(tmp_path, frames):
    kept = np.r_[:12, 15:45]
    (fit,) = fitting.fit_files(ome(tmp_path / "m.ome.tif", frames[kept], STAMPS[kept]))
    assert value(fit) == pytest.approx(0.5, rel=0.04)
    assert "gap of 1 s after frame 12" in fit.warnings[0].message


def test_a_missing_stamp_is_placed_and_corrupt_ones_are_refused(tmp_path, frames):
    stamps = np.where(np.arange(45) == 9, 0, STAMPS)
    ((_, stack),) = stacks_in(ome(tmp_path / "m.ome.tif", frames, stamps))
    assert stack.times.seconds == pytest.approx(STAMPS)
    assert "Frame 10 has no time stamp" in stack.times.warnings[0].message
    with pytest.raises(InputError, match=r"corrupt.*--frame-interval"):
        fitting.fit_files(ome(tmp_path / "m.ome.tif", frames, STAMPS * 1e300))


def test_stamps_that_fiji_lists_in_its_notes(tmp_path, frames):
    notes = "\n".join(f"timestamp #{k + 1:02} = {t}" for k, t in enumerate(STAMPS))
    metadata = {"axes": "TYX", "finterval": np.diff(STAMPS).mean(), "Info": notes}
    tifffile.imwrite(tmp_path / "m.tif", frames, imagej=True, metadata=metadata)
    assert stacks_in(tmp_path / "m.tif")[0][1].times.seconds == pytest.approx(STAMPS)


def test_each_length_and_time_has_its_own_unit(tmp_path, frames):
    path = ome(tmp_path / "m.ome.tif", frames, PhysicalSizeY=150, PhysicalSizeYUnit="nm")
    assert stacks_in(path)[0][1].pixel_size[:2] == pytest.approx((PIXEL, PIXEL))
    metadata = {"axes": "TYX", "finterval": 250_000, "tunit": r"\u00B5s"}
    tifffile.imwrite(tmp_path / "m.tif", frames, imagej=True, metadata=metadata)
    assert stacks_in(tmp_path / "m.tif")[0][1].times.seconds[1] == pytest.approx(INTERVAL)


def test_series_are_joined_by_their_stamps_and_positions_kept_apart(tmp_path, frames):
    with tifffile.TiffWriter(tmp_path / "m.ome.tif") as file:
        for part in (slice(BEFORE), slice(BEFORE, 25), slice(25, None)):
            file.write(
                frames[part], metadata={"axes": "TYX", "Plane": {"DeltaT": list(STAMPS[part])}}
            )
    ((images, stack),) = stacks_in(tmp_path / "m.ome.tif")
    assert np.array_equal(images, frames)
    assert stack.times.seconds == pytest.approx(STAMPS)
    with tifffile.TiffWriter(tmp_path / "two.ome.tif") as file:
        for own in (frames, frames[:, ::-1]):
            file.write(own, metadata={"axes": "TYX", "Plane": {"DeltaT": list(STAMPS)}})
    assert [len(images) for images, _ in stacks_in(tmp_path / "two.ome.tif")] == [45, 45]


def test_an_ome_tiff_in_several_files_is_one_movie(tmp_path, frames):
    listed = "".join(
        f'<TiffData FirstT="{15 * k}" PlaneCount="15"><UUID FileName="m{k}.ome.tif">urn:uuid:{k}'
        "</UUID></TiffData>"
        for k in range(3)
    )
    for k, part in enumerate(np.split(frames, 3)):
        header = (
            f'<?xml version="1.0"?><OME xmlns="urn:ome" UUID="urn:uuid:{k}"><Image ID="Image:0">'
            '<Pixels ID="Pixels:0" DimensionOrder="XYCZT" Type="uint16" SizeX="96" SizeY="96" '
            f'SizeC="1" SizeZ="1" SizeT="45">{listed}</Pixels></Image></OME>'
        )
        tifffile.imwrite(tmp_path / f"m{k}.ome.tif", part, description=header, metadata=None)
    ((images, _),) = stacks_in(tmp_path)
    assert np.array_equal(images, frames)


def test_channels_and_positions_in_file_names(tmp_path, frames):
    for k, frame in enumerate(frames[:8]):
        for position, channel in np.ndindex(2, 2):
            name = f"run_s{position + 1}_t{k:02}_{('GFP', 'RFP')[channel]}.tif"
            tifffile.imwrite(tmp_path / name, frame + 10 * position + channel)
    with pytest.raises(InputError, match=r"GFP, RFP.*--channel"):
        stacks_in(tmp_path)
    first, second = (images for images, _ in stacks_in(tmp_path, channel=2))
    assert np.array_equal(first, frames[:8] + 1)
    assert np.array_equal(second, frames[:8] + 11)


def test_bitmaps_keep_all_their_bits_and_names_give_the_time_of_day(tmp_path, frames):
    import imagecodecs

    for kind in ("bmp", "png"):
        (tmp_path / kind).mkdir()
    for k, frame in enumerate(frames[:6]):
        Image.fromarray(frame.astype(np.uint8)).save(tmp_path / f"bmp/14-59-{50 + k}.bmp")
        deep = imagecodecs.png_encode(np.dstack([frame + 1000] * 3))
        (tmp_path / f"png/{k}.png").write_bytes(deep)
    ((images, stack),) = stacks_in(tmp_path / "bmp")
    assert np.array_equal(images, frames[:6])
    assert np.diff(stack.times.seconds) == pytest.approx(np.ones(5))
    assert np.array_equal(stacks_in(tmp_path / "png")[0][0], frames[:6] + 1000)


def test_frames_beside_a_table_are_a_movie(tmp_path, frames):
    for k, frame in enumerate(frames[:6]):
        tifffile.imwrite(tmp_path / f"frame{k}.tif", frame)
    (tmp_path / "results.csv").write_text("time,mean\n0,1\n")
    assert sorted(s.kind for s in find_sources([str(tmp_path)]).sources) == ["movie", "table"]


def test_a_damaged_file_in_one_thread_does_not_taint_another(tmp_path, frames):
    sound, cut = ome(tmp_path / "a.ome.tif", frames[:8]), tmp_path / "b.tif"
    tifffile.imwrite(cut, frames[:8], imagej=True, metadata={"axes": "TYX"})
    cut.write_bytes(cut.read_bytes()[:100_000])

    def is_read(path):
        try:
            return bool(stacks_in(path))
        except InputError:
            return False

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(is_read, [sound, cut] * 100)) == [True, False] * 100


def test_a_background_that_lies_on_the_sample_is_not_subtracted(frames, same):
    corner = np.zeros(frames.shape[1:], bool)
    corner[:12, :12] = True
    fit = fitting.fit_movie(frames, TIMES, pixel_size=PIXEL, roi={"background": corner})
    assert value(fit) == same
    assert "so no background" in " ".join(fit.notes)
