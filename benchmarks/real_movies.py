"""Real movies against what is known of them: `python -m benchmarks.real_movies`.

The data are not ours to pass on. They are looked for in `shared/real`, beside the checkout.
"""

import json
import math
from collections.abc import Iterator

import fitting

from .tools import SHARED, record_table

REAL = SHARED / "real"
CLOSE = 0.15


def quoted(fit: fitting.Fit, name: str) -> str:
    estimate = (fit.parameters | fit.derived).get(name, fitting.Estimate())
    if not estimate.is_open:
        return f"{estimate.value:.2g} ({estimate.low:.2g} to {estimate.high:.2g})"
    if math.isfinite(estimate.high):
        return f"at most {estimate.high:.2g}"
    return f"at least {estimate.low:.2g}" if estimate.low > 0 else "none"


def row(name: str, fit: fitting.Fit, theirs: str = "") -> list[str]:
    regained = fit.derived.get("regained", fitting.Estimate()).value
    figures = [quoted(fit, name) for name in ("mobile_fraction", "D")]
    warnings = ", ".join(f"`{code}`" for code in dict.fromkeys(w.code for w in fit.warnings))
    return [name, theirs, f"{regained:.2f}", *figures, warnings]


def neurites() -> Iterator[tuple[str, fitting.Fit, float]]:
    """Each with the share that its authors found regained."""
    known = json.loads((REAL / "neurites-times/authors.json").read_text())
    for name, facts in known.items():
        times = REAL / "neurites-times" / facts["times"]
        (fit,) = fitting.fit_files(REAL / f"neurites/{name}.tif", times=times)
        yield name, fit, facts["regained"]


def others() -> Iterator[list[str]]:
    for folder, options in {
        "bilayer-movie": {"pixel_size": 0.3185},
        "touching-cells": {},
        "droplets": {"geometry": "droplet", "pixel_size": 1, "frame_interval": 1},
    }.items():
        for fit in fitting.fit_files(REAL / folder, **options):  # type: ignore[arg-type]
            yield row(fit.name if folder == "droplets" else folder, fit)


if __name__ == "__main__":
    if not REAL.is_dir():
        print("The real movies (../shared/real) are not on this machine.")
        raise SystemExit
    found = list(neurites())
    rows = [row(name, fit, f"{theirs:.2f}") for name, fit, theirs in found]
    header = ["movie", "authors' regained", "regained", "mobile fraction", "D", "warnings"]
    record_table(header, [*rows, *others()])
    results = [(fit, theirs) for _, fit, theirs in found if fit.status == "ok"]
    close = sum(abs(fit.derived["regained"].value - theirs) <= CLOSE for fit, theirs in results)
    print(f"Of {len(found)} neurites, {len(results)} give a result and {close} are within {CLOSE}.")
