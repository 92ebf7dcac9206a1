"""What concerns many curves of a batch is said once."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from .._labels import listed
from .._results.fit import Fit
from .._results.parts import Notice
from .phrases import shown_warnings

Said = TypeVar("Said", str, Notice)
# A remark names this many curves, and counts the rest.
_MOST_NAMED = 6


def gathered(
    results: Sequence[Fit],
    said: Callable[[Fit], Iterable[tuple[Hashable, Said]]],
    most_named: int = _MOST_NAMED,
) -> list[tuple[str, Said]]:
    """What is `said` of each result as (key, text): once a key, with whom it concerns."""
    texts: dict[Hashable, list[Said]] = defaultdict(list)
    whom: dict[Hashable, list[str]] = defaultdict(list)
    for result in results:
        for key, text in dict(said(result)).items():
            texts[key].append(text)
            whom[key].append(result.name)
    rows = []
    for key, names in whom.items():
        who = "all curves" if len(names) == len(results) else listed(names, most_named)
        example = f" (figures of {names[0]})" if len(set(texts[key])) > 1 else ""
        rows.append((who + example, texts[key][0]))
    return rows


def kind_of(warning: Notice) -> Hashable:
    """Warnings of one kind differ only in their figures."""
    return warning.code, warning.remedy


def notices_of(results: Sequence[Fit], most_named: int = _MOST_NAMED) -> list[tuple[str, Notice]]:
    """Each kind of warning once, with whom it concerns."""
    return gathered(results, lambda r: [(kind_of(w), w) for w in shown_warnings(r)], most_named)


def failures_of(results: Sequence[Fit]) -> list[tuple[str, Notice]]:
    """Each cause of failure once, with whom it concerns."""
    return gathered(results, lambda r: [(w.message, w) for w in r.warnings[:1] if r.status != "ok"])
