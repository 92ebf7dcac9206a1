"""No edit, kill, odd file or failed write loses a user's work."""

import asyncio
import json
import os
import shlex
import shutil
import sys
import time
import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import platformdirs.windows
import protocols
import pytest
import read_roi
import roifile
import tifffile

import fitting
from fitting import _compile_cache
from fitting._app.download import require_unchanged, write_download, zipped
from fitting._app.fitting_work import fit_project, without_places
from fitting._app.library import Library
from fitting._app.number_fields import number_in
from fitting._app.project_switcher import ProjectSwitcher
from fitting._app.questions import in_plain_words
from fitting._app.workspace import Workspace
from fitting._batch import workers
from fitting._projects.arguments import command_for, write_sample_sheet
from fitting._projects.corrections import Corrections
from fitting._projects.project import Project
from fitting._projects.work import Work
from fitting._read.movies.rois import read_regions
from fitting._results import catalogue, serialise
from fitting._results.run import no_progress

CELLS = Path(__file__).parents[1] / "release/de3b527/cells"


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path / "projects")


@pytest.fixture
def project(library, tmp_path):
    project = library.in_place(shutil.copytree(CELLS, tmp_path / "cells"))
    project.work.files = {path: Corrections({"radius": 1.0}) for path in project.inventory()}
    project.save()
    return project


@pytest.fixture
def without_reading(monkeypatch):
    """Workspaces save as ever, but start no process to read the files."""
    monkeypatch.setattr(Workspace, "changed", Workspace.save)


def test_a_moved_folder_joins_its_project_only_if_the_user_says_so(project, library, tmp_path):
    stored = (project.home / "project.json").read_bytes()
    moved = project.data.rename(tmp_path / "elsewhere")
    switcher = ProjectSwitcher(library, tmp_path, moved)
    switcher.workspace.save()
    assert switcher.workspace.project.home != project.home
    assert (project.home / "project.json").read_bytes() == stored
    switcher.attach(*library.moved_to(moved))
    assert (switcher.workspace.work, len(library.shelved())) == (project.work, 1)
    assert library.of_folder(moved).home == project.home


@pytest.mark.parametrize("seed", range(3))
def test_edits_undos_and_kills_give_back_the_last_state(project, tmp_path, without_reading, seed):
    def state():
        said = {path: own for path, own in workspace.work.files.items() if own != Corrections()}
        return serialise.plain(replace(workspace.work, files=said))

    rng = np.random.default_rng(seed)
    workspace = Workspace(project, tmp_path)
    states, place = [state()], 0
    for step in range(120):
        action = rng.choice(["radius", "exclude", "draw", "all", "undo", "undo", "redo", "kill"])
        said = workspace.work.files.setdefault(rng.choice(list(workspace.inventory)), Corrections())
        if action == "undo":
            workspace.undo()
            place = max(place - 1, 0)
        elif action == "redo":
            workspace.redo()
            place = min(place + 1, len(states) - 1)
        elif action == "kill":
            workspace = Workspace(Project.open(project.home / "project.json"), tmp_path)
        else:
            said.options |= {"radius": 2.0 + step} if action == "radius" else {}
            said.regions |= (
                {"cell": [(0.0, 0.0), (1.0 * step, 0.0), (0.0, 9.0)]} if action == "draw" else {}
            )
            said.cells |= {"": {"excluded_because": f"{step}"}} if action == "exclude" else {}
            workspace.set_for_all(
                "at", step + 1 if action == "all" else workspace.work.settings.get("at")
            )
            states, place = [*states[: place + 1], state()], place + 1
        assert state() == states[place]


def test_a_drawing_joins_the_regions_of_a_chosen_file(tmp_path):
    square = np.array([[2, 2], [9, 2], [9, 9], [2, 9]])
    chosen = [
        roifile.ImagejRoi.frompoints(square + 10 * k, name=n) for k, n in enumerate(["bg", "cell"])
    ]
    roifile.roiwrite(tmp_path / "mine.zip", chosen)
    drawn = [(20.5, 20.0), (38.0, 21.25), (30.0, 39.0)]
    said = Corrections({"roi": str(tmp_path / "mine.zip")}, {"cell": drawn})
    write_sample_sheet(tmp_path / "out", Work(files={"files/a.tif": said}))
    (archive,) = tmp_path.glob("out/regions/*.zip")
    assert [own.role for own in read_regions([archive], (40, 40))] == ["cell", "background"]
    rois = read_roi.read_roi_zip(archive)
    assert list(zip(rois["cell"]["x"], rois["cell"]["y"], strict=True)) == drawn
    assert np.transpose([rois["bg"]["x"], rois["bg"]["y"]]).tolist() == square.tolist()


def test_results_are_not_packed_beside_a_file_that_has_changed(project, tmp_path):
    outcome = fit_project(project, tmp_path, no_progress)
    cell = project.data / "control/cell1.csv"
    os.utime(cell)
    require_unchanged(project, outcome)
    cell.write_bytes((project.data / "control/cell2.csv").read_bytes())
    with pytest.raises(fitting.InputError, match=r"cell1\.csv has changed"):
        require_unchanged(project, outcome)


def test_the_commands_hold_in_any_shell_and_for_a_group_that_is_gone(
    project, tmp_path, command, monkeypatch
):
    plain = command_for(Work({"control": "wild type", "colours": {"a&b": "#0072B2"}}))
    assert ' "--control=wild type" "--colours=a&b=#0072B2" ' in plain
    project.work.settings |= {"colours": {"gone": "#123456"}, "order": ["gone"], "control": "5% $x"}
    project.work.files["files/cells/control/cell1.csv"].options["group"] = "5% $x"
    project.save()
    assert command("fit", project.home / "project.json")[0] == 0

    outcome = fit_project(replace(project, work=project.work.for_fitting()), tmp_path, no_progress)
    shutil.copy(project.data / "control/cell1.csv", project.data / "control/later.csv")
    (folder := tmp_path / "download").mkdir()
    write_download(project, outcome, folder, no_progress)
    zipped(
        folder, {path: project.place_of(path) for path in project.inventory()}, tmp_path / "a.zip"
    )
    zipfile.ZipFile(tmp_path / "a.zip").extractall(tmp_path / "unzipped")
    monkeypatch.chdir(tmp_path / "unzipped")
    text = Path("command.txt").read_text("utf-8")
    assert not set(text) & set("'%$")
    assert command(*shlex.split(text)[1:], "--no-figures")[0] == 0
    assert list(fitting.load_run("repeated")) == list(fitting.load_run("results"))


def test_a_zip_of_data_is_unpacked_and_one_of_regions_is_not(library, tmp_path, without_reading):
    switcher = ProjectSwitcher(library, tmp_path, None)
    shutil.make_archive(tmp_path / "data", "zip", CELLS)
    roifile.roiwrite(
        tmp_path / "RoiSet.zip", [roifile.ImagejRoi.frompoints([[0, 0], [5, 0], [0, 5]])]
    )
    switcher.arrived = [
        switcher.workspace.uploads.keep(tmp_path / n, n) for n in ("data.zip", "RoiSet.zip")
    ]
    asyncio.run(switcher.take_arrivals())
    cells = [f"files/{path.relative_to(CELLS).as_posix()}" for path in CELLS.rglob("*.csv")]
    assert sorted(switcher.workspace.inventory) == sorted(["files/RoiSet.zip", *cells])


def test_a_number_takes_a_decimal_comma_unless_it_could_group_thousands():
    texts = ["0,5", "0.5", " 1e-3", "0,125", "1,500", "1.2,3", "µm"]
    expected = [0.5, 0.5, 1e-3, 0.125, np.nan, np.nan, np.nan]
    assert list(map(number_in, texts)) == pytest.approx(expected, nan_ok=True)


def test_the_page_names_its_controls_and_none_of_its_own_files(project):
    said = "/tmp/jufdm-x/0a1b/samples.xlsx is wrong. 001-cell.zip: The region lies outside."
    assert (
        without_places(said, project)
        == "your corrections is wrong. Your drawing: The region lies outside."
    )
    advice = " ".join(in_plain_words(entry.remedy) for entry in catalogue.ENTRIES)
    assert {word for word in advice.split() if word.startswith("--")} <= {"--jobs", "--bounds"}


def test_edited_output_is_kept_and_never_fitted(tmp_path):
    data = shutil.copytree(CELLS, tmp_path / "cells")
    out = data / "results"
    fitting.fit_files(data, out=out, figures=False)
    for remark in ("mine", "mine too"):
        book = openpyxl.load_workbook(out / "results.xlsx")
        book.active["Z1"] = remark
        book.save(out / "results.xlsx")
        (out / "results.csv").write_text(f"name;{remark}")
        with pytest.warns(UserWarning, match="it was kept as"):
            assert len(fitting.fit_files(data, out=out, figures=False)) == 4
    kept = (
        openpyxl.load_workbook(out / "edited" / n) for n in ("results.xlsx", "results (2).xlsx")
    )
    assert [book.active["Z1"].value for book in kept] == ["mine", "mine too"]
    assert (out / "edited/results.csv").read_text() == "name;mine"


def test_a_locked_file_leaves_the_old_output_whole(tmp_path, monkeypatch):
    def contents():
        return {path: path.read_bytes() for path in tmp_path.iterdir()}

    fitting.fit_files(CELLS, out=tmp_path, figures=False)
    before, move = contents(), Path.replace
    run = fitting.fit_files(CELLS, radius=1)

    def as_on_windows(path, target):
        if "results.xlsx" in (path.name, Path(target).name):
            raise PermissionError(13, "In use")
        return move(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    with pytest.raises(fitting.InputError, match=r"results\.xlsx cannot be written"):
        run.save(tmp_path, figures=False)
    assert contents() == before


def test_the_cache_is_bounded_and_lies_apart_from_the_projects(tmp_path, monkeypatch):
    for k in range(5):
        (entry := tmp_path / f"jit_{k}-cache").write_bytes(bytes(100))
        os.utime(entry, (time.time() + k,) * 2)
    _compile_cache.prune(tmp_path, 250)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["jit_3-cache", "jit_4-cache"]

    monkeypatch.setattr(platformdirs.windows, "get_win_folder", lambda _: str(tmp_path))
    monkeypatch.setattr(platformdirs, "PlatformDirs", platformdirs.windows.Windows)
    assert Library(None).folder.is_relative_to(tmp_path)
    assert not Library(None).folder.is_relative_to(_compile_cache._own_folder())


@pytest.mark.skipif(sys.platform == "win32", reason="it has no such files")
def test_a_link_a_pipe_or_a_deep_folder_fails_alone(tmp_path):
    data = shutil.copytree(CELLS, tmp_path / "cells")
    (data / "loop.csv").symlink_to("loop.csv")
    os.mkfifo(data / "pipe.csv")
    os.mkfifo(data / "pipe2.tif")
    data.joinpath(*"d" * 200).mkdir(parents=True)
    for paths in (data, [data / "control", data / "treated", *data.glob("*.*"), data / "d"]):
        run = fitting.fit_files(paths)
        failed = {fit.name: fit.warnings[0].message for fit in run if fit.status != "ok"}
        assert (len(run), sorted(failed)) == (8, ["d", "loop.csv", "pipe.csv", "pipe2.tif"])
        assert "pipe" in failed["pipe.csv"]
    assert len(Library(tmp_path / "projects").in_place(data).inventory()) == 4


def test_a_scheme_too_large_to_fit_is_refused_at_once():
    chain = fitting.Network(
        {f"s{k}": "D" for k in range(200)}, {f"s{k} <-> s{k + 1}": (1, 1) for k in range(199)}
    )
    with pytest.raises(fitting.InputError, match="200 species"):
        fitting.fit_curve(np.arange(9), np.arange(9), model=chain, radius=1)


def test_workers_fit_the_container_and_the_system(tmp_path, monkeypatch):
    (tmp_path / "memory.max").write_text(str(2**31))
    (tmp_path / "memory.stat").write_text(f"anon {2**28}\nfile {2**30}\n")
    monkeypatch.setattr(workers, "_CONTROL_GROUPS", tmp_path)
    assert workers._left_in_container() == 2**31 - 2**28
    monkeypatch.setattr(workers, "ProcessPoolExecutor", lambda count, *_: count)
    monkeypatch.setattr(workers.sys, "platform", "win32")
    assert workers._pool(128) == 61


def test_a_worker_claims_no_memory_of_a_gpu_in_advance(monkeypatch):
    monkeypatch.delenv("XLA_PYTHON_CLIENT_PREALLOCATE", raising=False)
    with workers._pool(1) as pool:
        assert pool.submit(os.getenv, "XLA_PYTHON_CLIENT_PREALLOCATE").result() == "false"


def test_a_file_of_times_beside_movies_is_no_cell_and_channels_have_names(tmp_path):
    frames = protocols.recorded(protocols.light(20))
    layers = {"axes": "TCYX", "Channel": {"Name": ["DAPI", "GFP"]}}
    tifffile.imwrite(tmp_path / "a.ome.tif", np.stack([frames // 2, frames], 1), metadata=layers)
    np.savetxt(tmp_path / "stamps.txt", 0.3 * np.arange(20))
    (movie,), unused = fitting.list_inputs(tmp_path)
    assert "--times" in unused[0]
    (preview,) = movie.preview()
    assert "1: DAPI, 2: GFP" in preview.problem
    assert [(name, image.max()) for name, image in preview.channels][1] == ("GFP", frames[0].max())
    assert json.dumps(preview.asks_for) == '["channel"]'
