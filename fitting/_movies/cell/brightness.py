"""What brightness means.

A thicker cell holds more and conducts more. Binding sites only hold more. Uneven light or
focus does neither, and only scales the signal.
"""

from typing import NamedTuple

import numpy as np

from ..._models.kinetics import DIFFUSION
from ..likelihood.causes import likeliest_reading
from ..likelihood.mode_likelihood import ModeData, evaluated, less_line
from ..likelihood.rough_fit import RoughFit, rough_fit
from .amplitudes import projected
from .cell_modes import Basis, CellMesh, common_span, modes_within, slowest_modes
from .open_edge import open_edge

# A thicker part conducts in proportion to its brightness: as the first power.
THICKNESS = 1.0
# Binding sites conduct no more however bright they are.
_BINDING = 0.0
_CONDUCTIONS = (THICKNESS, 0.5, _BINDING)


class BrightnessReading(NamedTuple):
    """How brightness is read.

    Attributes:
        power: It conducts as this power of itself.
        factors: The least and greatest by which another plausible reading would move D.
        is_gain: It only scales the signal of an evenly thick cell.
    """

    power: float = THICKNESS
    factors: tuple[float, float] = (1.0, 1.0)
    is_gain: bool = False


def read_brightness(
    mesh: CellMesh, basis: Basis, plain: RoughFit, delay: float
) -> BrightnessReading:
    """What a cell's brightness most likely means.

    `plain` is the fit of diffusion on the `basis`, which takes brightness for thickness.
    """
    if not mesh.is_uneven:
        return BrightnessReading()
    count = len(plain.data.eigenvalues)
    even = mesh.evened()
    bases = [basis, slowest_modes(mesh, _BINDING), slowest_modes(even, THICKNESS)]
    span = common_span(mesh, [Basis(b.rates[:count], b.vectors[:, :count]) for b in bases])

    def fitted(mesh: CellMesh, power: float) -> tuple[RoughFit, Basis]:
        modes = modes_within(span, mesh, power)
        data = projected(mesh, modes, delay)._replace(whitener=plain.data.whitener)
        return rough_fit(DIFFUSION, plain.values, data, open_edge(mesh, modes, power)), modes

    fits, modes = zip(*(fitted(mesh, power) for power in _CONDUCTIONS), strict=True)
    variance = min(fit.variance for fit in fits)
    between = np.linspace(THICKNESS, _BINDING, 41)
    misfits, log_D = (
        np.polyval(np.polyfit(_CONDUCTIONS, y, 2), between)
        for y in ([f.squares / variance for f in fits], np.log([f.values["D"] for f in fits]))
    )

    as_gain, own_modes = fitted(even, THICKNESS)
    turn = own_modes.vectors.T * mesh.density[mesh.observed] @ modes[0].vectors
    misfits = np.append(misfits, _squares_in(fits[0].data, as_gain, turn) / variance)
    log_D = np.append(log_D, np.log(as_gain.values["D"]))

    # Foci are usually binding sites, and anything else thickness.
    usual = len(between) - 1 if mesh.has_foci else 0
    chosen, factors = likeliest_reading(misfits, np.exp(log_D), usual)
    return BrightnessReading(
        power=float(np.append(between, THICKNESS)[chosen]),
        factors=factors,
        is_gain=chosen == len(between),
    )


def _squares_in(data: ModeData, other: RoughFit, turn: np.ndarray) -> float:
    """What the `other` fit leaves of the `data`, whose modes have independent noise.

    `turn` takes the amplitudes of its own modes to theirs.
    """
    fit = evaluated(DIFFUSION, other.values, other.data)
    amplitudes = fit.fitted * fit.totals
    amplitudes[:, 0] = fit.totals[:, 0]
    amplitudes = amplitudes @ turn
    totals = amplitudes[:, :1] / amplitudes[0, 0]
    left = (data.observed - amplitudes / amplitudes[:, :1]) * totals * data.is_fitted
    return float(np.sum(less_line(left, 0 * left, data, totals) ** 2))


def brightness_notes(mesh: CellMesh, reading: BrightnessReading) -> tuple[str, ...]:
    if reading.is_gain:
        return (
            "Brightness: uneven, but molecules move as in an evenly thick cell, so it was taken "
            "for uneven light or focus.",
        )
    if not mesh.is_uneven:
        return ()
    if reading.power == THICKNESS:
        return ("Brightness: uneven, and taken for thickness.",)
    return (
        "Brightness: the bright parts hold more molecules but let no more through, as binding "
        "sites would. D is that of the dimmer half of the cell.",
    )
