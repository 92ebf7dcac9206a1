"""The folder of files that a run makes."""

import json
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
from .output import file_stem, require_folder, spare_inputs, write_atomically

if TYPE_CHECKING:
    from matplotlib.figure import Figure

OUTPUT_FILES = ("results.json", "results.csv", "curves.csv", "groups.csv", "report.html")
FIGURE_FORMATS = ("png", "svg", "pdf")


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

    stale = [folder / "figures" / name for name in _figures_of(folder) if name not in names]
    paths = [
        *(folder / name for name in OUTPUT_FILES),
        *(folder / "figures" / n for n in names),
        *stale,
    ]
    require_folder(folder)
    spare_inputs(paths, (Path(item["path"]) for item in run.inputs))

    # The numbers first, so that they survive if the slow figures are interrupted.
    document = {**document_of(run), "folder": str(folder.resolve()), "figures": names}
    write_atomically(folder / "results.json", serialise.dumps(document).encode())
    write_atomically(folder / "results.csv", sheets.results_csv(run))
    write_atomically(folder / "curves.csv", sheets.curves_csv(run))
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
        for stem, fit in progress(zip(stems, run, strict=True), len(run), "Drawing")
    ]
    groups = draw(figures.group_figure(run, summaries), "groups") if summaries else b""
    sizes = draw(sizes_figure(run), "sizes") if has_several_sizes(run) else b""
    page = html.page(run, summaries, comparisons, pictures, groups, sizes, run.version)
    write_atomically(folder / "report.html", page.encode())


def _figures_of(folder: Path) -> list[str]:
    """The figures that an earlier run left here, by its own account."""
    try:
        names = json.loads((folder / "results.json").read_bytes())["figures"]
        return [n for n in names if n == Path(n).name and n.endswith(FIGURE_FORMATS)]
    except (OSError, ValueError, KeyError, TypeError):
        return []
