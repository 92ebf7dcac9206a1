"""The results of one command. The methods that show them load `_report` when called."""

import ntpath
import os
import posixpath
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from jufdm import __version__

from .._errors import InputError
from . import serialise
from .fit import Fit

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

# Wraps a sequence that is about to be worked through, and says what the work is.
Progress = Callable[[Iterable[Any], int, str], Iterable[Any]]


def no_progress(items: Iterable[Any], total: int, description: str) -> Iterable[Any]:
    return items


@dataclass(frozen=True, repr=False)
class Run(Sequence[Fit]):
    """A sequence of fits, with what it takes to repeat them.

    Attributes:
        results: The fits.
        options: The keyword arguments of `fit_files`.
        inputs: The `path`, `role` and `sha256` of each file that was read.
        version: The version of jufdm that made them.
        unused: Each file, and each part of a sample sheet, that was not used, with the reason.
        averages: The fit to each group's mean curve, if asked for.
        earlier_defaults: For results that were stored before `control` and `paired` had today's
            defaults, the values that they then had.
        factors: The labels that made the groups.
        replicate_by: Those that name the replicates.
        planned: For a dry run, which has no results, each curve as it was read.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = {f"cell {D}": fitting.simulate(t, D=D, radius=1.0) for D in (1, 2)}
        >>> run = fitting.Run(fitting.fit_curves(t, Y, radius=1.0))
        >>> run.to_dataframe().set_index("name")["D"].round(2).to_dict()
        {'cell 1': 1.0, 'cell 2': 2.0}
    """

    results: Sequence[Fit]
    options: dict[str, Any] = field(default_factory=dict)
    inputs: Sequence[dict[str, str]] = ()
    version: str = __version__
    unused: Sequence[str] = ()
    averages: Sequence[Fit] = ()
    earlier_defaults: dict[str, Any] = field(default_factory=dict)
    factors: Sequence[str] = ()
    replicate_by: Sequence[str] = ()
    planned: Sequence[Fit] = ()
    # As they were stored. `replace` does not pass them on, so a changed run has its own.
    _statistics: Sequence[dict[str, Any]] = field(default=(), init=False, compare=False)

    @overload
    def __getitem__(self, index: int) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Fit]: ...
    def __getitem__(self, index: int | slice) -> Fit | Sequence[Fit]:
        return self.results[index]

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        from .._report.showing import batch_report

        return batch_report(self)

    def _repr_html_(self) -> str:
        from .._report.showing import run_snippet

        return run_snippet(self)

    def plot(self) -> "Figure":
        """The main parameter by group, with every cell; or the first fit if it is alone."""
        from .._report.showing import run_figure

        return run_figure(self)

    def to_json(self) -> str:
        """The format-1 document that `--json` prints."""
        from .._report.showing import document_of

        return serialise.dumps(document_of(self))

    def to_dataframe(self) -> "pandas.DataFrame":
        """A row for each fit, with the columns of `results.csv`. It needs pandas.

        An unknown value is NaN, and the open end of an interval is infinite.
        """
        from .._report.showing import results_table

        try:
            import pandas
        except ImportError:
            raise ImportError("to_dataframe needs pandas: run `pip install pandas`.") from None
        header, rows = results_table(self)
        return pandas.DataFrame(rows, columns=header)

    def save(
        self,
        folder: str | os.PathLike[str],
        formats: Sequence[str] = (),
        progress: Progress = no_progress,
        figures: bool = True,
    ) -> None:
        """Write the tables, the JSON, the report, and any `figures` as PNG and in `formats`."""
        from .._report.showing import figure_formats, save_run

        save_run(self, Path(folder), figure_formats(formats, figures), progress)


def load_run(path: str | os.PathLike[str]) -> Run:
    """Open stored results, from this release or any earlier one.

    Args:
        path: A `results.json`, or the folder that holds one.

    Returns:
        The run. It needs neither the input files nor the code of a user's model.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> fit = fitting.fit_curve(t, fitting.simulate(t, D=1.0, radius=1.0), radius=1.0)
        >>> fitting.Run([fit]).save("results")
        >>> fitting.load_run("results")[0] == fit
        True
    """
    path = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    try:
        document = serialise.loads(path.read_bytes(), Fit)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}).") from None
    inputs = [
        _relocated(item, document.get("folder"), path.parent) for item in document.get("inputs", ())
    ]
    run = Run(
        document["results"],
        document.get("options", {}),
        inputs,
        document.get("version", ""),
        tuple(document.get("unused", ())),
        tuple(document["averages"]),
        _earlier_defaults(document),
        tuple(document.get("factors", ())),
        tuple(document.get("replicate_by", ())),
    )
    object.__setattr__(run, "_statistics", _statistics_in(document))
    return run


def _statistics_in(document: dict[str, Any]) -> list[dict[str, Any]]:
    """The first release stored only those of the main parameter."""
    if "statistics" in document or not document.get("groups"):
        return document.get("statistics", [])
    main = {name: document[name] for name in ("groups", "comparisons")}
    return [main | {"parameter": document["groups"][0]["parameter"]}]


def _earlier_defaults(document: dict[str, Any]) -> dict[str, Any]:
    """So that a stored comparison keeps its direction and its test."""
    if "earlier_defaults" in document:
        return dict(document["earlier_defaults"])
    compared = [pair for own in document.get("statistics", ()) for pair in own["comparisons"]]
    compared = document.get("comparisons") or compared
    return {"control": compared[0]["first"], "paired": False} if compared else {}


def _relocated(item: dict[str, str], then: str | None, now: Path) -> dict[str, str]:
    """Follow an input that was moved together with the results."""
    if then is None or item["path"] == "-" or Path(item["path"]).exists():
        return item
    steps = steps_between(then, item["path"])
    moved = now.joinpath(*steps or ())
    return {**item, "path": str(moved.resolve())} if steps and moved.exists() else item


def steps_between(folder: str, path: str) -> list[str] | None:
    """The way from one absolute path to another, which may be those of another system."""
    system = posixpath if folder.startswith("/") else ntpath
    try:
        return system.relpath(path, folder).split(system.sep)
    except ValueError:  # They are on different drives.
        return None
