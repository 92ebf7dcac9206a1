"""A scheme's equations, as plain text and as LaTeX."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from .arrows import OUTSIDE, Term, names_in
from .reactions import Reactions


class _Notation(NamedTuple):
    """How to write a name, and formats for a change in time, a Laplacian and a cell's mean."""

    name: Callable[[str], str]
    change: str
    laplacian: str
    mean: str
    times: str


def _typeset(name: str) -> str:
    """k_on and k1 get subscripts, and words stay upright."""
    if parts := re.fullmatch(r"([^\W\d_])(?:_(\w+)|(\d+))?", name):
        below = (parts[2] or parts[3] or "").replace("_", ",")
        return parts[1] + (rf"_{{\mathrm{{{below}}}}}" if below else "")
    return r"\mathrm{" + name.replace("_", r"\_") + "}"


_PLAIN = _Notation(str, "∂{}/∂t =", "∇²{}", "mean of ({})", " ")
_LATEX = _Notation(
    _typeset,
    r"\frac{{\partial\, {}}}{{\partial t}} &=",
    r"\nabla^2 {}",
    r"\langle {} \rangle",
    r"\,",
)


def as_text(reactions: Reactions) -> str:
    seen = f"fluorescence = {' + '.join(reactions.fluorescent)}"
    return "\n".join([*_lines(reactions, _PLAIN), seen])


def as_latex(reactions: Reactions) -> str:
    seen = rf"\mathrm{{fluorescence}} &= {' + '.join(map(_typeset, reactions.fluorescent))}"
    lines = r" \\ ".join([*_lines(reactions, _LATEX), seen])
    return rf"$$\begin{{aligned}} {lines} \end{{aligned}}$$"


def _lines(reactions: Reactions, notation: _Notation) -> list[str]:
    functions = [arrow.rate for arrow in reactions.arrows if callable(arrow.rate)]

    def written(term: Term) -> str:
        if not callable(term):
            return notation.name(term) if isinstance(term, str) else f"{term:g}"
        name = getattr(term, "__name__", "")
        label = name if name.isidentifier() else f"f{functions.index(term) + 1}"
        return f"{notation.name(label)}({', '.join(map(notation.name, names_in(term)))})"

    lines = []
    for name, D in reactions.species.items():
        terms = []
        if D not in (0, math.inf):
            terms.append(written(D) + notation.times + notation.laplacian.format(written(name)))
        for sign, end in (("+", "target"), ("-", "source")):
            for arrow in (a for a in reactions.arrows if getattr(a, end) == name):
                moved = "" if arrow.source == OUTSIDE else notation.times + written(arrow.source)
                terms.append(f"{sign} {written(arrow.rate)}{moved}")
        side = " ".join(terms).removeprefix("+ ") or "0"
        side = notation.mean.format(side) if math.inf == D else side
        lines.append(f"{notation.change.format(written(name))} {side}")
    return lines
