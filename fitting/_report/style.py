"""How a run's curves and groups are shown. None of it changes a number that was fitted."""

import contextlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from itertools import cycle
from typing import Any, TypeVar

from .._errors import InputError, choice, flag, number
from .._groups.control import control_among, likely_control
from .._groups.normalising import NORMALISATIONS, normalised
from .._groups.run_statistics import compared_parameters
from .._groups.statistics import by_group
from .._results.fit import Fit
from .._results.run import Run
from .canvas import COLOURS, MORE_COLOURS

OfGroup = TypeVar("OfGroup")
# The width of a journal's column in mm.
ONE_COLUMN = 89.0
# That of two columns.
TWO_COLUMNS = 183.0
# The text does not fit a figure of fewer mm.
SMALLEST = 40
# A figure of more mm fits no page.
LARGEST = 500


@dataclass(frozen=True, kw_only=True)
class Style:
    """The fields are keywords of `fit_files`."""

    normalise: str = "double"
    spread: str = "sd"
    panels: Sequence[str] = ()
    panel_axis: str = "auto"
    order: Sequence[str] = ()
    colours: Mapping[str, str] = field(default_factory=dict)
    figure_width: float = TWO_COLUMNS
    figure_height: float | None = None

    def __post_init__(self) -> None:
        choice("normalise", self.normalise, NORMALISATIONS)
        choice("spread", self.spread, ("sd", "sem"))
        choice("panel_axis", self.panel_axis, ("auto", "linear", "log"))
        for name in ("figure_width", "figure_height"):
            size = getattr(self, name)
            if size is not None and not SMALLEST <= number(name, size) <= LARGEST:
                raise InputError(f"{flag(name)} must be from {SMALLEST} to {LARGEST} mm.")
        for colour in self.colours.values():
            if not re.fullmatch(r"#[0-9a-fA-F]{6}", str(colour)):
                raise InputError(f"{flag('colours')} takes codes such as #0072B2, not {colour!r}.")

    @property
    def intensity_label(self) -> str:
        return NORMALISATIONS[self.normalise]


STYLE_NAMES = tuple(own.name for own in fields(Style))


def style_in(options: Mapping[str, Any]) -> Style:
    return Style(**{name: options[name] for name in STYLE_NAMES if name in options})


def shown_curves(run: Run) -> list[Fit]:
    return normalised(run, style_in(run.options).normalise)


def palette_of(run: Run) -> dict[str, str]:
    """Each group's colour, in the order in which they are shown. The control leads."""
    style = style_in(run.options)
    for name in style.panels:
        choice("panels", name, compared_parameters(run))
    groups = list(by_group(run))
    stated = run.options.get("control")
    control = likely_control(groups) if stated is None else control_among(groups, stated)
    by_default = dict.fromkeys([control, *groups] if groups else [])
    # A group keeps its colour when the order changes.
    colours = dict(zip(by_default, cycle(COLOURS + MORE_COLOURS), strict=False))
    colours |= {control_among(groups, k, "colours"): v for k, v in style.colours.items()}
    first = [control_among(groups, name, "order") for name in style.order]
    return {name: colours[name] for name in [*first, *by_default]}


def for_groups_of(run: Run, options: Mapping[str, Any]) -> dict[str, Any]:
    """The `options`, less any mention of a group or a parameter that the run does not have."""
    groups = list(by_group(run))

    def is_known(name: str) -> bool:
        with contextlib.suppress(InputError):
            return control_among(groups, name) in groups
        return False

    known = {
        "control": options.get("control") if is_known(options.get("control", "\0")) else None,
        "order": list(filter(is_known, options.get("order", ()))),
        "colours": {k: v for k, v in options.get("colours", {}).items() if is_known(k)},
        "panels": [name for name in options.get("panels", ()) if name in compared_parameters(run)],
    }
    others = {name: value for name, value in options.items() if name not in known}
    return others | {name: value for name, value in known.items() if value not in (None, [], {})}


def in_order(items: Sequence[OfGroup], palette: Mapping[str, str]) -> list[OfGroup]:
    """Summaries or mean curves, each of which has its `group`."""
    places = {name: k for k, name in enumerate(palette)}
    return sorted(items, key=lambda item: places.get(vars(item)["group"], len(places)))
