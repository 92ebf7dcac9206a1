"""A scheme's equations, as plain text and as LaTeX."""

import contextlib
import math
import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ..._errors import InputError
from .arrows import Flux, Term, names_in
from .reactions import Reactions


class _Notation(NamedTuple):
    """How to write a name, and formats for a change in time, a Laplacian and a cell's mean."""

    name: Callable[[str], str]
    change: str
    laplacian: str
    mean: str
    times: str
    power: str


def _typeset(name: str) -> str:
    """k_on and k1 get subscripts, and words stay upright."""
    if parts := re.fullmatch(r"([^\W\d_])(?:_(\w+)|(\d+))?", name):
        below = (parts[2] or parts[3] or "").replace("_", ",")
        return parts[1] + (rf"_{{\mathrm{{{below}}}}}" if below else "")
    return r"\mathrm{" + name.replace("_", r"\_") + "}"


_PLAIN = _Notation(str, "∂{}/∂t =", "∇²{}", "mean of ({})", " ", "^{}")
_LATEX = _Notation(
    _typeset,
    r"\frac{{\partial\, {}}}{{\partial t}} &=",
    r"\nabla^2 {}",
    r"\langle {} \rangle",
    r"\,",
    "^{{{}}}",
)


def as_text(reactions: Reactions) -> str:
    totals = [f"conserved: {_sum_of(own, str)}" for own in reactions.dynamics.conserved()]
    seen = f"fluorescence = {_sum_of(_brightness(reactions), str)}"
    return "\n".join([*_lines(reactions, _PLAIN), *totals, seen])


def _brightness(reactions: Reactions) -> dict[str, int]:
    with contextlib.suppress(InputError):  # A bleach says what is open.
        return {name: reactions.labels[name] for name in reactions.fluorescent}
    return dict.fromkeys(reactions.fluorescent, 1)


def _sum_of(weights: Mapping[str, int], written: Callable[[str], str]) -> str:
    return " ".join(
        f"{_signed(count)}{written(name)}" for name, count in weights.items()
    ).removeprefix("+ ")


def _signed(count: int) -> str:
    return ("+ " if count > 0 else "- ") + f"{abs(count)} " * (abs(count) > 1)


def as_latex(reactions: Reactions) -> str:
    seen = rf"\mathrm{{fluorescence}} &= {_sum_of(_brightness(reactions), _typeset)}"
    totals = [
        rf"\mathrm{{constant}} &= {_sum_of(own, _typeset)}"
        for own in reactions.dynamics.conserved()
    ]
    lines = r" \\ ".join([*_lines(reactions, _LATEX), *totals, seen])
    return rf"$$\begin{{aligned}} {lines} \end{{aligned}}$$"


def _lines(reactions: Reactions, notation: _Notation) -> list[str]:
    functions = [step.term for step in reactions.steps if callable(step.term)]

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
        for step in sorted(reactions.steps, key=lambda own: own.changes.get(name, 0) < 0):
            if change := step.changes.get(name):
                counts = Counter(() if isinstance(step.rate, Flux) else step.reactants)
                powers = (
                    written(n) + notation.power.format(k) * (k > 1) for n, k in counts.items()
                )
                terms.append(_signed(change) + notation.times.join([written(step.term), *powers]))
        side = " ".join(terms).removeprefix("+ ") or "0"
        side = notation.mean.format(side) if math.inf == D else side
        lines.append(f"{notation.change.format(written(name))} {side}")
    return lines
