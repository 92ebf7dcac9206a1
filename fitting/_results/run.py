"""The results of one command, and the folder of files that they make."""

import json
import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from .._errors import InputError, choice
from .._groups.statistics import overview
from .._report import console, figures, html, phrases, sheets
from .._report.canvas import rendered
from .._report.output import file_stem, require_folder, spare_inputs, write_atomically
from .._version import version
from . import serialise
from .fit import Fit, as_fit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OUTPUT_FILES = ("results.json", "results.csv", "curves.csv", "groups.csv", "report.html")
FIGURE_FORMATS = ("png", "svg", "pdf")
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
        version: Of jufdm.
    """

    results: Sequence[Fit]
    options: dict[str, Any] = field(default_factory=dict)
    inputs: Sequence[dict[str, str]] = ()
    version: str = field(default_factory=version)

    @overload
    def __getitem__(self, index: int) -> Fit: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Fit]: ...
    def __getitem__(self, index: int | slice) -> Fit | Sequence[Fit]:
        return self.results[index]

    def __len__(self) -> int:
        return len(self.results)

    def __repr__(self) -> str:
        return console.batch_report(self, *overview(list(self)))

    def _repr_html_(self) -> str:
        lines = phrases.group_lines(*overview(list(self)))
        lines += [f"Warning for {who}: {what}" for who, what in phrases.warnings_of(self)]
        return html.table_snippet(phrases.summary_table(self), lines)

    def plot(self) -> "Figure":
        """D by group, with every cell shown; or the first fit if there is no spread."""
        summaries, _ = overview(list(self))
        return figures.group_figure(self, summaries, show=True) if summaries else self[0].plot()

    def to_json(self) -> str:
        """The format-1 document that `--json` prints."""
        return serialise.dumps(self._document())

    def save(
        self,
        folder: str | os.PathLike[str],
        formats: Sequence[str] = (),
        progress: Progress = no_progress,
    ) -> None:
        """Write the tables, the JSON, the report, and figures as PNG and in `formats`."""
        folder = Path(folder)
        for kind in formats:
            choice("formats", kind, FIGURE_FORMATS)
        kinds = list(dict.fromkeys(["png", *formats]))
        summaries, comparisons = overview(list(self))
        stems = [file_stem(k, fit.name) for k, fit in enumerate(self, 1)]
        drawn = [stem for stem, fit in zip(stems, self, strict=True) if fit.curve is not None]
        names = [
            f"{stem}.{kind}" for stem in drawn + ["groups"] * bool(summaries) for kind in kinds
        ]

        stale = [folder / "figures" / name for name in _figures_of(folder) if name not in names]
        paths = [
            *(folder / name for name in OUTPUT_FILES),
            *(folder / "figures" / n for n in names),
            *stale,
        ]
        require_folder(folder)
        spare_inputs(paths, (Path(item["path"]) for item in self.inputs))

        # The numbers first, so that they survive if the slow figures are interrupted.
        document = {**self._document(), "folder": str(folder.resolve()), "figures": names}
        write_atomically(folder / "results.json", serialise.dumps(document).encode())
        write_atomically(folder / "results.csv", sheets.results_csv(self))
        write_atomically(folder / "curves.csv", sheets.curves_csv(self))
        write_atomically(folder / "groups.csv", sheets.groups_csv(summaries))
        for path in stale:
            path.unlink(missing_ok=True)

        def draw(figure: "Figure", stem: str) -> bytes:
            contents = [rendered(figure, kind) for kind in kinds]
            for kind, content in zip(kinds, contents, strict=True):
                write_atomically(folder / "figures" / f"{stem}.{kind}", content)
            return contents[0]

        pictures = [
            b"" if fit.curve is None else draw(figures.fit_figure(fit), stem)
            for stem, fit in progress(zip(stems, self, strict=True), len(self), "Drawing")
        ]
        groups = draw(figures.group_figure(self, summaries), "groups") if summaries else b""
        page = html.page(self, summaries, comparisons, pictures, groups, self.version)
        write_atomically(folder / "report.html", page.encode())

    def _document(self) -> dict[str, Any]:
        summaries, comparisons = overview(list(self))
        return {
            **vars(self),
            "results": list(self),
            "groups": summaries,
            "comparisons": comparisons,
        }


def load_run(path: str | os.PathLike[str]) -> Run:
    """Open a `results.json`, or the folder that holds one."""
    path = Path(path) / "results.json" if Path(path).is_dir() else Path(path)
    try:
        document = serialise.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}).") from None
    inputs = [
        _relocated(item, document.get("folder"), path.parent) for item in document.get("inputs", ())
    ]
    fits = [as_fit(result) for result in document["results"]]
    return Run(fits, document.get("options", {}), inputs, document.get("version", ""))


def _relocated(item: dict[str, str], then: str | None, now: Path) -> dict[str, str]:
    """Follow an input that was moved together with the results."""
    if then is None or item["path"] == "-" or Path(item["path"]).exists():
        return item
    moved = now / os.path.relpath(item["path"], then)
    return {**item, "path": str(moved.resolve())} if moved.exists() else item


def _figures_of(folder: Path) -> list[str]:
    """The figures that an earlier run left here, by its own account."""
    try:
        names = json.loads((folder / "results.json").read_bytes())["figures"]
        return [n for n in names if n == Path(n).name and n.endswith(FIGURE_FORMATS)]
    except (OSError, ValueError, KeyError, TypeError):
        return []
