"""Which files jufdm wrote. It replaces no other, and never fits its own."""

import json
import re
import zipfile
from collections.abc import Collection, Iterable
from pathlib import Path

from .._errors import InputError
from .edits import EDITED, edited_in

OUTPUT_FILES = (
    "results.json",
    "results.csv",
    "curves.csv",
    "groups.csv",
    "statistics.csv",
    "comparisons.csv",
    "mean_curves.csv",
    "averages.csv",
    "results.xlsx",
    "report.html",
)
FIGURE_FORMATS = ("png", "svg", "pdf")
# Each figure and workbook carries this in its metadata.
MARK = "Drawn by jufdm"
# How each other file that we write begins. Later releases add columns at the end.
_OPENINGS = {
    "results.json": r'\{"format": \d+, "results": ',
    **dict.fromkeys(
        ["results.csv", "averages.csv"], r"name,group,status,model,.*,warnings[\w,]*\n"
    ),
    "curves.csv": r"name,time_s,normalised,fitted,fitted_low,fitted_high,residual\n",
    **dict.fromkeys(
        ["groups.csv", "statistics.csv"],
        r"group,parameter,unit,cells,excluded,mean,low,high,sd,median[\w,]*\n",
    ),
    "comparisons.csv": r"first,second,parameter,ratio,.*,p_across_groups[\w,]*\n",
    "mean_curves.csv": r"group,time_s,mean,sd,sem,cells\n",
    "report.html": r"(?s)<!doctype html>.*default-src 'none'.*<title>FRAP report</title>",
    "claims.csv": r"what,paper,ours,agrees,test,item\n",
    "plan.json": r'\{"format": \d+, "relative_error": ',
    "times.csv": r"as planned \(s\),best even interval \(s\),",
    "curve.csv": r"time_s,(intensity|bleached_half,other_half)\n",
}
_OPENING_BYTES = 8192
_INNER_FOLDERS = ("figures", EDITED)


def is_own(path: Path, kind: str = "") -> bool:
    """Whether jufdm wrote it, as a file of the name `kind` or else of its own name."""
    try:
        if path.suffix[1:] in FIGURE_FORMATS:
            return MARK.encode() in path.read_bytes()
        if path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book, book.open("docProps/core.xml") as properties:
                return MARK.encode() in properties.read(_OPENING_BYTES)
        with path.open("rb") as file:
            opening = file.read(_OPENING_BYTES).decode("utf-8-sig", "replace")
    except (OSError, KeyError, zipfile.BadZipFile):
        return False
    pattern = _OPENINGS.get(kind or path.name)
    return pattern is not None and re.match(pattern, opening) is not None


def require_replaceable(
    paths: Iterable[Path], known: Collection[Path] = (), kind: str = ""
) -> None:
    """Refuse to overwrite a file that is not ours.

    The `known` files are ours by another account, as the first release did not mark its figures.
    """
    for path in paths:
        if path.exists() and path not in known and not is_own(path, kind):
            raise InputError(
                f"{path} was not written by jufdm, and would be replaced. Move it, or choose "
                "another --out."
            )


def figures_in(folder: Path) -> list[Path]:
    """The figures that an earlier run left here, by its own account."""
    if not is_own(folder / "results.json"):
        return []
    try:
        names = json.loads((folder / "results.json").read_bytes())["figures"]
        return [
            folder / "figures" / n
            for n in names
            if n == Path(n).name and n.endswith(FIGURE_FORMATS)
        ]
    except (OSError, ValueError, KeyError, TypeError):
        return []


def is_output_of_a_run(path: Path) -> bool:
    if path.name in OUTPUT_FILES and (is_own(path) or edited_in(path.parent, [path])):
        return True
    inner = path if path.name in _INNER_FOLDERS else path.parent
    return inner.name in _INNER_FOLDERS and is_own(inner.parent / "results.json")
