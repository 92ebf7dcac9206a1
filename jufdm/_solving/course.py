"""What `solve` is asked for, and how a step lies on the way there."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .closures import Closure, change_in
from .equation import Equation
from .error_control import Tolerance
from .jumps import Clock, Piece
from .stride import Stride

# Each step looks at this many of the times, and passes no more than those.
ROWS_A_STEP = 16


class Course(NamedTuple):
    """`observe` takes y and t, `start` is the folded state as given, and `times` are in order."""

    equation: Equation
    clock: Clock
    observe: Closure
    tolerance: Tolerance
    max_step: Array
    start: Array
    times: Array

    @property
    def y0(self) -> Array:
        return self.equation.state_from(self.start)

    @property
    def finish(self) -> Array:
        return lax.stop_gradient(self.times[-1])

    def with_amounts(self, is_amount: Array) -> "Course":
        return self._replace(equation=self.equation.with_amounts(is_amount))

    def next_times(self, first: Array) -> Array:
        return self.times.at[first + jnp.arange(ROWS_A_STEP)].get(mode="clip")

    def blank_rows(self, spare: int) -> Any:
        shapes = jax.eval_shape(self.observe, self.y0, self.times[0])
        count = len(self.times) + spare
        return jax.tree.map(lambda row: jnp.zeros((count, *row.shape), row.dtype), shapes)

    def trimmed(self, rows: Any) -> Any:
        return jax.tree.map(lambda part: part[: len(self.times)], rows)

    def span_of(self, piece: Piece, start: Array) -> "Span":
        return Span(start, self.clock.moving(piece.end, self.finish))


class Span(NamedTuple):
    """The ends of a piece, with their derivatives by any parameter that moves a jump."""

    start: Array
    end: Array


class Leg(NamedTuple):
    """A step that starts `elapsed` into its piece, and `closes` it or not.

    Time within a piece has digits that the time itself lacks, for what follows a late jump.

    Attributes:
        gear: The method that takes it.
        passed: How many rows it reaches, from the `first_row` on.
    """

    piece: Piece
    elapsed: Array
    h: Array
    closes: Array
    gear: Array
    first_row: Array
    passed: Array

    def timed(self, span: Span) -> tuple[Array, Array]:
        """Its start and its length. The last step before a jump stretches as the jump moves."""
        stretch = jnp.where(self.closes, change_in(span.end - span.start), 0)
        return span.start + self.elapsed, self.h + stretch

    def row_at(self, course: Course, t: Array, span: Span, y: Array, stride: Stride) -> Any:
        _, h = self.timed(span)
        share = (t - span.start - self.elapsed) / jnp.where(h > 0, h, 1)
        share = jnp.clip(lax.stop_gradient(share), 0, 1) + change_in(share)
        return course.observe(course.equation.raised(y + stride.change_by(share)), t)
