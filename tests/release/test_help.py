"""What `help()` and `--help` show, and the keywords that a call takes."""

import dataclasses
import doctest
import inspect
import re
from importlib import metadata

import closed_forms as exact
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import scenes

import fitting
import jufdm
from fitting._cli.app import app, run
from fitting._cli.short_help import COMMON_FLAGS

PUBLIC = {f"{p.__name__}.{n}": getattr(p, n) for p in (jufdm, fitting) for n in p.__all__}
FUNCTIONS = {name: item for name, item in PUBLIC.items() if inspect.isfunction(item)}
T = exact.frames(60, 0.1)
Y = exact.disc_curve(T)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_gives_each_argument_and_the_result(name):
    text = inspect.getdoc(FUNCTIONS[name])
    arguments = inspect.signature(FUNCTIONS[name]).parameters.values()
    named = {p.name for p in arguments if p.kind != p.VAR_KEYWORD}
    assert set(re.findall(r"^    (\w+): ", re.split("Returns:", text)[0], re.M)) == named
    assert "\nReturns:\n" in text


@pytest.mark.parametrize("name", sorted(PUBLIC.keys() - {"fitting.InputError"}))
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {
        "fitting": fitting,
        "jufdm": jufdm,
        "jax": jax,
        "jnp": jnp,
        "np": np,
        "__name__": "example",
    }
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed


def test_every_setting_is_spelled_out_with_its_default():
    defaults = {
        f.name: None if f.default is dataclasses.MISSING else f.default
        for f in dataclasses.fields(fitting.Settings)
    }
    for name in ("fit_curve", "fit_curves", "recovery_model", "simulate", "plan", "fit_movie"):
        own = {
            k: p.default for k, p in inspect.signature(getattr(fitting, name)).parameters.items()
        }
        spelled = own.keys() & defaults.keys() - {"pixel_size"}
        assert {k: own[k] for k in spelled} == {k: defaults[k] for k in spelled}
        assert spelled >= (
            defaults.keys() - {"pixel_size"} if "curve" in name else {"radius", "model"}
        )
    reading = {f.name for f in dataclasses.fields(fitting.Reading)}
    assert inspect.signature(fitting.fit_files).parameters.keys() >= reading | defaults.keys()


@pytest.mark.parametrize(
    ("call", "keyword"),
    [
        (lambda **k: fitting.simulate(T, D=1, radius=1, **k), {"until": 2}),
        (lambda **k: fitting.simulate(T, D=1, radius=1, **k), {"bounds": {"D": (2, 3)}}),
        (lambda **k: fitting.recovery_model(T, radius=1, **k)(D=1), {"bootstrap": 100}),
        (lambda **k: fitting.fit_curve(T, Y, radius=1, **k).curve.fitted, {"baseline": 2}),
        (lambda **k: fitting.fit_curve(T, Y, radius=1, **k).curve.fitted, {"whole_cell": True}),
        (lambda **k: fitting.fit_curves(T, [Y], radius=1, **k)[0].curve.fitted, {"pixel_size": 2}),
        (
            lambda **k: (
                fitting.fit_movie(
                    scenes.plain_movie(), scenes.times(), pixel_size=0.15, **k
                ).curve.fitted
            ),
            {"fading": 0.1},
        ),
    ],
)
def test_a_keyword_that_has_no_effect_earns_a_warning(call, keyword, recwarn):
    plain = call()
    assert not recwarn.list
    with pytest.warns(UserWarning, match=f"{next(iter(keyword))} .* has no effect") as caught:
        np.testing.assert_array_equal(call(**keyword), plain)
    assert caught[0].filename == __file__


def test_a_movies_option_has_no_effect_on_tables(tmp_path):
    np.savetxt(tmp_path / "a.csv", np.c_[T, Y], delimiter=",")
    with pytest.warns(UserWarning, match="channel .* has no effect without a movie"):
        fitting.fit_files(tmp_path, radius=1, channel=2)


def test_version():
    assert jufdm.__version__ == fitting.__version__ == metadata.version("jufdm")


@pytest.fixture
def shown(capsys, monkeypatch):
    """What the command prints at 80 columns, where it must succeed."""
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def call(*words):
        assert run(words) == 0
        return capsys.readouterr().out

    return call


def flags_listed(page):
    """Those in the column of names, and not those that a description mentions."""
    cells = re.findall(r"^[│|] (--\S+(?: --\S+)?)", page, re.M)
    return sorted(flag for cell in cells for flag in cell.split())


@pytest.mark.parametrize("words", ["fit --help", "fit -h", "fit cell.csv --seed 1 --help"])
def test_the_short_help_has_the_common_flags_and_points_to_the_rest(words, shown):
    page = shown(*words.split())
    assert flags_listed(page) == sorted(COMMON_FLAGS)
    assert set(re.findall(r"--[a-z][\w-]*", page)) == {*COMMON_FLAGS, "--help-all"}
    assert "PATHS" in page
    assert page.rstrip().endswith("jufdm fit --help-all")
    assert len(COMMON_FLAGS) <= 14
    assert len(page.splitlines()) <= 70


@pytest.mark.parametrize("words", ["fit --help-all", "fit cell.csv --help --help-all"])
def test_the_long_help_has_every_flag_by_topic(words, shown):
    shown("fit", "--help")  # Which must leave no trace.
    page = shown(*words.split())
    flags = app["fit"].assemble_argument_collection(default_parameter=app.default_parameter)
    names = {name for flag in flags for name in flag.names if re.fullmatch(r"--[\w-]+", name)}
    assert flags_listed(page) == sorted(names)
    for topic in ("Output", "Experiment", "Fit", "Groups", "Figures", "Input", "Tables", "Movies"):
        assert re.search(f"^.[─-] {topic} ", page, re.M), topic
    assert "--help-all" not in page


@pytest.mark.parametrize("command", ["", "app", "demo", "paper", "simulate", "plan"])
def test_the_other_commands_have_one_help(command, shown):
    page = shown(*command.split(), "--help")
    assert page.startswith(f"Usage: jufdm {command}")
    assert "usual flags" not in page
    assert shown(*command.split(), "--help-all") == page


def test_a_slip_in_a_rare_flag_is_still_put_right(capsys):
    assert run(["fit", "cell.csv", "--bootstrp", "100"]) == 2
    assert "--bootstrap" in capsys.readouterr().err
