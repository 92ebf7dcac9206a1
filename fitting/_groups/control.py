"""The group that the others are compared with."""

import re
from collections.abc import Sequence

from .._errors import InputError, flag
from .._labels import folded, listed

# What labs call a control, as whole words. A knock-down's control may bear si, sh or sg.
_CONTROL = re.compile(
    r"(?<![a-z])(?:si|sh|sg)?"
    r"(?:[ck]ontr[oô]l+[aeo]?s?|ctrl|ctl|wt|wild[\W_]?type?|parental|untreated|vehicle|dmso|mock|"
    r"scrambled?|scr)"
    r"(?![a-z])"
)


def control_among(groups: Sequence[str], control: str, option: str = "control") -> str:
    """It may be given with the folders or the file above it, or without."""
    wanted = folded(str(control))
    for matches in (
        [name for name in groups if folded(name) == wanted],
        [name for name in groups if name and _ends_with(wanted, folded(name))],
        [name for name in groups if _ends_with(folded(name), wanted)],
    ):
        if len(matches) == 1:
            return matches[0]
    known = listed([repr(name) for name in groups if name], 20) or "none, as no cell has a group"
    raise InputError(f"{flag(option)} {control!r} is no group. The groups are {known}.")


def _ends_with(path: str, group: str) -> bool:
    return f"/{path.replace(': ', '/')}".endswith(f"/{group}")


def likely_control(groups: Sequence[str]) -> str:
    """The one that is most plainly named like a control, or else the first.

    So "wt" is taken before "wt + drug", and "wt DMSO" before "ko DMSO".
    """

    def other_letters(name: str) -> int:
        return sum(map(str.isalnum, _CONTROL.sub("", _in_words(name))))

    return min(filter(is_named_like_control, groups), key=other_letters, default=groups[0])


def is_named_like_control(name: str) -> bool:
    return _CONTROL.search(_in_words(name)) is not None


def _in_words(name: str) -> str:
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", name).casefold()
