"""What the user has said of one input."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from .._preview.views import ColumnView

Point = tuple[float, float]
# These label a result, and change nothing in how a file is read.
LABELS = ("group", "replicate")
# The options that the roles of columns set.
ROLE_OPTIONS = ("time_column", "columns", "reference", "background")


@dataclass
class Corrections:
    """Cells go by their name within the file.

    Attributes:
        options: By their keywords, each as a sample sheet holds it.
        regions: The corners of each that was drawn, by its role, in pixels.
        groups: Of single cells.
        left_out: The cells that stay out of the statistics.
    """

    options: dict[str, Any] = field(default_factory=dict)
    regions: dict[str, list[Point]] = field(default_factory=dict)
    groups: dict[str, str] = field(default_factory=dict)
    left_out: set[str] = field(default_factory=set)

    def set_option(self, name: str, value: Any) -> None:
        if value in (None, ""):
            self.options.pop(name, None)
        else:
            self.options[name] = value

    def set_role(self, columns: Sequence[ColumnView], key: str, role: str) -> None:
        """Give one of the `columns` a role, and hold the others to those that they show.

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
