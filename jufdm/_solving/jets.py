"""Values together with their derivatives, so that both can be looked at while a loop runs.

A jet is a list. With no derivatives it holds the value alone. Each level of differentiation
doubles it: the second half is the derivative of the first, with a new leading axis that has an
entry for each direction.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, Generic, TypeVar

import jax
from jax import Array
from jax.tree_util import register_dataclass

Tree = TypeVar("Tree")
Jet = list[Any]
# From the place of a leaf to how it changes in each direction.
Directions = dict[int, Array]


@register_dataclass
@dataclass(frozen=True, eq=False)
class Varied(Generic[Tree]):
    """A pytree of inputs, and the directions in which each of the `levels` varies them.

    Attributes:
        twins: For each leaf, the first place that holds the very same input.
    """

    tree: Tree
    levels: tuple[Directions, ...]
    twins: tuple[int, ...] = field(metadata={"static": True})

    @classmethod
    def of(cls, tree: Tree) -> "Varied[Tree]":
        first: dict[Any, int] = {}
        twins = [
            first.setdefault(id(leaf), place) if isinstance(leaf, jax.core.Tracer) else place
            for place, leaf in enumerate(jax.tree.leaves(tree))
        ]
        return cls(tree, (), tuple(twins))

    def along(self, directions: Directions) -> "Varied[Tree]":
        return replace(self, levels=(*self.levels, directions))

    @property
    def copies(self) -> int:
        """How many values a jet holds for each that it stands for."""
        return math.prod(1 + len(next(iter(level.values()))) for level in self.levels)

    def inputs_of(self, part: Callable[[Tree], Any]) -> set[int]:
        """The places of the inputs that a `part` of the tree holds."""
        places = jax.tree.unflatten(jax.tree.structure(self.tree), self.twins)
        return set(jax.tree.leaves(part(places)))

    def varies(self, part: Callable[[Tree], Any]) -> bool:
        return any(self.inputs_of(part) & level.keys() for level in self.levels)

    def lift(self, function: Callable[..., Any], *jets: Jet) -> Jet:
        """The jet of `function(tree, *values)`, from the jets of those values."""
        if not self.levels:
            return [function(self.tree, *(jet[0] for jet in jets))]
        *inner, outer = self.levels
        leaves, structure = jax.tree.flatten(self.tree)
        half = 2 ** len(inner)

        def within(moved: Directions, lower: list[Jet]) -> Jet:
            inputs = [moved.get(twin, leaf) for twin, leaf in zip(self.twins, leaves, strict=True)]
            tree = jax.tree.unflatten(structure, inputs)
            return replace(self, tree=tree, levels=tuple(inner)).lift(function, *lower)

        def along(direction: Directions, upper: list[Jet]) -> tuple[Jet, Jet]:
            point = ({place: leaves[place] for place in outer}, [jet[:half] for jet in jets])
            return jax.jvp(within, point, (direction, upper))

        lower, upper = jax.vmap(along, out_axes=(None, 0))(outer, [jet[half:] for jet in jets])
        return lower + upper
