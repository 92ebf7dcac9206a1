"""The folder of files that a run makes."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import InputError, choice
from .._groups.comparisons import GroupStatistics
from .._groups.design_overview import design_of
from .._groups.mean_curve import MeanCurve, mean_curves
from .._groups.run_statistics import headline_statistics, statistics_of
from .._results import serialise
from .._results.run import Progress, Run
from . import html, sheets
from .canvas import PRINT_DPI, in_formats
from .droplet_sizes import has_several_sizes
from .edits import edited_in, record_written, set_aside
from .fit_figure_files import FitFigureWriter
from .group_figures import group_figure, means_figure, sizes_figure
from .output import file_stem, require_folder, spare_inputs, write_atomically, write_together
from .ownership import FIGURE_FORMATS, OUTPUT_FILES, figures_in, require_replaceable
from .style import shown_curves
from .summary_figure import summary_figure
from .workbook_output import workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Gives a figure's file in each of some formats.
Drawing = Callable[[Sequence[str]], list[bytes]]


def document_of(run: Run, statistics: Sequence[GroupStatistics] | None = None) -> dict[str, Any]:
    statistics = statistics_of(run) if statistics is None else statistics
    return {name: value for name, value in vars(run).items() if not name.startswith("_")} | {
        "results": list(run),
        "groups": [summary for main in statistics[:1] for summary in main.groups],
        "comparisons": [pair for main in statistics[:1] for pair in main.comparisons],
        "statistics": statistics,
        "design": design_of(run),
    }


def figure_formats(formats: Sequence[str], figures: bool) -> list[str]:
    """Every format that is to be written."""
    formats = [formats] if isinstance(formats, str) else formats
    for kind in formats:
        choice("formats", kind, FIGURE_FORMATS)
    if formats and not figures:
        raise InputError("--formats asks for figures, and --no-figures for none. Leave one out.")
    return list(dict.fromkeys(["png", *formats])) if figures else []


def save_run(run: Run, folder: Path, kinds: Sequence[str], progress: Progress) -> None:
    """Write a run's folder, with its figures in each format of `kinds`."""
    statistics = statistics_of(run)
    curves = shown_curves(run)
    means = mean_curves(curves) if len(run) > 1 else []
    shown = headline_statistics(run, statistics)
    drawings = _drawings(run, shown, means) if kinds else {}
    names = [f"{stem}.{kind}" for stem in drawings for kind in kinds]

    earlier = figures_in(folder)
    paths = [*(folder / name for name in OUTPUT_FILES), *(folder / "figures" / n for n in names)]
    require_folder(folder)
    spare_inputs([*paths, *earlier], (Path(item["path"]) for item in run.inputs))
    edited = edited_in(folder, [*paths, *earlier])
    require_replaceable(paths, known={*earlier, *edited})

    # The figures come last, so that all else survives if they are interrupted.
    document = {**document_of(run, statistics), "folder": str(folder.resolve()), "figures": names}
    tables = {
        "results.json": serialise.dumps(document).encode(),
        "results.csv": sheets.results_csv(run),
        "curves.csv": sheets.curves_csv(curves),
        "groups.csv": sheets.as_csv(*sheets.summaries_table(statistics[:1])),
        "statistics.csv": sheets.as_csv(*sheets.summaries_table(statistics)),
        "comparisons.csv": sheets.as_csv(*sheets.comparisons_table(statistics)),
        "mean_curves.csv": sheets.mean_curves_csv(means),
        "results.xlsx": workbook(run, statistics, curves, means),
        "report.html": html.page(run, shown, means).encode(),
    } | ({"averages.csv": sheets.results_csv(run.averages)} if run.averages else {})
    set_aside(folder, edited)
    write_together(
        {folder / name: content for name, content in tables.items()},
        outdated=[folder / "averages.csv", *earlier],
    )
    try:
        for stem, draw in progress(drawings.items(), len(drawings), "Drawing"):
            for kind, content in zip(kinds, draw(kinds), strict=True):
                write_atomically(folder / "figures" / f"{stem}.{kind}", content)
    finally:
        record_written(folder, paths)


def _drawings(
    run: Run, statistics: Sequence[GroupStatistics], means: Sequence[MeanCurve]
) -> dict[str, Drawing]:
    """What draws each figure, by the stem of its files."""

    def of_figure(make: Callable[..., "Figure"], *arguments: Any) -> Drawing:
        return lambda kinds: in_formats(make(*arguments), kinds, PRINT_DPI)

    drawings: dict[str, Drawing] = {}
    if means:
        drawings["summary"] = of_figure(summary_figure, run, statistics, means)
        drawings["means"] = of_figure(means_figure, run, means)
    if statistics:
        drawings["groups"] = of_figure(group_figure, run, statistics)
    if has_several_sizes(run):
        drawings["sizes"] = of_figure(sizes_figure, run)
    writer = FitFigureWriter()
    for number, fit in enumerate([*run, *run.averages], 1):
        if fit.curve is not None:
            drawings[file_stem(number, fit.name)] = functools.partial(writer.files_of, fit)
    return drawings
