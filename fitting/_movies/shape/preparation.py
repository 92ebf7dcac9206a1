"""What the fits of all the models share: a compartment's modes, its noise, and a start."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._models.kinetics import DIFFUSION
from ..likelihood.mode_likelihood import ModeData
from ..likelihood.rough_fit import RoughFit, first_guess, rough_fit
from ..likelihood.wander import WANDER_ROUNDS, with_wander
from ..movie_settings import MovieSettings
from .brightness import THICKNESS, Conduction, read_brightness
from .cell_modes import Basis, slowest_modes
from .flow import CLEAR_FLOW, FLOW_ROUNDS, SETTLED_FLOW, against_flow, remaining_flow
from .open_edge import OpenEdge, open_edge
from .projection import projected, with_bleach, with_signal
from .survey import Compartment

# A bleach whose fitted length is this share of the longest allowed has run to its limit.
_NEAR_LIMIT = 0.95
# A bleach clearly lasted if that lowers χ² by this much, which chance does once in 10³.
_CLEARLY_SLOW = 10


class Prepared(NamedTuple):
    """`plain` is a rough fit of plain diffusion."""

    cell: Compartment
    settings: MovieSettings
    basis: Basis
    edge: OpenEdge | None
    conduction: Conduction
    plain: RoughFit
    is_slow_bleach: bool


def prepare(cell: Compartment, settings: MovieSettings) -> Prepared:
    settings = replace(settings, solver="modal")

    def fitted(cell: Compartment, basis: Basis, conduction: Conduction) -> Prepared:
        edge = open_edge(cell.mesh, basis, conduction.power)
        data = with_signal(projected(cell, basis, settings.delay), cell.mesh.dx)
        return Prepared(cell, settings, basis, edge, conduction, *_plain_fit(cell, data, edge))

    movie, speed = fitted(cell, slowest_modes(cell.mesh, THICKNESS), Conduction()), np.zeros(2)
    for done in range(FLOW_ROUNDS):
        more = remaining_flow(
            movie.cell, movie.basis, movie.plain, SETTLED_FLOW if done else CLEAR_FLOW
        )
        if more is None:
            break
        speed = speed + more
        movie = fitted(against_flow(cell, speed), movie.basis, Conduction())

    conduction = read_brightness(movie.cell, movie.basis, movie.plain, settings.delay)
    if conduction.power == THICKNESS:
        return movie._replace(conduction=conduction)
    return fitted(movie.cell, slowest_modes(cell.mesh, conduction.power), conduction)


def _plain_fit(cell: Compartment, data: ModeData, edge: OpenEdge | None) -> tuple[RoughFit, bool]:
    """Plain diffusion, which also settles the noise, and whether the bleach clearly lasted."""
    instant = data._replace(longest_bleach=np.float64(0))
    plain = rough_fit(DIFFUSION, first_guess(instant), instant, edge)
    for _ in range(WANDER_ROUNDS):
        if (whitener := with_wander(cell.footage, plain)) is None:
            break
        instant = instant._replace(whitener=whitener)
        instant = with_bleach(instant, cell.mesh.dx) if cell.footage.before else instant
        plain = rough_fit(DIFFUSION, first_guess(instant), instant, edge)
    lasting = plain.data._replace(longest_bleach=data.longest_bleach)
    slow = rough_fit(DIFFUSION, plain.values, lasting, edge)
    # A length that runs to its limit is standing in for something else, or shows in nothing.
    if slow.values["bleach_time"] >= _NEAR_LIMIT * data.longest_bleach:
        return plain, False
    return slow, plain.squares - slow.squares > _CLEARLY_SLOW * slow.variance
