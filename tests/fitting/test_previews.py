"""Previews, and the corrections that a sample sheet gives for each file."""

import closed_forms as exact
import numpy as np
import pytest
import scenes
import tifffile
from checks import value

import fitting
from fitting._movies.likelihood import mode_likelihood
from fitting._optimise import descent

T = exact.frames(80, 0.1)


def table(path, **columns):
    np.savetxt(path, np.c_[*columns.values()], delimiter=",", header=",".join(columns), comments="")
    return path


def only_preview(path, **options):
    (found,), _ = fitting.list_inputs(path, **options)
    (preview,) = found.preview()
    return preview


def trio():
    light = 1000 * np.exp(-0.02 * T)
    return {
        "ROI1": 50 + light,
        "ROI2": 50 + light * exact.disc_curve(T, 2.0),
        "ROI3": 50 + np.sin(T),
    }


def test_a_table_shows_its_roles_and_its_bleach(tmp_path):
    preview = only_preview(table(tmp_path / "a.csv", time_s=T - T[0], **trio()))
    assert [c.role for c in preview.columns] == ["time", "reference", "bleached", "background"]
    assert preview.bleach_frame == np.sum(T < 0) + 1
    assert preview.times == pytest.approx(T - T[0])
    assert (preview.problems, [cell.name for cell in preview.cells]) == ([], ["a"])


def test_a_table_with_no_times_asks_for_them_and_still_shows_its_roles(tmp_path):
    preview = only_preview(table(tmp_path / "a.csv", **trio()))
    assert preview.asks_for[0] == "frame_interval"
    assert [c.role for c in preview.columns] == ["reference", "bleached", "background"]


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.tif", "a.czi"])
def test_a_bad_file_gives_a_problem(name, tmp_path):
    (tmp_path / name).write_bytes(bytes(range(256)))
    assert only_preview(tmp_path / name).problem


def test_a_sample_sheet_says_how_each_file_is_read(tmp_path):
    curves = {"first": exact.disc_curve(T, 1.0), "other": exact.disc_curve(T, 3.0)}
    for name in "abc":
        table(tmp_path / f"{name}.csv", **curves)
    table(tmp_path / "clock.csv", ms=1000 * T)
    (tmp_path / "sheet.csv").write_text(
        "file,bleached_columns,frame_interval,times_file,time_unit,bleach_frame\n"
        "a.csv,first,0.1,NA,-,11.0\nb.csv,2,,clock.csv,ms,\nc.csv,first,0.1,,,500\n"
    )
    options = {"sample_sheet": tmp_path / "sheet.csv", "radius": 1, "out": tmp_path / "out"}
    a, b, c = fitting.fit_files(tmp_path, **options)
    assert [value(a), value(b)] == pytest.approx([1, 3], rel=1e-3)
    assert "past the last frame" in c.warnings[0].message
    table(tmp_path / "clock.csv", ms=2000 * T)
    with pytest.raises(fitting.InputError, match=r"clock.csv is missing or has changed"):
        fitting.fit_files(tmp_path / "out/results.json")


@pytest.mark.parametrize(
    ("row", "cause"),
    [("a.csv,1.5", "must be a whole number"), ("a: first,4", "in a row for the file")],
)
def test_a_reading_that_cannot_be_followed_is_refused(row, cause, tmp_path):
    table(tmp_path / "a.csv", time=T, first=exact.disc_curve(T), other=exact.disc_curve(T, 3.0))
    (tmp_path / "sheet.csv").write_text(f"file,bleach_frame\n{row}\n")
    try:
        (fit, _) = fitting.fit_files(tmp_path / "a.csv", sample_sheet=tmp_path / "sheet.csv")
    except fitting.InputError as error:
        message = str(error)
    else:
        message = fit.warnings[0].message
    assert cause in message


def test_columns_are_chosen_across_tables_that_stand_side_by_side(tmp_path):
    columns = [x for D in (1, 2, 3) for x in (T, exact.disc_curve(T, D))]
    header = "time,a,time,b,time,c"
    np.savetxt(tmp_path / "a.csv", np.c_[*columns], delimiter=",", header=header, comments="")
    run = fitting.fit_files(tmp_path, columns=["a", "c"], radius=1)
    assert [value(fit) for fit in run] == pytest.approx([1, 3], rel=1e-3)


def test_a_whole_name_excludes_only_that_cell(tmp_path):
    table(tmp_path / "x.csv", time=T, y=exact.disc_curve(T))
    table(tmp_path / "both.csv", time=T, x=exact.disc_curve(T, 2.0), z=exact.disc_curve(T, 3.0))
    assert [fit.name for fit in fitting.fit_files(tmp_path, exclude="x") if fit.excluded] == ["x"]


def test_the_outline_of_a_round_bleach_lies_on_it(tmp_path):
    frames, t = scenes.plain_movie(), scenes.times()
    before = np.sum(t < 0)
    tifffile.imwrite(tmp_path / "a.tif", frames[before:], photometric="minisblack")
    tifffile.imwrite(tmp_path / "pre.tif", frames[0])
    options = {"frame_interval": scenes.INTERVAL, "pre_bleach": tmp_path / "pre.tif"}
    preview = only_preview(tmp_path / "a.tif", **options)
    assert (preview.frames[0], preview.bleach_frame) == (0, 1)
    assert any("First post-bleach frame: 1," in note for note in preview.notes)
    assert not any("µm" in note for note in preview.notes)
    np.testing.assert_array_equal(preview.frame(3), frames[before + 2])
    (outline,) = preview.outlines["bleach"]
    lost = frames[0].astype(float) - frames[before]
    centre = np.argwhere(lost > lost.max() / 2).mean(axis=0)[::-1] + 0.5
    assert outline[:-1].mean(axis=0) == pytest.approx(centre, abs=0.4)


@pytest.mark.slow
def test_the_examples_give_what_they_say(tmp_path):
    folder = fitting.write_examples(tmp_path)
    (cell,) = fitting.fit_files(folder / "cell")
    (droplet,) = fitting.fit_files(folder / "droplet", geometry="droplet")
    found = [value(cell), value(droplet), value(droplet, "permeability")]
    assert found == pytest.approx([1, 0.5, 0.4], rel=0.04)
    assert not cell.warnings + droplet.warnings
    (outline,) = only_preview(folder / "droplet", geometry="droplet").outlines["cell"]
    assert np.hypot(*(outline - 40.5).T) == pytest.approx(15, abs=0.8)
    (folder / "control/cell1.csv").write_text("mine")
    with pytest.raises(fitting.InputError, match="would be replaced"):
        fitting.write_examples(tmp_path)


def test_a_preview_measures_without_compiling_anything(tmp_path, monkeypatch):
    fitting.write_examples(tmp_path)
    paths = [tmp_path / "cell", tmp_path / "control/cell1.csv"]
    with monkeypatch.context() as patch:
        patch.setattr(mode_likelihood, "_fit_modes", None)
        patch.setattr(descent, "compiled_descent", None)
        measured = [own.preview()[0].measurements[""] for own in fitting.list_inputs(paths)[0]]
    for own, fit in zip(measured, fitting.fit_files(paths), strict=True):
        assert own.regained == fit.derived["regained"]
        assert own.t_half.value == pytest.approx(fit.derived["t_half"].value, rel=0.1)
