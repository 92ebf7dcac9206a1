"""The SBML Test Suite's cases in `../shared/sbml`: `python -m benchmarks.sbml_suite [WORD ...]`."""

import sys
from collections import Counter
from pathlib import Path

import numpy as np

import fitting

from .tools import record_table

SUITE = Path(__file__).parents[2] / "shared/sbml"


def verdict(model: Path) -> str:
    """By the suite's own tolerances: right, wrong, or refused with the reason."""
    import libsbml

    case = model.name.partition("-")[0]
    lines = model.with_name(f"{case}-settings.txt").read_text().splitlines()
    settings = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    variables, amounts = (
        settings[key].replace(",", " ").split() for key in ("variables", "amount")
    )
    expected = np.loadtxt(model.with_name(f"{case}-results.csv"), delimiter=",", skiprows=1)
    try:
        network = fitting.Network.from_sbml(model)
        found = network.values | network.solve(expected[:, 0])
    except fitting.InputError as error:
        return f"refused: {error}"
    document = libsbml.readSBMLFromFile(str(model))
    for name, column in zip(variables, expected.T[1:], strict=True):
        species = document.getModel().getSpecies(name) if name in amounts else None
        value = found[name] * (found.get(species.getCompartment(), 1) if species else 1)
        if not np.allclose(
            value, column, float(settings["relative"]), float(settings["absolute"]), equal_nan=True
        ):
            return "wrong"
    return "right"


def main() -> None:
    rows = []
    for folder in ("core", "beyond"):
        counts: Counter[str] = Counter()
        for model in sorted((SUITE / folder).glob("*.xml")):
            if all(word in str(model) for word in sys.argv[1:]):
                if (found := verdict(model)) != "right":
                    print(model.name, found, flush=True)
                counts[found.partition(":")[0]] += 1
        rows.append([folder, *(counts[kind] for kind in ("right", "refused", "wrong"))])
    record_table(["cases", "right", "refused by name", "wrong"], rows)


if __name__ == "__main__":
    main()
