"""What the user has said of one input."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._read.sample_sheet import LABELS

Point = tuple[float, float]
_EXCLUDED = "excluded_because"
_NO_REASON = "no reason given"
# The options that the roles of columns set.
ROLE_OPTIONS = ("time_column", "columns", "reference", "background")


@dataclass
class Corrections:
    """Cells go by their name within the file.

    Attributes:
        options: By their keywords, each as a sample sheet holds it.
        regions: The corners of each that was drawn, by its role, in pixels.
        cells: The options of single cells, such as their group or why they are left out.
    """

    options: dict[str, Any] = field(default_factory=dict)
    regions: dict[str, list[Point]] = field(default_factory=dict)
    cells: dict[str, dict[str, Any]] = field(default_factory=dict)

    def set_for_cell(self, part: str, name: str, value: Any) -> None:
        own = {
            k: v
            for k, v in (self.cells.pop(part, {}) | {name: value}).items()
            if v not in (None, "")
        }
        if own:
            self.cells[part] = own

    def reason_for(self, part: str) -> str:
        """Why a cell is left out of the statistics. It is empty if the cell counts."""
        # As in a sample sheet, what is said of the file holds for each of its cells.
        return str((self.cells.get("", {}) | self.cells.get(part, {})).get(_EXCLUDED, ""))

    def exclude(self, part: str, reason: str) -> None:
        self.set_for_cell(part, _EXCLUDED, reason.strip() or _NO_REASON)

    def restore(self, part: str) -> None:
        for own in (part, ""):
            self.set_for_cell(own, _EXCLUDED, None)

    def with_every_cell(self) -> "Corrections":
        """A copy that leaves none out."""
        copy = Corrections(dict(self.options), dict(self.regions), dict(self.cells))
        for part in self.cells:
            copy.restore(part)
        return copy

    def set_option(self, name: str, value: Any) -> None:
        if value in (None, ""):
            self.options.pop(name, None)
        else:
            self.options[name] = value

    def set_role(self, columns: Sequence[Any], key: str, role: str) -> None:
        """Give one of a preview's `columns` a role, and hold the others to those that they show.

        Only bleached regions can be several, so any other role leaves its former column.
        """
        roles = {c.key: c.role for c in columns if c.role != role or role == "bleached"}
        roles[key] = role

        def having(role: str) -> list[str]:
            return [key for key, own in roles.items() if own == role]

        # Those of other tables in the file stay.
        chosen = self.options.get("columns", "").split(",")
        elsewhere = [key for key in chosen if key and all(key != c.key for c in columns)]
        self.set_option("columns", ",".join([*elsewhere, *having("bleached")]))
        if role == "time" or self.options.get("time_column") == key:
            self.set_option("time_column", key * (role == "time"))
        for name in ("reference", "background"):
            # Where each curve has its own, the reader goes on pairing them.
            if len(keys := having(name)) < 2:
                self.set_option(name, keys[0] if keys else "none")

    def for_reading(self) -> "Corrections":
        """A copy of all that bears on how the file is read."""
        options = {name: value for name, value in self.options.items() if name not in LABELS}
        return Corrections(options, dict(self.regions))

    def adopt(self, other: "Corrections", names: Sequence[str]) -> None:
        """Take the options `names` from `other`, and with "regions" its drawings."""
        for name in names:
            if name == "regions":
                self.regions = dict(other.regions)
            else:
                self.set_option(name, other.options.get(name))
