"""Recompute the chosen items, write them out, and gather the claims."""

import os
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path
from typing import Any

import jax

from .._errors import InputError, flag
from .._report.canvas import rendered
from .._report.console import table
from .._report.output import require_folder, write_atomically
from .._report.ownership import is_own, require_replaceable
from .._report.sheets import as_csv
from .._results import serialise
from .._results.run import Progress, no_progress
from .item import Claim, Item, add_key


@dataclass(frozen=True, repr=False)
class Reproduction:
    """The paper's claims beside our results.

    Attributes:
        claims: Each has its `item`, `what`, the `paper`'s value, `ours`, and `agrees`.
        tables: The rows of each item's table, header first.
        notes: By item: how it was computed, and where it is thinner than the paper.
        files: What was written.
        full: Whether the paper's own sweeps and sub-steps were used.
    """

    claims: list[Claim]
    tables: dict[str, Sequence[Sequence[Any]]]
    notes: dict[str, list[str]]
    files: list[str]
    full: bool

    def to_json(self) -> str:
        """The document that `jufdm paper --json` prints."""
        return serialise.dumps(vars(self))

    def __repr__(self) -> str:
        notes = [
            textwrap.fill(f"{item}: {note}", 100, subsequent_indent="  ")
            for item, each in self.notes.items()
            for note in each
        ]
        rows = [["item", "claim", "paper", "ours", "agree"]]
        for c in self.claims:
            cells = [
                textwrap.wrap(text, 38 if k == 1 else 22)
                for k, text in enumerate(
                    (c.item, c.what, c.paper, c.ours, "yes" if c.agrees else "NO")
                )
            ]
            rows += [[(cell[k:] or [""])[0] for cell in cells] for k in range(max(map(len, cells)))]
        agreed = sum(claim.agrees for claim in self.claims)
        count = f"{agreed} of {len(self.claims)} claims agree; docs/paper.md explains the rest."
        return "\n\n".join(filter(None, ["\n".join(notes), table(rows), count]))


def _makers() -> dict[str, Callable[[bool], Item]]:
    from . import accuracy, patterns, phantom, recovery, stability

    ordered = (
        *(recovery.fig2, recovery.fig3, patterns.fig4, phantom.figS1, phantom.figS2),
        *(stability.figS3, accuracy.figS4, accuracy.figS5, accuracy.figS6, recovery.figS7),
        *(recovery.figS8, patterns.figS9, patterns.figS10, phantom.tableS1),
        *(stability.tableS2, stability.tableS3, stability.tableS4),
    )
    return {maker.__name__: maker for maker in ordered}


def _chosen(only: Sequence[str], names: Sequence[str]) -> list[str]:
    def key(name: str) -> str:
        return re.sub(r"[\W_]|ure", "", name.lower())

    known = {key(name): name for name in names}
    for name in only:
        if key(name) not in known:
            raise InputError(
                f"{flag('only')} has no item {name!r}. The items are {', '.join(names)}."
            )
    return list(dict.fromkeys(known[key(name)] for name in only)) or list(names)


def reproduce_paper(
    out: str | os.PathLike[str] | None = None,
    *,
    only: Sequence[str] = (),
    full: bool = False,
    progress: Progress = no_progress,
) -> Reproduction:
    """Recompute the figures and tables of Savage (2020), and check its claims.

    Args:
        out: A folder for a PNG of each figure, a CSV of each table, and `claims.csv`.
        only: Items such as `"fig2"`, `"figS4"` or `"tableS1"`. The default is all.
        full: Use the paper's own sweeps and reaction sub-steps, which takes far longer.
        progress: As for `fit_files`.

    Returns:
        Each of the paper's `claims` with what was found, the `tables`, and the `files`.

    Example:
        >>> fitting.reproduce_paper("paper", only=["figS1"]).files
        ['figS1.png', 'claims.csv']
    """
    makers = _makers()
    names = _chosen([only] if isinstance(only, str) else only, list(makers))
    if out is not None:
        require_folder(Path(out))
    found = Reproduction([], {}, {}, [], bool(full))

    def write(name: str, content: bytes) -> None:
        if out is not None:
            path = Path(out, name)
            require_replaceable([path], known=[path] if _is_earlier_copy(path, content) else [])
            write_atomically(path, content)
            found.files.append(name)

    for name in progress(names, len(names), "Recomputing"):
        with jax.enable_x64(True):
            item = makers[name](bool(full))
        found.claims.extend(replace(c, item=name, agrees=bool(c.agrees)) for c in item.claims)
        if item.notes:
            found.notes[name] = item.notes
        if item.table:
            found.tables[name] = item.table
            write(f"{name}.csv", as_csv(item.table[0], item.table[1:]))
        if item.figure is not None and out is not None:
            if not any(ax.get_legend() for ax in item.figure.axes):
                add_key(item.figure)
            write(f"{name}.png", rendered(item.figure, dpi=110))
    write("claims.csv", as_csv([f.name for f in fields(Claim)], map(astuple, found.claims)))
    return found


def _is_earlier_copy(path: Path, content: bytes) -> bool:
    """Whether it opens as the new table does, or the claims beside it are about its item."""
    claims = path.with_name("claims.csv")
    if (
        path.suffix == ".csv"
        and path.is_file()
        and path.read_bytes().startswith(content.partition(b"\n")[0])
    ):
        return True
    return is_own(claims) and path.stem.encode() in re.findall(rb",(\w+)\r?\n", claims.read_bytes())
