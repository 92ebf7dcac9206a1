"""Every place that knows an option agrees with its one declaration."""

import inspect
from dataclasses import fields
from typing import Literal, get_args, get_origin

import pytest

import fitting
from fitting._app.questions import QUESTIONS
from fitting._batch.job import Job
from fitting._batch.resume import Checkpoints
from fitting._cli.app import app
from fitting._options import OPTIONS
from fitting._read.sample_sheet import LABELS, read_sample_sheet
from fitting._read.source import Source
from fitting._report.style import Style

# These say where and how a run is carried out, and are not stored with it.
OF_THE_CALL = {"paths", "out", "formats", "figures", "jobs", "scheduler", "dry_run"}
ONLY_IN_PYTHON = {"optimizer", "progress", "cache", "options"}
# The page has controls of their own for these.
CLICKED = {"fix", "share", "order", "colours", "figure_width", "figure_height"}
CLICKED |= {"columns", "reference", "background", "time_column"}
READING, SETTINGS = ({f.name for f in fields(c)} for c in (fitting.Reading, fitting.Settings))


def example_of(option):
    if get_origin(option.kind) is Literal:
        return get_args(option.kind)[0]
    return {float: 2.5, int: 3, bool: True, str: "x", list[str]: ["x"]}[option.kind]


def test_each_is_a_keyword_with_help_and_a_flag():
    keywords = inspect.signature(fitting.fit_files).parameters.keys()
    assert keywords - OF_THE_CALL - ONLY_IN_PYTHON == OPTIONS.keys()
    flags = app["fit"].assemble_argument_collection(default_parameter=app.default_parameter)
    names = {name for flag in flags for name in flag.names}
    for name, option in OPTIONS.items():
        assert f"--{name.replace('_', '-')}" in names
        assert (f"--no-{name.replace('_', '-')}" in names) == option.can_be_denied
        assert f"\n    {name}: " in fitting.fit_files.__doc__


def test_each_reaches_what_uses_it():
    of_the_batch = {"sample_sheet", "ignore", "share", "symmetry"}
    of_the_groups = {"group_by", "replicate_by", "only", "average", "control", "paired", "exclude"}
    of_the_groups |= {"test", "all_pairs"}
    style = {field.name for field in fields(Style)}
    assert READING | SETTINGS | style | of_the_batch | of_the_groups == OPTIONS.keys()


def test_the_page_asks_for_all_that_a_project_can_hold():
    held = {name for name, option in OPTIONS.items() if option.stage or option.heading}
    assert held <= QUESTIONS.keys() | CLICKED
    assert QUESTIONS.keys() - {*LABELS, "formats"} <= OPTIONS.keys()
    for name in QUESTIONS.keys() & OPTIONS.keys():
        if get_origin(kind := OPTIONS[name].kind) is Literal:
            assert QUESTIONS[name].answer.keys() <= set(get_args(kind))


@pytest.mark.parametrize("option", [o for o in OPTIONS.values() if o.heading], ids=lambda o: o.name)
def test_a_sample_sheet_gives_what_the_flag_would(option, tmp_path):
    value = example_of(option)
    text = value[0] if option.is_list else value
    (tmp_path / "s.csv").write_text(f"file\t{option.heading}\na.csv\t{text}\n")
    if option.names_files:
        value = [str(tmp_path / "x")] if option.is_list else str(tmp_path / "x")
    assert read_sample_sheet(tmp_path / "s.csv", None).entries["a.csv"] == {option.name: value}


@pytest.mark.parametrize("name", sorted(READING | SETTINGS | {"symmetry"}))
def test_a_stored_fit_is_not_reused_once_an_option_changes(name, tmp_path):
    plain = Job(Source(tmp_path / "a.csv", "table"), fitting.Reading(), {})
    store, results = Checkpoints(tmp_path), [fitting.Fit("", "ok", "diffusion", {})]
    store.store(plain, "sum", results)
    given = {name: example_of(OPTIONS[name])}
    changed = {"reading": fitting.Reading(**given)} if name in READING else {"settings": given}
    assert store.load(plain, "sum") == results
    assert store.load(plain._replace(**changed), "sum") is None
