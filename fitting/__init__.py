"""Diffusion coefficients and binding rates from FRAP, on the `jufdm` solver.

Lengths are in µm and times in seconds. Everything is computed in float64, whatever
JAX's own setting.
"""

import lazy_loader as _lazy_loader

# The names in __init__.pyi load on first use, so the command can catch Ctrl-C before JAX loads.
__getattr__, __dir__, _names = _lazy_loader.attach_stub(__name__, __file__)
__all__ = [name for name in _names if name != "__version__"]
