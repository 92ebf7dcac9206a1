"""The design of a run in words: its groups, and how each label was taken."""

from collections.abc import Iterator

from .._groups.design_overview import GroupSize, StudyDesign
from .._labels import listed, printable
from .tables import Rows

# A label is shown with this many of its values.
_EXAMPLES = 3


def design_table(design: StudyDesign) -> Rows:
    """A row for each group. Columns that would be empty are left out."""
    rows = [["group", "cells", "replicates", "failed", "excluded"]]
    for own in design.groups:
        name = own.group or ("all" if len(design.groups) == 1 else "ungrouped")
        others = (own.replicates, own.failed, own.excluded)
        rows.append([printable(name), str(own.cells), *(str(count or "") for count in others)])
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return list(map(list, zip(*columns, strict=True)))


def sizes_in_words(design: StudyDesign) -> str:
    """The cells that count, by group."""

    def size(own: GroupSize) -> str:
        replicates = f" in {own.replicates} replicate{'s' * (own.replicates != 1)}"
        group = f" of {own.group}" * bool(own.group)
        return f"{own.cells} cell{'s' * (own.cells != 1)}{group}" + replicates * bool(
            own.replicates
        )

    return "; ".join(map(size, design.groups))


def remarks_on_design(design: StudyDesign) -> Iterator[str]:
    if len(design.groups) > 1 and not design.factors:  # They were given, or stored with no labels.
        return
    made = (
        f"The groups are by {' and '.join(design.factors)}"
        if design.factors
        else "There is one group"
    )
    if design.replicate_by:
        yield f"{made}, and the replicates by {' and '.join(design.replicate_by)}."
    else:
        yield f"{made}, and each cell counts once. --group-by and --replicate-by take any label."
    if design.numbers_as_names:
        yield (
            f"{listed(design.numbers_as_names)} differ only in a number, which was taken for a "
            "name. If it counts days or dishes, give its label to --replicate-by."
        )
    if design.pooled:
        labels = (f"{name} ({listed(own, _EXAMPLES)})" for name, own in design.pooled.items())
        yield (
            f"Cells are pooled that differ in {'; '.join(labels)}. If one is a condition, give it "
            "to --group-by, or if it is the day or dish, to --replicate-by."
        )
