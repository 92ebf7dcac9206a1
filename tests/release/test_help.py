"""What `help()` shows, and the keywords that a call takes."""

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
