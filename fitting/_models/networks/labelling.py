"""How a fluorescent label passes through reactions between several molecules.

The number of labels that each species carries follows from the arrows, as no reaction between
molecules makes or removes one. So a dimer of a labelled monomer is twice as bright.
"""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from ..._arrays import TINY
from ..._errors import InputError
from .arrows import OUTSIDE, Flux, Step, value_of_term


@functools.lru_cache(64)
def labels_on(
    species: tuple[str, ...], steps: tuple[Step, ...], fluorescent: tuple[str, ...]
) -> dict[str, int]:
    """The fewest that give each fluorescent species one. A dark species may carry them too."""
    if all(step.moves_one_molecule for step in steps):
        return dict.fromkeys(species, 1)
    from scipy.optimize import LinearConstraint, milp

    passing = [step.changes for step in steps if _passes_on(step)]
    balance = np.array(
        [[own.get(name, 0) for name in species] for own in passing] or [[0] * len(species)]
    )
    least = [float(name in fluorescent) for name in species]
    each = np.ones(len(species))
    found = milp(
        each, integrality=each, bounds=(least, np.inf), constraints=LinearConstraint(balance, 0, 0)
    )
    if not found.success:
        raise InputError(
            "No number of labels on each species is kept by all the arrows, so a bleach cannot be "
            "followed. Name in fluorescent only the species that hold the tagged molecule."
        )
    counts = found.x.round().astype(int)
    carriers = [name for name, count in zip(species, counts, strict=True) if count]
    if len(carriers) - np.linalg.matrix_rank(balance[:, counts > 0]) > 1:
        raise InputError(
            f"The arrows leave open where a label goes, as {', '.join(carriers)} are not all forms "
            "of one molecule. Name in fluorescent only the species that hold the tagged one."
        )
    return {name: int(count) for name, count in zip(species, counts, strict=True) if count}


def _passes_on(step: Step) -> bool:
    """Whether it turns molecules into others, and does not only make or remove them."""
    return min(step.changes.values()) < 0 < max(step.changes.values())


def ways_of(step: Step, labels: Mapping[str, int]) -> Iterator[tuple[str, str, float]]:
    """From where to where it takes labels, with the molecules that go each way in one reaction."""
    changes = {name: change for name, change in step.changes.items() if name in labels}
    gained = {name: change * labels[name] for name, change in changes.items() if change > 0}
    lost = {name: -change for name, change in changes.items() if change < 0}
    for source, count in (lost or {OUTSIDE: 1}).items():
        for target, arriving in (gained or {OUTSIDE: 1}).items():
            if source != target:
                yield source, target, count * arriving / (sum(gained.values()) or 1)


def rate_for_one(step: Step, source: str, known: Mapping[str, Any]) -> Any:
    """The flux over the concentration of `source`, which mass action gives with no division."""
    if isinstance(step.rate, Flux):
        flux = value_of_term(step.rate.function, known)
        return flux if source == OUTSIDE else flux / jnp.maximum(known[source], TINY)
    others = list(step.reactants)
    if source != OUTSIDE:
        others.remove(source)
    rate = value_of_term(step.rate, known)
    for name in others:
        rate = rate * known[name]
    return rate
