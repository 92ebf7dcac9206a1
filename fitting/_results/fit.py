"""A result that can show itself."""

from typing import TYPE_CHECKING, Any

from .._errors import InputError
from .._report import console, figures, html
from . import serialise
from .parts import Result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Fit(Result):
    __doc__ = f"""{Result.__doc__}
    It prints as a report, shows as HTML in a notebook, and round-trips through JSON.
    """

    def plot(self) -> "Figure":
        """The data, the fit with its band, and the residuals."""
        return figures.fit_figure(self, show=True)

    def to_json(self) -> str:
        """A format-1 document that holds this one result."""
        return serialise.dumps({"results": [self]})

    @classmethod
    def from_json(cls, document: str | bytes) -> "Fit":
        """The inverse of `to_json`."""
        results = serialise.loads(document)["results"]
        if len(results) != 1:
            raise InputError(f"This holds {len(results)} results. Use fitting.load_run.")
        return as_fit(results[0])

    def __repr__(self) -> str:
        return console.report(self)

    def _repr_html_(self) -> str:
        return html.fit_snippet(self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Result) and serialise.plain(self) == serialise.plain(other)

    __hash__ = None  # type: ignore[assignment]


def as_fit(result: Result, **changes: Any) -> Fit:
    fit = object.__new__(Fit)  # A frozen class is slow to build field by field.
    vars(fit).update(vars(result), **changes)
    return fit
