"""How often a table is read as it was meant: `python -m benchmarks.readings`."""

import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .tools import record_table

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import made_up_tables

# None of these was looked at while the objections were weighed.
SEEDS = range(10_000, 10_300)


def verdicts() -> Iterator[list[str]]:
    for layout in made_up_tables.LAYOUTS:
        counts: Counter[str] = Counter()
        for seed in SEEDS:
            rng = np.random.default_rng(seed)
            rows, curves, _ = made_up_tables.made_up(rng, layout)
            found = made_up_tables.verdict(made_up_tables.as_text(rng, rows).encode(), curves)
            counts[found if found in ("right", "wrong") else "asked"] += 1
        yield [layout, *(str(counts[kind]) for kind in ("right", "asked", "wrong"))]


if __name__ == "__main__":
    record_table(["layout", "right", "asked", "wrong"], verdicts())
