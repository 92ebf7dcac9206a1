"""The labels that a user names, with --group-by, --replicate-by and --only."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from .._errors import InputError, flag
from .._groups.design_overview import values_by_label
from .._labels import first_spellings, folded, listed
from .._read.tables.names import region_name

Labels = Mapping[str, str]
# For --group-by and --replicate-by, this stands for no label.
_NONE = "none"
# An error lists this many values of a label.
_EXAMPLES = 3


def label_named(typed: str, each: Sequence[Labels], option: str) -> str:
    """The label that the user means, whatever its case and spaces."""
    known = values_by_label(each)
    for spelling in (str, folded, _squeezed):
        if matches := [name for name in known if spelling(name) == spelling(str(typed))]:
            return matches[0]
    described = "; ".join(f"{name} ({listed(own, _EXAMPLES)})" for name, own in known.items())
    raise InputError(f"{flag(option)} {typed!r} is no label. The labels are: {described}.")


def labels_named(typed: Sequence[str], each: Sequence[Labels], option: str) -> list[str]:
    is_none = list(map(folded, map(str, typed))) == [_NONE] and _NONE not in values_by_label(each)
    return [] if is_none else list(dict.fromkeys(label_named(own, each, option) for own in typed))


def joined_values(names: Sequence[str], each: Sequence[Labels]) -> list[str]:
    """For each curve, its values of these labels as one name."""
    return first_spellings("/".join(filter(None, map(labels.get, names))) for labels in each)


def as_conditions(only: Any) -> dict[str, list[str]]:
    """From a mapping of a label to one or several values, or from texts such as "region=Focus"."""
    if isinstance(only, Mapping):
        several = (own if isinstance(own, list | tuple | set) else [own] for own in only.values())
        return {str(name): list(map(str, own)) for name, own in zip(only, several, strict=True)}
    conditions: dict[str, list[str]] = defaultdict(list)
    for text in [only] if isinstance(only, str) else only:
        name, sign, value = str(text).partition("=")
        if not sign:
            raise InputError(f"{flag('only')} takes LABEL=VALUE, but got {text!r}.")
        conditions[name.strip()].append(value.strip())
    return dict(conditions)


def wanted(only: Mapping[str, Sequence[str]], each: Sequence[Labels]) -> list[bool]:
    """Whether each curve has, for every label in `only`, one of the values that it lists."""
    is_kept = [True] * len(each)
    for typed, values in only.items():
        name = label_named(typed, each, "only")
        has_it = [[_is_value(v, labels.get(name), name) for labels in each] for v in values]
        for value, own in zip(values, has_it, strict=True):
            if not any(own):
                known = listed(list(map(repr, values_by_label(each)[name])), 20)
                raise InputError(
                    f"{flag('only')}: no curve has the {name} {value!r}, only {known}."
                )
        is_kept = [kept and any(own) for kept, *own in zip(is_kept, *has_it, strict=True)]
    if not any(is_kept):
        raise InputError(f"No curve has all the values that {flag('only')} asks for. Drop one.")
    return is_kept


def _is_value(typed: str, value: str | None, label: str) -> bool:
    """Mean(Focus) is the region Focus, and 2 is the Exp002 of the label Exp."""
    if value is None:
        return False
    number = _squeezed(value).removeprefix(_squeezed(label))
    is_same_number = typed.isdecimal() and number.isdecimal() and int(typed) == int(number)
    return is_same_number or folded(value) in (folded(typed), folded(region_name(typed)))


def _squeezed(name: str) -> str:
    return re.sub(r"[\s_-]", "", folded(name))
