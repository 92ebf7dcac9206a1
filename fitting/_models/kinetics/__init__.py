"""The built-in kinetic models. Each file here defines one as `MODEL`, and is found by that."""

import importlib
import pkgutil

from ..kinetic_model import KineticModel
from .diffusion import MODEL as DIFFUSION

__all__ = ["BUILT_IN", "DIFFUSION"]

_FOUND: list[KineticModel] = [
    importlib.import_module(f"{__name__}.{module.name}").MODEL
    for module in pkgutil.iter_modules(__path__)
]
# Plain diffusion first, as the others are judged beside it, and then the simplest.
BUILT_IN = {
    model.name: model
    for model in sorted(
        _FOUND, key=lambda m: (m is not DIFFUSION, m._is_empirical, len(m.parameters), m.name)
    )
}
