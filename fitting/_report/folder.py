"""The folder of files that a run makes."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._errors import choice
from .._groups.statistics import overview
from .._results import serialise
from .._results.run import Progress, Run
from . import figures, html, sheets
from .canvas import rendered
from .droplet_sizes import has_several_sizes, sizes_figure
from .output import file_stem, require_folder, spare_inputs, write_atomically, write_together
from .ownership import FIGURE_FORMATS, OUTPUT_FILES, figures_in, require_replaceable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def document_of(run: Run) -> dict[str, Any]:
    summaries, comparisons = overview(list(run))
    return {**vars(run), "results": list(run), "groups": summaries, "comparisons": comparisons}


def save_run(run: Run, folder: Path, formats: Sequence[str], progress: Progress) -> None:
    for kind in formats:
        choice("formats", kind, FIGURE_FORMATS)
    kinds = list(dict.fromkeys(["png", *formats]))
    summaries, comparisons = overview(list(run))
    stems = [file_stem(k, fit.name) for k, fit in enumerate(run, 1)]
    drawn = [stem for stem, fit in zip(stems, run, strict=True) if fit.curve is not None]
    drawn += ["groups"] * bool(summaries) + ["sizes"] * has_several_sizes(run)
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
        "groups.csv": sheets.groups_csv(summaries),
    }
    write_together(
        {folder / name: content for name, content in tables.items()},
        outdated=[folder / "report.html", *earlier],
    )

    def draw(figure: "Figure", stem: str) -> bytes:
        contents = [rendered(figure, kind) for kind in kinds]
        for kind, content in zip(kinds, contents, strict=True):
            write_atomically(folder / "figures" / f"{stem}.{kind}", content)
        return contents[0]

    pictures = [
        b"" if fit.curve is None else draw(figures.fit_figure(fit), stem)
        for stem, fit in progress(zip(stems, run, strict=True), len(run), "Drawing")
    ]
    groups = draw(figures.group_figure(run, summaries), "groups") if summaries else b""
    sizes = draw(sizes_figure(run), "sizes") if has_several_sizes(run) else b""
    page = html.page(run, summaries, comparisons, pictures, groups, sizes, run.version, run.unused)
    write_atomically(folder / "report.html", page.encode())
