"""Each reading of a table is judged as a whole: it is right, or it asks with flags that work."""

from collections import Counter

import numpy as np
import pytest
from made_up_tables import LAYOUTS, Microscope, as_text, made_up, pick, verdict

import fitting
from fitting import InputError


@pytest.mark.parametrize("layout", LAYOUTS)
def test_random_experiments_come_back_whole_or_ask(layout):
    verdicts = Counter()
    for seed in range(40):
        rng = np.random.default_rng(seed)
        rows, curves, flags = made_up(rng, layout)
        content = as_text(rng, rows).encode(rng.choice(["utf-8-sig", "utf-16"]))
        found = verdict(content, curves)
        assert found == "right" or "--" in found, seed
        assert verdict(content, curves, **flags) == "right", seed
        verdicts[found] += 1
    assert verdicts["right"] >= 38


STRAYS = [
    "Imaged on 3 May 2024 at 37 C.\nLaser at 2%, 488 nm.",
    "\n".join(f"{key}\t{k}.5" for k, key in enumerate(["Zoom", "Gain", "Pinhole", "Power"] * 3)),
    "2024-05-03 10:00:01 started\n2024-05-03 10:04:31 bleached 1 region\n2024-05-03 10:09 done",
]


@pytest.mark.parametrize("seed", range(14))
def test_stray_files_change_nothing(tmp_path, seed):
    def cells():
        inputs, unused = fitting.list_inputs(tmp_path)
        return [cell for item in inputs for table in item.preview() for cell in table.cells], unused

    rng = np.random.default_rng(seed)
    for group in ("wt", "ko"):
        (tmp_path / group).mkdir()
        text = as_text(rng, made_up(rng, LAYOUTS[seed % len(LAYOUTS)]).rows)
        (tmp_path / group / "cells.txt").write_text(text, "utf-8")
    before, unused = cells()
    assert (bool(before), unused) == (True, [])
    for k, text in enumerate(STRAYS):
        (tmp_path / rng.choice(["", "wt"]) / f"{k}.txt").write_text(
            text, pick(rng, ["utf-16", None])
        )
    after, unused = cells()
    assert (after, len(unused)) == (before, len(STRAYS))


@pytest.fixture
def scope():
    scope = Microscope(np.random.default_rng(1))
    scope.is_lit[:], scope.noise, scope.dark = True, 0.005, 0
    return scope


@pytest.fixture
def roles(tmp_path, scope):
    def read(columns, /, **flags):
        header = ",".join([scope.clock[0], *columns])
        values = np.transpose([scope.clock[1], *columns.values()])
        np.savetxt(tmp_path / "t.csv", values, delimiter=",", header=header, comments="")
        (table,) = fitting.list_inputs(tmp_path / "t.csv", **flags).inputs[0].preview()
        if table.problem:
            raise InputError(table.problem)
        return [column.role for column in table.columns[1:]]

    return read


def test_what_is_thirty_times_dimmer_is_no_cell_unless_the_user_says_so(scope, roles):
    columns = {"Nuclear": scope.spot(), "Abweichung": scope.spot() / 60}
    assert roles(columns) == ["bleached", "unused"]
    assert roles(columns, columns=list(columns)) == ["bleached"] * 2


def test_residuals_by_any_name_are_no_background(scope, roles):
    smooth = np.where(scope.age < 0, 1000, 900 - 500 * 0.9 ** scope.age.clip(0))
    scatter = scope.rng.normal(0, 10, scope.count)
    assert roles({"Signal": smooth + scatter, "Rest": scatter}) == ["bleached", "unused"]


def test_a_second_background_is_no_reference(scope, roles):
    columns = {"ROI1": scope.spot(), "ROI2": scope.seen(20), "ROI3": scope.seen(23)}
    assert roles(columns) == ["bleached", "background", "unused"]


def test_a_running_number_is_no_spot_whatever_its_name(scope, roles):
    columns = {"Spot": 500 + 3 * np.arange(scope.count), "Intensity": scope.spot()}
    assert roles(columns) == ["unused", "bleached"]


def test_a_cell_that_recovers_within_a_frame_is_never_the_reference_unasked(scope, roles):
    slow, fast = [scope.spot(), scope.spot()], scope.seen(2000, 1 - 0.6 * (scope.age == 0))
    assert roles({"cell 1": slow[0], "cell 2": slow[1], "cell 3": fast}) == ["bleached"] * 3
    with pytest.raises(InputError, match=r"'ROI3'.*--columns"):
        roles({"ROI1": slow[0], "ROI2": slow[1], "ROI3": fast})


def test_no_guess_overrules_what_the_user_has_said(scope, roles):
    columns = {"SD": scope.spot() / 40, "bleach": scope.reference(), "ref": scope.seen(5)}
    said = {"columns": "SD", "reference": "bleach", "background": "ref"}
    assert roles(columns, **said) == ["bleached", "reference", "background"]


@pytest.mark.parametrize("frames", [[0], [0, 1], [30, 31]])
def test_frames_at_the_cameras_dark_level_are_left_out(scope, frames):
    scope.dark, scope.is_lit[frames] = 100, False
    spot = scope.spot(1500)
    rows = [[scope.clock[0], "spot"], *np.c_[scope.clock[1], spot].tolist()]
    assert verdict(as_text(scope.rng, rows).encode(), [scope.curve(spot)]) == "right"
