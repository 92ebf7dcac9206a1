"""What the measurement loses with fewer shapes: `python -m benchmarks.shape_table`."""

import time
from collections.abc import Callable, Iterator
from unittest import mock

import numpy as np

import fitting
from fitting._measure import account, recovery_shapes
from fitting._measure.recovery_shapes import Family

from .half_times import CONDITIONS, T, recoveries
from .tools import duration, record_table

_CURVES = 100
_EVERY = list(recovery_shapes.families())


def _thinned(stride: int) -> list[Family]:
    return [own._replace(shapes=own.shapes[::stride]) for own in _EVERY]


def _without(is_dropped: Callable[[Family], bool]) -> list[Family]:
    return [own for own in _EVERY if not is_dropped(own)]


def _scores(families: list[Family]) -> list[str]:
    recovery_shapes.shape_table.cache_clear()
    account._cached_axis.cache_clear()
    with mock.patch.object(recovery_shapes, "families", return_value=families):
        count = len(recovery_shapes.shape_table().recovered)
    biases, held = [], []
    began = time.perf_counter()
    for shape in recoveries.SHAPES:
        # With little noise, a gap between the shapes shows most.
        for t_half, noise in [*CONDITIONS, (18, 0.002)]:
            fits = fitting.fit_curves(T, recoveries.noisy(shape, t_half, noise, _CURVES, seed=1))
            found = [fit.derived["t_half"] for fit in fits]
            biases.append(abs(np.nanmedian([e.value for e in found]) / t_half - 1))
            held.append(np.mean([e.low <= t_half <= e.high for e in found]))
    seconds = time.perf_counter() - began
    good = (np.less(biases, 0.05).sum(), np.greater_equal(held, 0.9).sum())
    return [str(count), *map(str, good), f"{min(held):.0%}", duration(seconds)]


def rows() -> Iterator[list[str]]:
    _scores(_thinned(100))  # Compiles.
    yield ["All", *_scores(_EVERY)]
    for stride in (2, 4):
        yield [f"One in {stride}", *_scores(_thinned(stride))]
    yield ["No mixtures", *_scores(_without(lambda own: len(own.shapes) > 50))]


if __name__ == "__main__":
    header = ["table", "shapes", "of 65, within 5%", "of 65, held 90%", "least held", "time"]
    record_table(header, rows())
