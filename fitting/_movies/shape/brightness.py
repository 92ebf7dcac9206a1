"""What brightness means: a thicker cell conducts more, but binding sites only hold more."""

from typing import NamedTuple

import numpy as np

from ..._models.kinetics import DIFFUSION
from ..._optimise.noise import PLAUSIBLE
from ..likelihood.rough_fit import RoughFit, rough_fit
from .cell_modes import Basis, on_common_span, slowest_modes
from .open_edge import open_edge
from .projection import projected
from .survey import Compartment

# The powers of the brightness that are tried as its conduction, from thickness to binding.
THICKNESS = 1.0
_CONDUCTIONS = (THICKNESS, 0.5, 0.0)
# Thickness is the plain reading, and is given up only for a χ² that is lower by this much.
_PREFERRED_BY = 6


class Conduction(NamedTuple):
    """The power to use, and the least and greatest factor by which another would move D."""

    power: float = THICKNESS
    factors: tuple[float, float] = (1.0, 1.0)


def read_brightness(cell: Compartment, basis: Basis, plain: RoughFit, delay: float) -> Conduction:
    """`plain` is the fit of diffusion on the `basis`, which takes brightness for thickness."""
    if not cell.mesh.is_uneven:
        return Conduction()
    count = len(plain.data.eigenvalues)
    bases = [
        Basis(b.rates[:count], b.vectors[:, :count]) for b in (basis, slowest_modes(cell.mesh, 0.0))
    ]
    fits = [
        rough_fit(
            DIFFUSION,
            plain.values,
            projected(cell, common, delay)._replace(whitener=plain.data.whitener),
            open_edge(cell.mesh, common, conduction),
        )
        for conduction, common in zip(
            _CONDUCTIONS, on_common_span(cell.mesh, bases, _CONDUCTIONS), strict=True
        )
    ]
    misfits = np.array([fit.squares for fit in fits]) / min(fit.variance for fit in fits)
    log_D = np.log([fit.values["D"] for fit in fits])

    between = np.linspace(THICKNESS, 0, 41)
    misfits, log_D = (np.polyval(np.polyfit(_CONDUCTIONS, y, 2), between) for y in (misfits, log_D))
    chosen = int(misfits.argmin()) if misfits[0] - misfits.min() > _PREFERRED_BY else 0
    moves = np.append(log_D[misfits <= misfits.min() + PLAUSIBLE] - log_D[chosen], 0)
    return Conduction(
        float(between[chosen]), (float(np.exp(moves.min())), float(np.exp(moves.max())))
    )


def brightness_notes(cell: Compartment, power: float) -> tuple[str, ...]:
    if not cell.mesh.is_uneven:
        return ()
    if power == THICKNESS:
        return ("Brightness: uneven, and taken for thickness.",)
    return (
        f"Brightness: the bright parts conduct only as its power {power:.1f}, "
        "as binding sites would. D is that of the dimmer half of the cell.",
    )
