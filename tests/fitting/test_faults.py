"""Every table that some release got wrong. `benchmarks.all_movies` scores the movies."""

import contextlib
import json
import statistics
from pathlib import Path

import pytest

import fitting
from fitting._results import serialise

FAULTS = Path(__file__).parents[3] / "shared/faults"
FIGURES = ("D", "depth", "mobile_fraction", "t_half", "regained")
# These say that something is wrong, and not what.
VAGUE = {"structured_residuals", "not_identifiable", "incomplete_recovery"}


def table_cases():
    for path in sorted(FAULTS.rglob("cases.json")):
        for case in json.loads(path.read_text("utf-8")):
            name = case["args"][0]
            if name.startswith("tables") and "expect" in case:
                yield pytest.param(path.parent, case["args"], case["expect"], id=name)


def values(fits, name):
    return [own[name].value for fit in fits if name in (own := fit.parameters | fit.derived)]


@pytest.mark.slow
@pytest.mark.parametrize(("folder", "words", "expect"), list(table_cases()))
def test_a_table_that_once_went_wrong(command, folder, words, expect):
    with contextlib.chdir(folder):
        _, printed, said = command("fit", *words, "--json")
    fits = serialise.loads(printed, fitting.Fit)["results"] if printed else []
    sound = [fit for fit in fits if fit.status == "ok"]
    codes = {warning.code for fit in fits for warning in fit.warnings}
    texts = [text for fit in fits for text in (*fit.notes, *(w.message for w in fit.warnings))]
    if "flagged" in expect and (not sound or codes - VAGUE):
        return
    groups = {fit.group: [own for own in sound if own.group == fit.group] for fit in sound}
    found = {
        "curves": len(fits) if fits == sound else None,
        "groups": sorted(groups),
        "sizes": sorted(map(len, groups.values())),
        "refused": not sound,
    }
    for key in found.keys() & expect.keys():
        assert found[key] == (sorted(expect[key]) if key in ("groups", "sizes") else expect[key])
    assert set(expect.get("names", ())) <= {fit.name for fit in fits}
    assert expect.get("without") not in codes
    for key in {"says", "says_of"} & expect.keys():
        assert expect[key] in " ".join([said, *texts])
    if "bounded" in expect:
        assert not any(fit._quotable(expect["bounded"]).is_open for fit in fits)
    for name in expect.keys() & FIGURES:
        near = values(sound, name)
        if size := expect.get("group_of"):
            near = [statistics.median(values(g, name)) for g in groups.values() if len(g) == size]
        assert pytest.approx(expect[name], rel=expect["within"]) in near
    assert "flagged" not in expect or expect.keys() & FIGURES
