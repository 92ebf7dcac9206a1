import datetime as dt
import functools
import json
import struct
import tracemalloc

import native_files
import numpy as np
import pytest
import roifile
import scenes
import tifffile
from checks import codes, value
from PIL import Image
from scenes import INTERVAL, PIXEL

import fitting
from fitting import InputError
from fitting._projects.arguments import SHEET, write_sample_sheet
from fitting._projects.corrections import Corrections
from fitting._projects.work import Work
from fitting._read.movies import czi
from fitting._read.movies.rois import read_regions

FLAGS = {"pixel_size": PIXEL, "frame_interval": INTERVAL}
OME = {"PhysicalSizeX": 150, "PhysicalSizeXUnit": "nm"}


@pytest.fixture(scope="module")
def frames():
    return scenes.plain_movie()


@pytest.fixture(scope="module")
def same(frames):
    return pytest.approx(
        value(fitting.fit_movie(frames, scenes.times(), pixel_size=PIXEL)), rel=1e-5
    )


def D_of(path, **options):
    (result,) = fitting.fit_files(path, **options)
    return value(result)


def imagej(path, frames, axes="TYX", **options):
    metadata = {"axes": axes, "unit": "um", "finterval": INTERVAL}
    tifffile.imwrite(
        path, frames, imagej=True, resolution=(1 / PIXEL,) * 2, metadata=metadata, **options
    )
    return path


def layered(frames):
    """TZCYX, with the movie in the second plane and third channel."""
    stack = np.zeros((len(frames), 2, 3, *frames.shape[1:]), np.uint16)
    stack[:, 1, 2] = frames
    return stack


@pytest.mark.parametrize(
    "options", [{}, {"axes": "ZYX"}, {"compression": "lzw"}, {"truncate": True}, {"byteorder": ">"}]
)
def test_imagej(tmp_path, frames, same, options):
    assert D_of(imagej(tmp_path / "m.tif", frames, **options)) == same


def test_ome_with_an_interval_or_stamps(tmp_path, frames, same):
    path, count = tmp_path / "m.ome.tif", len(frames)
    even = {"axes": "TYX", "TimeIncrement": 250, "TimeIncrementUnit": "ms", **OME}
    tifffile.imwrite(path, frames, metadata=even, compression="zlib")
    assert D_of(path) == same
    stamps = {"DeltaT": list(np.repeat(np.arange(count) * INTERVAL, 6))}
    stamped = {"axes": "TZCYX", "TimeIncrement": 9, "Plane": stamps, **OME}
    tifffile.imwrite(path, layered(frames), metadata=stamped, photometric="minisblack")
    assert D_of(path, channel=3, plane=2) == same


def test_lsm(tmp_path, frames, same):
    """Zeiss's layout: a thumbnail after each frame, and a block of facts in a tag."""
    facts = np.zeros((), tifffile.TIFF.CZ_LSMINFO)
    sizes = {"X": 96, "Y": 96, "Z": 1, "Channels": 3, "Time": len(frames)}
    known = {f"Dimension{axis}": size for axis, size in sizes.items()}
    known |= {"MagicNumber": 0x0400494C, "StructureSize": facts.itemsize, "ScanType": 3}
    known |= {"VoxelSizeX": 1.5e-7, "VoxelSizeY": 1.5e-7, "TimeIntervall": INTERVAL}
    for name, fact in known.items():
        facts[name] = fact
    tags = [(34412, "B", facts.itemsize, facts.tobytes(), True)]
    style = {"photometric": "minisblack", "planarconfig": "separate", "metadata": None}
    with tifffile.TiffWriter(tmp_path / "m.lsm") as file:
        for k, frame in enumerate(frames):
            file.write(np.array([0 * frame, frame, 0 * frame]), extratags=tags * (k == 0), **style)
            file.write(np.zeros((3, 8, 8), np.uint8), subfiletype=1, **style)
    assert D_of(tmp_path / "m.lsm", channel=2) == same


def test_czi_written_by_zeiss_library(tmp_path, frames, same):
    czi = pytest.importorskip("pylibCZIrw.czi")
    path = tmp_path / "m.czi"
    with czi.create_czi(str(path)) as file:
        for k, frame in enumerate(frames):
            for channel, image in enumerate([0 * frame, frame]):
                file.write(image[..., None], plane={"T": k, "C": channel})
        file.write_metadata(scale_x=1.5e-7, scale_y=1.5e-7)
    assert D_of(path, channel=2, frame_interval=INTERVAL) == same
    path.write_bytes(path.read_bytes()[:100_000])
    with pytest.raises(InputError, match="truncated"):
        D_of(path, channel=2, frame_interval=INTERVAL)


def test_channel_and_plane_must_be_chosen(tmp_path, frames, same):
    path = imagej(tmp_path / "m.tif", layered(frames), "TZCYX")
    assert D_of(path, channel=3, plane=2) == same
    for options, cause in [
        ({}, "3 channels"),
        ({"channel": 4}, "3 channels"),
        ({"channel": 3}, "--plane"),
    ]:
        with pytest.raises(InputError, match=cause):
            D_of(path, **options)


def test_pages_added_one_by_one(tmp_path, frames, same):
    for frame in frames:
        tifffile.imwrite(tmp_path / "m.tif", frame, append=True)
    assert D_of(tmp_path / "m.tif", **FLAGS) == same


@pytest.mark.parametrize("kind", ["tif", "png", "green.png", "jpg"])
def test_folder_in_natural_order(tmp_path, frames, same, kind):
    for k, frame in enumerate(frames):
        image = frame if kind in ("tif", "png") else frame.astype(np.uint8)
        image = np.dstack([0 * image, image, 0 * image]) if "green" in kind else image
        Image.fromarray(image).save(tmp_path / f"frame{k}.{kind}", quality=100)
    expected = pytest.approx(same.expected, rel=0.005) if kind == "jpg" else same
    assert D_of(tmp_path, **FLAGS) == expected


def test_folder_timed_by_names_or_date_tags(tmp_path, frames, same):
    named, dated = tmp_path / "named", tmp_path / "dated"
    named.mkdir()
    dated.mkdir()
    for k, frame in enumerate(frames):
        seconds = 10 * (k - 4)
        name = f"{seconds // 60}m{seconds % 60}s" if k > 4 else f"pre {k}"
        tifffile.imwrite(named / f"{name}.tif", frame)
        date = dt.datetime(2020, 1, 1) + dt.timedelta(seconds=seconds)
        tifffile.imwrite(dated / f"{k}.tif", frame, datetime=date)
    tifffile.imwrite(named / "aperture.tif", 0 * frames[0])
    by_date, by_name = fitting.fit_files(tmp_path, pixel_size=PIXEL)
    assert [40 * value(by_name), 40 * value(by_date)] == [same, same]
    assert "aperture.tif" in " ".join(by_name.notes)
    assert codes(by_date) == ["times_from_dates"]


def test_separate_pre_bleach_and_repeat(tmp_path, frames, same, command):
    path, pre = imagej(tmp_path / "m.tif", frames[5:]), imagej(tmp_path / "a.tif", frames[:5])
    out = tmp_path / "out"
    assert command("fit", path, "--pre-bleach", pre, "--out", out)[0] == 0
    assert '"residual":"data:image/png' in (out / "report.html").read_text(encoding="utf-8")
    status, text, _ = command("fit", out / "results.json", "--json")
    assert (status, json.loads(text)["results"][0]["parameters"]["D"]["value"]) == (0, same)


def test_imagej_regions(tmp_path, frames):
    def oval(name, left, top, size):
        box = {"left": left, "top": top, "right": left + size, "bottom": top + size}
        return roifile.ImagejRoi(roitype=roifile.ROI_TYPE.OVAL, name=name, **box)

    movie = frames + 200
    movie[:, :8, :8] = 200
    cell = roifile.ImagejRoi.frompoints([[12, 0], [96, 0], [96, 96], [0, 96], [0, 12]], name="c")
    roifile.roiwrite(tmp_path / "set.zip", [oval("0046-0051", 43, 38, 16), cell])
    roifile.roiwrite(tmp_path / "b.roi", oval("background", 0, 0, 7))
    rois = [tmp_path / "set.zip", tmp_path / "b.roi"]
    (result,) = fitting.fit_files(imagej(tmp_path / "m.tif", movie), roi=rois)
    assert result.settings["radius"] == pytest.approx(8 * PIXEL, rel=0.04)
    assert result.measured["bleach_depth"] == pytest.approx(0.8, abs=0.03)
    assert value(result) == pytest.approx(0.5, rel=0.05)


def test_no_calibration_is_invented(tmp_path, frames):
    path = tmp_path / "m.tif"
    tifffile.imwrite(path, frames, resolution=(300, 300), resolutionunit="inch")
    with pytest.raises(InputError, match=r"--frame-interval.*--pixel-size"):
        D_of(path, model="diffusion")
    tifffile.imwrite(path, frames, imagej=True, metadata={"axes": "TYX", "fps": 7})
    with pytest.raises(InputError, match="--frame-interval"):
        D_of(path, pixel_size=PIXEL)


def test_flags_that_contradict_the_file_win_with_a_warning(tmp_path, frames, same):
    (result,) = fitting.fit_files(
        imagej(tmp_path / "m.tif", frames), pixel_size=0.3, frame_interval=1
    )
    assert value(result) == same
    assert codes(result) == ["times_overridden", "pixel_size_overridden"]


@pytest.mark.parametrize("share", [0, 1e-5, 0.3, 0.9])
@pytest.mark.parametrize("style", ["imagej", "ome", "zlib", "pages", "bare"])
def test_truncated_file(tmp_path, frames, style, share, command):
    path = tmp_path / "m.tif"
    options = {"imagej": {"imagej": True}, "ome": {"ome": True}, "zlib": {"compression": "zlib"}}
    if style in options:
        tifffile.imwrite(path, frames, metadata={"axes": "TYX"}, **options[style])
    for frame in frames[: 0 if style in options else None]:
        tifffile.imwrite(path, frame, append=True, metadata={} if style == "pages" else None)
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    status, _, message = command("fit", path, "--pixel-size", 1, "--frame-interval", 1)
    assert (status, message.count("\n")) == (2, 1)
    assert "truncated" in message


@pytest.mark.parametrize("claim", ["width", "imagej", "ome"])
def test_absurd_header_allocates_nothing(tmp_path, frames, claim):
    path = tmp_path / "m.tif"
    description = {
        "imagej": "ImageJ=1.53\nimages=2000000000\nframes=2000000000\n",
        "ome": '<?xml version="1.0"?><OME><Image><Pixels DimensionOrder="XYCZT" Type="uint16" '
        'SizeX="96" SizeY="96" SizeC="1" SizeZ="1" SizeT="900000000">'
        "<TiffData/></Pixels></Image></OME>",
    }
    tifffile.imwrite(path, frames[0], description=description.get(claim), metadata=None)
    if claim == "width":
        with tifffile.TiffFile(path) as file:
            offset = file.pages.first.tags["ImageWidth"].valueoffset
        content = bytearray(path.read_bytes())
        struct.pack_into("<I", content, offset, 2**31)
        path.write_bytes(content)
    tracemalloc.start()
    with pytest.raises(InputError, match="header claims"):
        D_of(path, **FLAGS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50e6


def test_other_refusals(tmp_path, frames):
    tifffile.imwrite(tmp_path / "one.tif", frames[0])
    (tmp_path / "m.ims").write_bytes(b"nikon")
    for folder in ("uneven", "two"):
        (tmp_path / folder).mkdir()
    for k, frame in enumerate(frames):
        tifffile.imwrite(tmp_path / "uneven" / f"{k}.tif", frame[: 96 - (k == 9)])
        tifffile.imwrite(tmp_path / "two" / f"t{k // 2}_c{k % 2}.tif", frame)
    causes = {
        "one.tif": "single frame",
        "m.ims": "bfconvert",
        "uneven": "unequal size: frame 10",
        "two": "several channels",
        "no.tif": "no such file",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            D_of(tmp_path / name, **FLAGS)


def split_over_planes(frames):
    """TZYX. The sample sinks from the first plane into the second, one half before the other."""
    sunk = np.clip(np.linspace(-0.5, 2, len(frames))[:, None, None] - np.linspace(0, 1, 96), 0, 1)
    lower = (frames * sunk).astype(np.uint16)
    return np.stack([frames - lower, lower], axis=1)


def test_the_planes_of_a_stack_can_be_summed(tmp_path, frames, same):
    path = imagej(tmp_path / "m.tif", split_over_planes(frames), axes="TZYX")
    with pytest.raises(InputError, match="--sum-planes"):
        fitting.fit_files(path)
    (result,) = fitting.fit_files(path, sum_planes=True)
    assert value(result) == same
    assert "The 2 planes were summed." in result.notes
    assert D_of(imagej(tmp_path / "flat.tif", frames, axes="ZYX"), sum_planes=True) == same
    with pytest.raises(InputError, match="not both"):
        fitting.fit_files(path, sum_planes=True, plane=1)


def test_planes_in_file_names_can_be_summed(tmp_path, frames, same):
    for k, planes in enumerate(split_over_planes(frames)):
        for z, plane in enumerate(planes):
            tifffile.imwrite(tmp_path / f"cell_t{k:03}_z{z}.tif", plane)
    assert D_of(tmp_path, sum_planes=True, **FLAGS) == same
    (tmp_path / "cell_t020_z1.tif").unlink()
    with pytest.raises(InputError, match="Add the files that are missing"):
        fitting.fit_files(tmp_path, sum_planes=True, **FLAGS)


def write_gif(path, frames, **options):
    first, *rest = (Image.fromarray(frame) for frame in frames)
    first.save(path, save_all=True, append_images=rest, **options)
    return path


@pytest.mark.parametrize("colour", [[1], [0, 1, 0]], ids=["grey", "green"])
def test_a_gif_is_a_movie(tmp_path, frames, colour):
    counts = (frames / frames.max() * 250).round().astype(np.uint8)
    expected = value(fitting.fit_movie(counts, scenes.times(), pixel_size=PIXEL))
    images = np.multiply.outer(counts, colour).squeeze().astype(np.uint8)
    path = write_gif(tmp_path / "m.gif", images, duration=40)
    assert D_of(path, **FLAGS) == pytest.approx(expected, rel=1e-5)
    with pytest.raises(InputError, match="--frame-interval"):
        fitting.fit_files(path)


def test_the_pages_sample_sheet_asks_for_a_sum_of_planes(tmp_path, frames, same):
    path = imagej(tmp_path / "m.tif", split_over_planes(frames), axes="TZYX")
    said = Corrections()
    said.set_option("sum_planes", True)
    write_sample_sheet(tmp_path, Work(files={"m.tif": said}))
    assert D_of(path, sample_sheet=tmp_path / SHEET) == same
    (tmp_path / "typed.csv").write_text("file,sum planes\nm.tif,perhaps\n")
    with pytest.raises(InputError, match="yes or no"):
        fitting.fit_files(path, sample_sheet=tmp_path / "typed.csv")


def test_gifs_of_one_frame_are_pictures(tmp_path, frames):
    counts = (frames / frames.max() * 250).round().astype(np.uint8)
    (folder := tmp_path / "frames").mkdir()
    for k, frame in enumerate(counts):
        write_gif(folder / f"t{k}.gif", [frame])
    write_gif(tmp_path / "whole.gif", counts)
    write_gif(tmp_path / "logo.gif", counts[:1])
    run = fitting.fit_files(tmp_path, **FLAGS)
    assert [value(fit) for fit in run] == pytest.approx([value(run[0])] * 2)
    assert "logo.gif" in str(run.unused)


def nikon_tags(seconds):
    return {"extratags": [(65325, "d", 1, 1000 * seconds)]}


def metaseries_tags(seconds):
    when = dt.datetime(2024, 8, 16, 23, 59, 55) + dt.timedelta(seconds=seconds)
    stamp = f'<prop id="acquisition-time-local" type="time" value="{when:%Y%m%d %H:%M:%S.%f}"/>'
    return {"description": f"<MetaData><PlaneInfo>{stamp}</PlaneInfo></MetaData>"}


@pytest.mark.parametrize("tags", [nikon_tags, metaseries_tags])
def test_a_stamp_in_each_frame(tmp_path, frames, same, tags):
    (tmp_path / "frames").mkdir()
    with tifffile.TiffWriter(tmp_path / "stack.tif") as stack:
        for k, frame in enumerate(frames):
            own = {"metadata": None, **tags(3 + k * INTERVAL)}
            stack.write(frame, **own)
            tifffile.imwrite(tmp_path / f"frames/T{k}.tif", frame, **own)
    assert [D_of(tmp_path / name, pixel_size=PIXEL) for name in ("stack.tif", "frames")] == [
        same
    ] * 2


@pytest.mark.parametrize(
    ("scale", "unit", "code"), [(1000, None, "assumed_time_unit"), (10_000, "s", "doubtful_stamps")]
)
def test_stamps_that_imply_an_absurd_interval_are_questioned(tmp_path, frames, scale, unit, code):
    planes = {"DeltaT": (scale * INTERVAL * np.arange(len(frames))).tolist()}
    planes |= {"DeltaTUnit": [unit] * len(frames)} if unit else {}
    tifffile.imwrite(tmp_path / "a.ome.tif", frames, metadata={"axes": "TYX", "Plane": planes})
    assert code in codes(fitting.fit_files(tmp_path / "a.ome.tif")[0])


def test_one_bad_date_or_stamp_spoils_no_other(tmp_path, frames, same):
    stamps = 100 + INTERVAL * np.arange(len(frames))
    stk = native_files.write_stk(tmp_path / "a.stk", frames, PIXEL, stamps)
    stk.write_bytes(stk.read_bytes().replace(struct.pack("<I", 2459000), bytes(4), 1))
    stamps[9] = -13 * 10**9
    lif = native_files.write_lif(tmp_path / "a.lif", {"f": [("s", frames, stamps)]}, PIXEL)
    assert [D_of(stk), D_of(lif)] == [same] * 2


def test_the_tiles_of_a_czi_give_the_times_that_it_does_not_list(
    tmp_path, frames, same, monkeypatch
):
    # Zeiss's library cannot write a tile's time.
    def stamp(tile):
        return f"<AcquisitionTime>2024-01-01T10:00:{tile.starts['T'] * INTERVAL:06.3f}Z"

    listed = czi.tiles_of
    monkeypatch.setattr(
        czi,
        "tiles_of",
        lambda file: [t._replace(metadata=functools.partial(stamp, t)) for t in listed(file)],
    )
    assert D_of(native_files.write_czi(tmp_path / "a.czi", frames, PIXEL, [])) == same


def test_a_spline_through_four_nodes_is_nearly_their_circle(tmp_path):
    roi = roifile.ImagejRoi.frompoints([[50, 20], [80, 50], [50, 80], [20, 50]], name="spot")
    areas = []
    for option in (roifile.ROI_OPTIONS.NONE, roifile.ROI_OPTIONS.SPLINE_FIT):
        roi.options = option
        roi.tofile(tmp_path / "a.roi")
        areas.append(read_regions([tmp_path / "a.roi"], (100, 100))[0].mask.sum())
    assert areas == pytest.approx([2 * 30**2, np.pi * 30**2], rel=0.04)
