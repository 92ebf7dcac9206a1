"""The flags, in groups that the commands share. None stands for "not given"."""

from collections.abc import Callable, Sequence
from dataclasses import make_dataclass
from typing import Annotated, Any

from cyclopts import Parameter

from .._errors import InputError
from .._options import EXPERIMENT, FIT, GROUPS, INPUT, MOVIES, SHOWING, TABLES, Option


def _flags_for(options: Sequence[Option], title: str) -> Callable[[type], type]:
    """Give a class a field for each option, which the parser shows as a group of flags."""

    def with_fields(empty: type) -> type:
        fields = [(option.name, _annotation_of(option), None) for option in options]
        filled = make_dataclass(empty.__name__, fields, kw_only=True)
        filled.__module__ = __name__  # Or the parser would take it for one of Python's own types.
        return Parameter(name="*", group=title)(filled)

    return with_fields


def _annotation_of(option: Option) -> Any:
    more: dict[str, Any] = {}
    if option.can_be_denied:
        more["negative"] = f"--no-{option.name.replace('_', '-')}"
    if option.name == "times":  # Those before the bleach may be negative.
        more["allow_leading_hyphen"] = True
    return Annotated[option.kind | None, Parameter(help=option.help, **more)]


@_flags_for(EXPERIMENT, "Experiment (µm and seconds)")
class Optics: ...


@_flags_for(FIT, "Fit")
class Fitting: ...


@_flags_for(GROUPS, "Groups")
class Groups: ...


@_flags_for(SHOWING, "Figures and exported curves")
class Showing: ...


@_flags_for(INPUT, "Input")
class AnyInput: ...


@_flags_for(TABLES, "Tables (columns by name, or by number from 1)")
class Tables: ...


@_flags_for(MOVIES, "Movies")
class Movies: ...


def keywords(*groups: Any) -> dict[str, Any]:
    """The flags that were given, as the keyword arguments of the Python call."""
    given = {k: v for group in groups if group for k, v in vars(group).items() if v is not None}
    for name in given.keys() & {"fix", "bounds", "uncertainty", "values", "share", "columns"}:
        given[name] = [item.strip() for text in given[name] for item in text.split(",")]
    for name in given.keys() & {"fix", "bounds", "uncertainty", "values"}:
        given[name] = dict(_assignment(name, item) for item in given[name])
    if "colours" in given:
        given["colours"] = dict(text.rpartition("=")[::2] for text in given["colours"])
    values = given.pop("values", {})
    return given | values


def _assignment(flag: str, text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    name = name.strip().replace("-", "_")
    try:
        if flag != "bounds":
            return name, float(value)
        low, high = (float(end) if end.strip() else None for end in value.split(":"))
    except ValueError:
        form = "NAME=LOW:HIGH" if flag == "bounds" else "NAME=VALUE"
        raise InputError(f"--{flag} takes {form}, but got {text!r}.") from None
    return name, (low, high)
