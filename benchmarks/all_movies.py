"""One score for all the movies whose answer is known: `python -m benchmarks.all_movies [WORD ...]`.

With words, only the movies whose family or name has one are fitted, and each gets a line.
"""

import contextlib
import io
import math
import statistics
import sys
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import fitting
from fitting._cli.app import run
from fitting._results import serialise

from .movie_cases import Case, all_cases
from .tools import record_table

_FIGURES = ("D", "depth", "mobile_fraction", "t_half", "regained")
# These say that something is wrong, and not what.
_VAGUE_CODES = {"structured_residuals", "not_identifiable", "incomplete_recovery"}


class Score(NamedTuple):
    """Whether a movie gave what was expected.

    Attributes:
        estimates: Of each figure that is known. Of several results, the one that is judged.
        codes: Of all its warnings.
        values: Of every figure, known or not, for each result that is sound.
    """

    case: Case
    has_passed: bool
    estimates: dict[str, fitting.Estimate]
    codes: list[str]
    values: list[dict[str, float]]

    def error(self, name: str) -> float:
        """As a share of the true value, or NaN where there is only a limit."""
        return abs(self.estimates[name].value / self.case.expected[name] - 1)

    def holds(self, name: str) -> bool:
        estimate = self.estimates[name]
        return estimate.low <= self.case.expected[name] <= estimate.high

    def __str__(self) -> str:
        found = (
            f"{name} {e.value:.3g} ({e.low:.3g} to {e.high:.3g}) for {self.case.expected[name]:.3g}"
            for name, e in self.estimates.items()
        )
        verdict = "passes" if self.has_passed else "FAILS"
        return f"{self.case.name}: {verdict}. {'; '.join(found)} {self.codes}"


def fitted(case: Case) -> tuple[list[fitting.Fit], str]:
    """The results, and all that the command said."""
    printed, said = io.StringIO(), io.StringIO()
    with (
        contextlib.chdir(case.folder),
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(said),
    ):
        run(["fit", *case.words, "--json", "--jobs", "1"])
    fits = serialise.loads(printed.getvalue(), fitting.Fit)["results"] if printed.getvalue() else []
    words = [text for fit in fits for text in (*fit.notes, *(w.message for w in fit.warnings))]
    return fits, " ".join([said.getvalue(), *words])


def scored(case: Case) -> Score:
    fits, words = fitted(case)
    sound = [fit.parameters | fit.derived for fit in fits if fit.status == "ok"]
    codes = sorted({warning.code for fit in fits for warning in fit.warnings})
    expected = case.expected
    estimates = {name: _judged(sound, name, expected) for name in _FIGURES if name in expected}

    checks = [_is_close(estimate, name, expected) for name, estimate in estimates.items()]
    if "curves" in expected:
        checks.append(len(sound) == len(fits) == expected["curves"])
    if "bounded" in expected:
        checks += [not own.get(expected["bounded"], fitting.Estimate()).is_open for own in sound]
    if "refused" in expected:
        checks.append(not sound)
    checks += [expected[key] in words for key in ("says", "says_of") if key in expected]
    checks += [expected["without"] not in codes] if "without" in expected else []
    is_flagged = "flagged" in expected and (not sound or bool(set(codes) - _VAGUE_CODES))
    values = [{name: own[name].value for name in _FIGURES if name in own} for own in sound]
    return Score(case, is_flagged or (bool(checks) and all(checks)), estimates, codes, values)


def _judged(
    results: Sequence[dict[str, fitting.Estimate]], name: str, expected: dict[str, Any]
) -> fitting.Estimate:
    found = [own[name] for own in results if name in own]

    def distance(estimate: fitting.Estimate) -> float:
        return abs(estimate.value - expected[name]) if math.isfinite(estimate.value) else math.inf

    # Where a file holds several experiments, the known value is that of one.
    choose = min if expected.get("curves", 1) > 1 else max
    return choose(found, key=distance, default=fitting.Estimate())


def _is_close(estimate: fitting.Estimate, name: str, expected: dict[str, Any]) -> bool:
    allowed = expected.get("off_by") or expected["within"] * expected[name]
    return abs(estimate.value - expected[name]) <= allowed


def rows(scores: Sequence[Score]) -> Iterator[list[str]]:
    families = {score.case.family: [] for score in scores} | {"all": list(scores)}
    for score in scores:
        families[score.case.family].append(score)
    for family, own in families.items():
        passed = f"{sum(score.has_passed for score in own)} of {len(own)}"
        yield [family, passed, *_accuracy(own, "D"), *_accuracy(own, "mobile_fraction")]


def _accuracy(scores: Sequence[Score], name: str) -> list[str]:
    """The median error of the values, and how many of those values' intervals hold the truth."""
    valued = [s for s in scores if name in s.estimates and math.isfinite(s.error(name))]
    if not valued:
        return ["", ""]
    error = statistics.median(score.error(name) for score in valued)
    return [f"{error:.1%}", f"{sum(score.holds(name) for score in valued)} of {len(valued)}"]


def main() -> None:
    wanted = sys.argv[1:]
    scores = []
    for case in all_cases():
        if not wanted or any(word in f"{case.family} {case.name}" for word in wanted):
            scores.append(scored(case))
            if wanted:
                print(scores[-1], flush=True)
    header = ["movies", "pass", "error of D", "D held", "error of mobile fraction", "held"]
    record_table(header, rows(scores))


if __name__ == "__main__":
    main()
