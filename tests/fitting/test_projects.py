"""The page's projects and downloads, with no browser."""

import asyncio
import json
import shutil
import zipfile
from pathlib import Path

import pytest

import fitting
from fitting._app import reopening
from fitting._app.download import write_download, zipped
from fitting._app.fitting_work import fit_project
from fitting._app.library import Library
from fitting._app.project_switcher import ProjectSwitcher
from fitting._app.questions import in_plain_words
from fitting._projects.corrections import Corrections
from fitting._projects.project import Project
from fitting._results.run import no_progress

RELEASE = Path(__file__).parents[1] / "release"
CELLS = RELEASE / "de3b527/cells"


@pytest.fixture
def library(tmp_path):
    return Library(tmp_path / "projects")


@pytest.fixture
def project(library, tmp_path):
    """Four cells where they lie, with a radius each and one left out."""
    project = library.in_place(shutil.copytree(CELLS, tmp_path / "cells"))
    for path in project.inventory():
        project.work.files[path] = Corrections({"radius": 1.0})
    project.work.files["files/cells/treated/cell2.csv"].exclude("", "moved")
    project.work.settings["spread"] = "sem"
    project.save()
    return project


def outcome_of(project, scratch):
    for_fitting = Project(
        project.home, "", project.work.for_fitting(), project.folder, project.mount
    )
    return fit_project(for_fitting, scratch, no_progress)


def downloaded(project, scratch, with_files=True):
    (folder := scratch / "download").mkdir()
    project.work.settings["formats"] = "png"
    write_download(project, outcome_of(project, scratch), folder, no_progress)
    files = {path: project.place_of(path) for path in project.inventory() if with_files}
    zipped(folder, files, scratch / "frap-results.zip")
    return scratch / "frap-results.zip"


def test_the_command_repeats_a_project_and_the_data_stay_as_they_were(project, command, tmp_path):
    before = project.inventory()
    shown = outcome_of(project, tmp_path).judged(project.work).run
    status, text, _ = command("fit", project.home / "project.json", "--json")
    assert status == 0
    assert json.loads(text)["results"] == json.loads(shown.to_json())["results"]
    assert [fit.excluded_because for fit in shown] == ["", "", "", "moved"]
    assert sorted(project.data.rglob("*.*")) == sorted(map(project.place_of, before))
    assert project.inventory() == before


@pytest.mark.parametrize("with_files", [True, False])
def test_a_download_opens_again_and_names_no_folder(project, library, tmp_path, with_files):
    archive = downloaded(project, tmp_path, with_files)
    with zipfile.ZipFile(archive) as file:
        assert any(name.startswith("files/") for name in file.namelist()) == with_files
        assert not [n for n in file.namelist() if tmp_path.name.encode() in file.read(n)]
        assert "moved" in file.read("results/report.html").decode()
    workspace = ProjectSwitcher(library, tmp_path, archive).workspace
    assert workspace.work == project.work
    assert list(workspace.judged.run) == list(
        outcome_of(project, tmp_path).judged(project.work).run
    )
    assert not workspace.is_outdated


def test_a_download_of_the_first_page_opens_with_its_corrections(library, tmp_path):
    archive = RELEASE / "5defad5/frap-results.zip"
    shutil.unpack_archive(archive, tmp_path / "old")
    released = fitting.load_run(tmp_path / "old/results")
    workspace = ProjectSwitcher(library, tmp_path, archive).workspace
    again = fitting.fit_files(workspace.project.home / "project.json")
    for old, shown, new in zip(released, workspace.judged.run, again, strict=True):
        assert shown.parameters == old.parameters
        assert len({(fit.name, fit.group, fit.excluded) for fit in (old, shown, new)}) == 1
        main, then = next(iter(old.parameters.items()))
        assert new.parameters[main].value == pytest.approx(then.value, rel=1e-3)
    assert [said.options for said in workspace.work.files.values()] == [{"radius": 1}] * 6
    assert workspace.work.settings["control"] == "wt"


@pytest.mark.parametrize("stored", ["project.zip", "frap-results.zip"])
@pytest.mark.parametrize("release", ["project-1", "dde0126"])
def test_format_1_opens_whole_and_repeats(release, stored, library, tmp_path):
    """These files stay as they are. The first is a project's folder, and the other its download."""
    place = RELEASE / release / stored
    shutil.unpack_archive(place, tmp_path / "as stored")
    if stored == "project.zip":
        shutil.unpack_archive(place, place := library.folder / "old")
    workspace = ProjectSwitcher(library, tmp_path, place).workspace
    then, now = (
        json.loads((tmp_path / "as stored/project.json").read_text()),
        workspace.project.document(),
    )
    assert all(now[key] == then[key] for key in ("name", "settings", "files", "ignored"))
    assert [fit.excluded_because for fit in workspace.judged.run].count("moved") == 1
    again = fitting.fit_files(workspace.project.home / "project.json")
    assert len(again) == 5
    for old, new in zip(workspace.judged.run, again, strict=True):
        assert (old.name, old.group, old.excluded) == (new.name, new.group, new.excluded)
        assert new.parameters["D"].value == pytest.approx(old.parameters["D"].value, rel=1e-3)


def archive_with(path, name, content=b"1"):
    shutil.copy(RELEASE / "5defad5/frap-results.zip", path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
    return path


@pytest.mark.parametrize(
    "name", ["../out.csv", "files/../../../out.csv", "..\\out.csv", "{}/out.csv"]
)
def test_an_archive_cannot_write_outside(name, library, tmp_path):
    archive = archive_with(tmp_path / "own.zip", name.format(tmp_path))
    with pytest.raises(fitting.InputError, match="lead out"):
        ProjectSwitcher(library, tmp_path, archive)
    assert sorted(tmp_path.rglob("*")) == [archive, library.folder]


def test_an_archive_cannot_unpack_past_the_limit(library, tmp_path, monkeypatch):
    monkeypatch.setattr(reopening, "MOST_GIGABYTES", 2**-8)
    archive = archive_with(tmp_path / "own.zip", "files/zeros.tif", bytes(2**23))
    with pytest.raises(fitting.InputError, match="unpack to more"):
        ProjectSwitcher(library, tmp_path, archive)
    assert not list(library.folder.iterdir())


def test_nothing_outside_the_project_is_read(project, tmp_path):
    shutil.copy(CELLS / "control/cell1.csv", tmp_path / "private.csv")
    (project.data / "control/link.csv").symlink_to(tmp_path / "private.csv")
    assert len(outcome_of(project, tmp_path).run) == 4
    for times in (
        "files/cells/../private.csv",
        str(tmp_path / "private.csv"),
        "files/cells/control/link.csv",
    ):
        project.work.files["files/cells/control/cell1.csv"].set_option("times", times)
        with pytest.raises(fitting.InputError, match="out of the project"):
            outcome_of(project, tmp_path)


@pytest.mark.parametrize(
    ("change", "advice"),
    [
        ({"jufdm_project": 2}, "Upgrade jufdm"),
        ({"settings": {"out": "elsewhere"}}, "not known"),
        ({"files": []}, "damaged"),
    ],
)
def test_a_project_that_cannot_be_read_says_why(project, change, advice):
    (file := project.home / "project.json").write_text(json.dumps(project.document() | change))
    with pytest.raises(fitting.InputError, match=advice):
        fitting.fit_files(file)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_project_that_an_editor_has_saved_again_is_still_one(project, encoding):
    text = json.dumps(project.document(), sort_keys=True, indent=2)
    (file := project.home / "project.json").write_text(text, encoding)
    assert [fit.excluded for fit in fitting.fit_files(file)] == [False, False, False, True]


def test_two_processes_do_not_save_over_each_other(project):
    other = Project.open(project.home / "project.json")
    project.name, other.name = "one", "other"
    project.save()
    with pytest.raises(fitting.InputError, match="Another jufdm"):
        other.save()
    assert Project.open(project.home / "project.json").name == "one"


def test_deleting_a_project_spares_the_data(project, library, tmp_path):
    library.delete(project.home)
    assert (library.shelved(), len(list(project.data.rglob("*.csv")))) == ([], 4)


@pytest.mark.slow
def test_a_sample_sheet_becomes_corrections(library, tmp_path):
    folder = shutil.copytree(CELLS, tmp_path / "cells")
    rows = "file,group,radius\ncontrol/cell1.csv,a,2\ntreated/cell2.csv,b,3\nabsent.csv,c,1\n"
    (folder / "sheet.csv").write_text(rows)

    async def take_it():
        workspace.files_changed()
        return await workspace.use_sample_sheet("files/cells/sheet.csv")

    workspace = ProjectSwitcher(library, tmp_path, folder).workspace
    try:
        account = asyncio.run(take_it())
    finally:
        workspace.close()
    assert ("2 of 4 files" in account, "absent.csv" in account) == (True, True)
    run = fitting.fit_files(workspace.project.home / "project.json")
    found = [(fit.group, fit.settings.get("radius")) for fit in run]
    assert found == [("a", 2), ("control", None), ("treated", None), ("b", 3)]


def test_advice_on_the_page_names_its_controls():
    advice = in_plain_words("Give --radius, or --model reaction, or --geometry droplet.")
    assert "“Radius of the bleached spot”" in advice
    assert "“Model” as “Single exponential”" in advice
    assert "--" not in advice
