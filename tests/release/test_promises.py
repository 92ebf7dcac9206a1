"""What a release promised. The files beside this one may gain entries, and lose none."""

import inspect
import json
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from matplotlib import pyplot

import fitting
import jufdm
from fitting._cli.app import app, run

HERE = Path(__file__).parent


def arguments(function):
    """Positional ones with their place, and each with any plain default."""
    for place, p in enumerate(inspect.signature(function).parameters.values()):
        position = "" if p.kind in (p.KEYWORD_ONLY, p.VAR_KEYWORD) else f"{place}:"
        plain = isinstance(p.default, int | float | str | None)
        yield f"{position}{p.name}" + f"={p.default!r}" * plain


def surface():
    found = {}
    for package in (jufdm, fitting):
        for name in package.__all__:
            item, key = getattr(package, name), f"{package.__name__}.{name}"
            if inspect.isclass(item):
                members = [*dir(item), *getattr(item, "__dataclass_fields__", ())]
                found[key] = sorted({m for m in members if m[0] != "_"} - set(dir(ValueError)))
            else:
                found[key] = list(arguments(item))
    for command in ("app", "demo", "fit", "simulate", "plan", "paper"):
        flags = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
        names = {name for flag in flags for name in flag.names}
        found[f"jufdm {command}"] = sorted(n for n in names if re.fullmatch(r"--[\w-]+", n))
    return found


def test_public_surface():
    pinned, now = json.loads((HERE / "surface.json").read_text()), surface()
    for key, promised in pinned.items():
        # An argument that was required may gain a default.
        offered = {form for entry in now.get(key, []) for form in (entry, entry.partition("=")[0])}
        assert set(promised) <= offered, key
    for key, entries in now.items():
        assert set(entries) <= set(pinned.get(key, [])), f"{key} grew. Add that to surface.json."


def kept(old, new):
    """Whether everything in the `old` document is in the `new` one."""
    if isinstance(old, dict):
        return all(kept(item, new[key]) for key, item in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(kept, old, new))
    return new == (pytest.approx(old) if isinstance(old, float) else old)


@pytest.mark.parametrize(
    ("name", "statuses"),
    [
        ("format-1.json", ["ok", "ok", "ok", "failed", "ok"]),
        ("de3b527/table.json", ["ok"] * 4),
        ("de3b527/movie.json", ["ok"]),
        ("de3b527/mixed-models.json", ["ok"] * 2),
        ("5defad5/groups.json", ["ok"] * 8),
        ("5defad5/movie.json", ["ok"]),
        ("dde0126/groups.json", ["ok"] * 8),
        ("dde0126/movie.json", ["ok"]),
        ("dde0126/scheme.json", ["ok"] * 2),
    ],
)
def test_format_1_opens_whole(name, statuses, tmp_path):
    stored = json.loads((HERE / name).read_text())
    opened = fitting.load_run(HERE / name)
    opened.save(tmp_path)
    saved = json.loads((tmp_path / "results.json").read_text())
    assert kept({key: stored[key] for key in stored.keys() - {"folder", "figures"}}, saved)
    assert set(stored.get("figures", ())) <= set(saved["figures"])
    assert [fit.status for fit in opened] == statuses
    for fit in opened:
        assert fit.name in repr(fit)
        assert fit.plot().axes
        pyplot.close()


def test_a_cell_with_no_value_does_not_cost_a_stored_group_its_mean():
    run = fitting.load_run(HERE / "de3b527/mixed-models.json")
    (stored,) = json.loads((HERE / "de3b527/mixed-models.json").read_text())["groups"]
    assert len({fit.model for fit in run}) == 2
    for cells in (run, run[::-1]):
        assert fitting.summarise(cells).mean == stored["mean"]


@pytest.mark.parametrize(
    "name", ["de3b527/table.json", "5defad5/groups.json", "dde0126/groups.json"]
)
def test_stored_statistics_stand_whatever_todays_rules_give(name, tmp_path):
    stored = json.loads((HERE / name).read_text())
    for own in (stored, *stored.get("statistics", ())[:1]):
        own["groups"][0] |= {"mean": 7.25, "cells": 1, "high": None}
        own["comparisons"][0]["p_value"] = 0.125
    (tmp_path / "results.json").write_text(json.dumps(stored))
    run = fitting.load_run(tmp_path)
    keys = stored.keys() & {"groups", "comparisons", "statistics"}
    assert kept({key: stored[key] for key in keys}, json.loads(run.to_json()))
    assert "7.25" in repr(run)
    assert "7.25" not in repr(replace(run, results=run[1:]))


def test_the_methods_of_a_stored_run_still_name_its_corrections():
    stored = json.loads((HERE / "de3b527/table.json").read_text())
    stored["results"] = stored["results"][:1]
    stored["results"][0]["notes"] = ["Regions: bleached 'a'; background 'b'."]
    done = fitting.Fit.from_json(json.dumps(stored)).preparation
    assert (done.subtracted_background, done.divided_by_reference) == (True, False)


def numbers(estimate):
    return pytest.approx([estimate.value, estimate.low, estimate.high], rel=1e-5)


def test_the_released_numbers_of_a_table_come_out_again():
    """By the model that gave them. With none named, the levels are measured and D is the same."""
    released, cells = fitting.load_run(HERE / "de3b527/table.json"), HERE / "de3b527/cells"
    named, plain = (fitting.fit_files(cells, radius=1, model=m) for m in ("diffusion", None))
    for old, new, measured in zip(released, named, plain, strict=True):
        assert old.settings.keys() <= new.settings.keys()
        for key, then in old.parameters.items():
            assert numbers(new.parameters[key]) == [then.value, then.low, then.high]
            assert measured.parameters[key].low <= then.value <= measured.parameters[key].high
        assert measured.parameters["D"] == new.parameters["D"]


def test_a_run_with_no_radius_keeps_its_keys_its_rate_and_its_columns(tmp_path):
    folder = HERE / "5defad5"
    released = fitting.load_run(folder / "groups.json")
    again = fitting.fit_files(folder / "cells", sample_sheet=folder / "samples.csv", out=tmp_path)
    for old, new in zip(released, again, strict=True):
        assert (old.model, list(old.parameters)) == (new.model, list(new.parameters))
        then = old.parameters["k_off"]
        assert numbers(new.parameters["k_off"]) == [then.value, then.low, then.high]
    columns = (folder / "columns.csv").read_text().strip()
    assert (tmp_path / "results.csv").read_text("utf-8-sig").startswith(columns)
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    assert {"k_off", "t_half", "mobile_fraction", "cells", "statistics"} <= set(book.sheetnames)


def test_stored_comparisons_keep_their_control_and_stay_unpaired(tmp_path):
    fitting.load_run(HERE / "5defad5/groups.json").save(tmp_path, figures=False)
    (pair,) = json.loads(fitting.load_run(tmp_path).to_json())["comparisons"]
    assert (pair["first"], pair["pairs"]) == ("ko", 0)


def test_the_pages_download_opens_and_its_command_repeats_it(tmp_path, monkeypatch):
    shutil.unpack_archive(HERE / "5defad5/frap-results.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    stored = json.loads(Path("results/results.json").read_text())
    released = fitting.load_run("results")
    assert kept(stored["results"], json.loads(released.to_json())["results"])
    # Into the folder of the old results, which must be known as ours.
    words = shlex.split(Path("command.txt").read_text())[1:-1]
    assert run([*words, "results", "--no-figures"]) == 0
    for old, new in zip(released, fitting.load_run("results"), strict=True):
        assert (old.name, old.group, old.excluded) == (new.name, new.group, new.excluded)
        main, then = next(iter(old.parameters.items()))
        assert new.parameters[main].value == pytest.approx(then.value, rel=1e-3)


def test_a_released_movie_gives_the_same_answer_within_its_noise():
    """The first release weighted the rings in another way, and held no doubt but the noise."""
    (old,) = fitting.load_run(HERE / "de3b527/movie.json")
    (new,) = fitting.fit_files(HERE / "de3b527/movie.tif", model="diffusion")
    (measured,) = fitting.fit_files(HERE / "de3b527/movie.tif")
    assert old.settings.keys() <= new.settings.keys()
    assert old.measured.keys() <= new.measured.keys()
    for key, then in old.parameters.items():
        now = new.parameters[key]
        assert now.value == pytest.approx(then.value, abs=then.standard_error)
        assert measured.parameters[key].low <= then.value <= measured.parameters[key].high
        assert now.high - now.low < 1.5 * (then.high - then.low)


def test_a_later_format_is_refused():
    with pytest.raises(fitting.InputError, match="Upgrade jufdm"):
        fitting.Fit.from_json('{"format": 99, "results": []}')
