"""The words that options take. The command's help needs them, so they load without JAX."""

import pkgutil
from pathlib import Path
from typing import Literal

Geometry = Literal["plane", "sphere", "ball", "line", "droplet"]
Solver = Literal["modal", "scan"]
Scheme = Literal["ufdm", "fdm"]
Symmetry = Literal["auto", "radial", "none"]
Normalisation = Literal["double", "single", "full-scale"]
Test = Literal["welch", "student", "rank"]

# Each built-in model is named as its file is.
KINETIC_MODELS = tuple(
    module.name.replace("_", "-")
    for module in pkgutil.iter_modules([str(Path(__file__).parent / "_models" / "kinetics")])
)
