"""The folder of files that a run makes."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import choice
from .._groups.comparisons import overview
from .._groups.mean_curve import mean_curves
from .._results import serialise
from .._results.run import Progress, Run
from . import figures, html, sheets
from .canvas import rendered
from .droplet_sizes import has_several_sizes, sizes_figure
from .group_figures import group_figure, means_figure
from .output import file_stem, require_folder, spare_inputs, write_atomically, write_together
from .ownership import FIGURE_FORMATS, OUTPUT_FILES, figures_in, require_replaceable
from .workbook_output import workbook

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def document_of(run: Run) -> dict[str, Any]:
    statistics = overview(run, run.options.get("control"))
    return vars(run) | {
        "results": list(run),
        "groups": [summary for main in statistics[:1] for summary in main.groups],
        "comparisons": [pair for main in statistics[:1] for pair in main.comparisons],
        "statistics": statistics,
    }


def save_run(run: Run, folder: Path, formats: Sequence[str], progress: Progress) -> None:
    for kind in formats:
        choice("formats", kind, FIGURE_FORMATS)
    kinds = list(dict.fromkeys(["png", *formats]))
    statistics, fits = overview(run, run.options.get("control")), [*run, *run.averages]
    means = mean_curves(run) if len(run) > 1 else []
    overviews = {
        "means": means and (lambda: means_figure(means, run.averages)),
        "groups": statistics and (lambda: group_figure(run, statistics)),
        "sizes": has_several_sizes(run) and (lambda: sizes_figure(run)),
    }
    stems = [file_stem(k, fit.name) for k, fit in enumerate(fits, 1)]
    drawn = [stem for stem, fit in zip(stems, fits, strict=True) if fit.curve is not None]
    drawn += [stem for stem, make in overviews.items() if make]
    names = [f"{stem}.{kind}" for stem in drawn for kind in kinds]

    earlier = figures_in(folder)
    paths = [*(folder / name for name in OUTPUT_FILES), *(folder / "figures" / n for n in names)]
    require_folder(folder)
    spare_inputs([*paths, *earlier], (Path(item["path"]) for item in run.inputs))
    require_replaceable(paths, known=earlier)

    # The numbers first, so that they survive if the slow figures are interrupted.
    document = {**document_of(run), "folder": str(folder.resolve()), "figures": names}
    tables = {
        "results.json": serialise.dumps(document).encode(),
        "results.csv": sheets.results_csv(run),
        "curves.csv": sheets.curves_csv(run),
        "groups.csv": sheets.as_csv(*sheets.summaries_table(statistics[:1])),
        "statistics.csv": sheets.as_csv(*sheets.summaries_table(statistics)),
        "comparisons.csv": sheets.as_csv(*sheets.comparisons_table(statistics)),
        "mean_curves.csv": sheets.mean_curves_csv(means),
        "results.xlsx": workbook(run, statistics, means),
    } | ({"averages.csv": sheets.results_csv(run.averages)} if run.averages else {})
    write_together(
        {folder / name: content for name, content in tables.items()},
        outdated=[folder / "report.html", folder / "averages.csv", *earlier],
    )

    def draw(figure: "Figure", stem: str) -> bytes:
        contents = [rendered(figure, kind) for kind in kinds]
        for kind, content in zip(kinds, contents, strict=True):
            write_atomically(folder / "figures" / f"{stem}.{kind}", content)
        return contents[0]

    pictures = [
        b"" if fit.curve is None else draw(figures.fit_figure(fit), stem)
        for stem, fit in progress(zip(stems, fits, strict=True), len(fits), "Drawing")
    ]
    summaries = {stem: draw(make(), stem) for stem, make in overviews.items() if callable(make)}
    page = html.page(run, statistics, pictures, summaries)
    write_atomically(folder / "report.html", page.encode())
