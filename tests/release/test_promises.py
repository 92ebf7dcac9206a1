"""What a release promised. The two files beside this one may gain entries, and lose none."""

import inspect
import json
import re
from pathlib import Path

import pytest

import fitting
import jufdm
from fitting._cli.app import app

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
    for command in ("demo", "fit", "simulate", "plan", "paper"):
        flags = app[command].assemble_argument_collection(default_parameter=app.default_parameter)
        names = {name for flag in flags for name in flag.names}
        found[f"jufdm {command}"] = sorted(n for n in names if re.fullmatch(r"--[\w-]+", n))
    return found


def test_public_surface():
    pinned, now = json.loads((HERE / "surface.json").read_text()), surface()
    assert {key: sorted(set(v) - set(now.get(key, []))) for key, v in pinned.items()} == {
        key: [] for key in pinned
    }
    assert now == pinned, "Something new is exported. If that is meant, add it to surface.json."


def test_format_1_opens_whole():
    stored = json.loads((HERE / "format-1.json").read_text())
    run = fitting.load_run(HERE / "format-1.json")

    def kept(old, new):
        if isinstance(old, dict):
            return all(kept(item, new[key]) for key, item in old.items())
        if isinstance(old, list):
            return len(old) == len(new) and all(map(kept, old, new))
        return new == (pytest.approx(old) if isinstance(old, float) else old)

    assert kept(stored, json.loads(run.to_json()))
    assert [fit.status for fit in run] == ["ok", "ok", "ok", "failed", "ok"]
    for fit in run:
        assert fit.name in repr(fit)
        assert fit.plot().axes


def test_a_later_format_is_refused():
    with pytest.raises(fitting.InputError, match="Upgrade jufdm"):
        fitting.Fit.from_json('{"format": 99, "results": []}')
