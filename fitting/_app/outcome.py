"""A project's last fit, and what the user's judgement makes of it with no new fit."""

import functools
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve, mean_curves
from .._groups.run_statistics import headline_statistics, statistics_of
from .._projects.work import FOR_SHOWING, Work, work_from
from .._report.output import write_atomically
from .._report.style import for_groups_of, shown_curves
from .._results import serialise
from .._results.fit import Fit
from .._results.run import Run, load_run

_STORED = "fitted.json"


@dataclass(frozen=True, eq=False)
class Outcome:
    """The `run` with every cell in it, the project's path for each of its `sources`, and the
    `work` and the `inventory` of files that it was made from."""

    run: Run
    sources: dict[str, str]
    work: Work
    inventory: dict[str, list[int]]

    def save(self, home: Path) -> None:
        stored = vars(self.run) | {"results": list(self.run)} | self.provenance
        write_atomically(
            home / _STORED, serialise.dumps(stored | {"inventory": self.inventory}).encode()
        )

    @property
    def provenance(self) -> dict[str, Any]:
        return {"sources": self.sources, "work": serialise.plain(self.work)}

    def shown_settings(self, work: Work) -> dict[str, Any]:
        """Those that need no fit, less any mention of a group that the run does not have."""
        settings = {name: value for name, value in work.settings.items() if name in FOR_SHOWING}
        return for_groups_of(self.run, settings)

    def reasons(self, work: Work) -> list[str]:
        """Why each result is left out, or nothing."""
        said = [work.files.get(self.sources[fit.source]) for fit in self.run]
        return [
            own.reason_for(fit.part) if own else "" for own, fit in zip(said, self.run, strict=True)
        ]

    def judged(self, work: Work, refitted: Sequence[Fit] = ()) -> "Judged":
        """`refitted` are the fits to the mean curves of the cells that are left, if ready."""
        reasons = self.reasons(work)
        fits: list[Fit] = [
            replace(fit, excluded=bool(reason), excluded_because=reason)
            for fit, reason in zip(self.run, reasons, strict=True)
        ]
        options = self.run.options | self.shown_settings(work)
        options.pop("formats", None)
        # A fit to the mean of all cells is not that of those which are left.
        changed = {fit.group for fit in fits if fit.excluded}
        averages = refitted or [own for own in self.run.averages if own.group not in changed]
        return Judged(replace(self.run, results=fits, options=options, averages=averages))


@dataclass(frozen=True, eq=False)
class Judged:
    run: Run

    @functools.cached_property
    def statistics(self) -> list[GroupStatistics]:
        return headline_statistics(self.run, statistics_of(self.run))

    @functools.cached_property
    def curves(self) -> list[Fit]:
        return shown_curves(self.run)

    @functools.cached_property
    def means(self) -> list[MeanCurve]:
        return mean_curves(self.curves)


def stored_outcome(home: Path) -> Outcome | None:
    if not (home / _STORED).exists():
        return None
    run = load_run(home / _STORED)
    stored = json.loads((home / _STORED).read_bytes())
    return Outcome(run, stored["sources"], work_from(stored["work"]), stored["inventory"])
