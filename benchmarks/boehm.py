"""Boehm's model of STAT5 and its measurements, as `../shared/sbml/boehm-2014` holds them."""

import csv
from collections.abc import Callable
from typing import Any

import numpy as np

import fitting

from .tools import SHARED

FOLDER = SHARED / "sbml/boehm-2014"
RATES = (
    "Epo_degradation_BaF3",
    "k_exp_hetero",
    "k_exp_homo",
    "k_imp_hetero",
    "k_imp_homo",
    "k_phos",
)
BOUNDS = (1e-5, 1e5)
# The share of STAT5A's peptides that the mass spectrometer sees.
_SEEN = 0.107


def _rows(kind: str) -> list[dict[str, str]]:
    with next(FOLDER.glob(f"{kind}_*.tsv")).open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def table(kind: str, column: str) -> dict[str, np.ndarray]:
    """One column, by observable."""
    rows = _rows(kind)
    names = dict.fromkeys(row["observableId"] for row in rows)
    return {n: np.array([float(r[column]) for r in rows if r["observableId"] == n]) for n in names}


def published() -> dict[str, float]:
    values = {row["parameterId"]: float(row["nominalValue"]) for row in _rows("parameters")}
    return {name: values[name] for name in RATES}


def observables(A: Any, B: Any, AB: Any, AA: Any, BB: Any) -> dict[str, Any]:
    """In per cent, from the monomers and the phosphorylated dimers of the cytosol."""
    active_A, active_B = AB + 2 * _SEEN * AA, AB + 2 * (1 - _SEEN) * BB
    all_A, all_B = active_A + _SEEN * A, active_B + (1 - _SEEN) * B
    return {
        "pSTAT5A_rel": 100 * active_A / all_A,
        "pSTAT5B_rel": 100 * active_B / all_B,
        "rSTAT5A_rel": 100 * all_A / (all_A + all_B),
    }


def simulation(**options: Any) -> Callable[..., dict[str, Any]]:
    network = fitting.Network.from_sbml(next(FOLDER.glob("model_*.xml")))
    times = table("measurementData", "time")["pSTAT5A_rel"]

    def simulate(**rates: Any) -> dict[str, Any]:
        found = network.solve(times, values=rates, **options)
        return observables(*(found[n] for n in ("STAT5A", "STAT5B", "pApB", "pApA", "pBpB")))

    return simulate


def inference(start: Any, **options: Any) -> fitting.Inference:
    observed = table("measurementData", "measurement")
    bounds = dict.fromkeys(RATES, BOUNDS)
    return fitting.Inference(simulation(**options), observed, start, bounds=bounds)
