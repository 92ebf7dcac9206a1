"""A scanning microscope fades only its field, so unfaded molecules flow in from beyond it.

What lies out there is unknown. The inflow over each side of the field is given the shape that
diffusion dictates, and its size and its growth are fitted.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import TINY
from ..._models.kinetics import DIFFUSION
from ..._optimise.noise import PLAUSIBLE
from ..likelihood.causes import CLEARLY_BETTER
from ..likelihood.mode_likelihood import ModeData, evaluated, less_line
from ..likelihood.rough_fit import ROUNDS, SLOPE_STEP, RoughFit, rough_fit
from ..scene.thresholds import LEAST_FADING
from .cell_modes import Basis, CellMesh
from .open_edge import OpenEdge

# A bleach that runs on past the edge passes for an inflow of up to half this share of the light.
_LEAST_INFLOW = 0.01


class Inflow(NamedTuple):
    """The `plain` fit without it, the `share` of the last frame's light that flowed in, and the
    `factor` by which its error could move D at 95%."""

    plain: RoughFit
    share: float
    factor: float


def without_inflow(
    mesh: CellMesh, basis: Basis, edge: OpenEdge | None, plain: RoughFit
) -> Inflow | None:
    """The fit with any inflow taken out, or None unless the movie clearly shows one."""
    binned = mesh.area.binned
    gains = mesh.area.gains
    first = binned.before
    fades = gains[-1] <= (1 - LEAST_FADING) * gains[0]
    if edge is None or not (first and fades) or mesh.area.is_activation:
        return None
    sources = [edge.modes_of(1.0 * side) for side in _beyond_each_side(mesh)]
    if not sources:
        return None
    times = binned.times - binned.times[0]
    fading = math.log(gains[0] / gains[-1]) / times[-1]
    vectors = basis.vectors[:, : len(plain.data.eigenvalues)]
    seen = plain.data
    sizes = np.zeros(2 * len(sources))

    def shape_of(rates: np.ndarray, parts: np.ndarray, growth: float, D: float) -> np.ndarray:
        """What a source adds to each mode, beyond what the pre-bleach image holds of it."""
        added = _accumulated(D * rates, growth, times) @ parts.T @ vectors * vectors[0, 0]
        earlier = np.average(added[:first], axis=0, weights=binned.counts[:first])
        return fading * (np.vstack([earlier, added[first:]]) - earlier)

    for turn in range(ROUNDS):
        D = plain.values["D"]
        shapes = np.array([shape_of(*own, rate, D) for own in sources for rate in (0, 2 * fading)])
        more, gained, variance = _regressed(plain, shapes)
        if not turn and gained < CLEARLY_BETTER + len(sizes):
            return None
        sizes += more
        inflow = np.tensordot(sizes, shapes, 1)
        plain = rough_fit(DIFFUSION, plain.values, _less(seen, inflow, plain), edge)
    share = float(inflow[-1, 0] / (1 + inflow[-1, 0]))
    factor = math.exp(math.sqrt(PLAUSIBLE * variance))
    return Inflow(plain, share, factor) if share > _LEAST_INFLOW else None


def _beyond_each_side(mesh: CellMesh) -> list[np.ndarray]:
    """Masks of the mesh's nodes that lie out of view, for each side that has any."""
    positions = (np.indices(mesh.density.shape) + mesh.corner[:, None, None]) * mesh.block
    overhangs = np.concatenate(
        [-positions, positions + 1 - np.reshape(mesh.area.inside.shape, (2, 1, 1))]
    )
    is_out = (overhangs.max(axis=0) > 0) & (mesh.density > 0)
    return [side for k in range(4) if (side := is_out & (overhangs.argmax(axis=0) == k)).any()]


def _accumulated(rates: np.ndarray, growth: float, times: np.ndarray) -> np.ndarray:
    """What modes that decay at these `rates` hold of a source that grows as exp(`growth` t)."""
    together = rates + growth + TINY
    return np.exp(growth * times)[:, None] * -np.expm1(-np.outer(times, together)) / together


def _regressed(plain: RoughFit, shapes: np.ndarray) -> tuple[np.ndarray, float, float]:
    """How much more of each shape fits, by what χ², and the variance that they add to log D."""
    data = plain.data
    values = plain.values
    fit = evaluated(DIFFUSION, values, data)
    slopes = [
        data.whitened(
            evaluated(DIFFUSION, values | {name: values[name] * (1 + SLOPE_STEP)}, data).fitted
            - fit.fitted
        )
        / SLOPE_STEP
        for name in ("D", "mobile_fraction")
    ]
    # Each frame is scaled by its total, of which the inflow is a part.
    columns = [
        less_line(
            (shape - fit.fitted * shape[:, :1]) * data.is_fitted, fit.shapes, data, fit.totals
        )
        for shape in shapes
    ]
    design = np.reshape([*slopes, *columns], (2 + len(shapes), -1)).T
    residuals = data.whitened(data.observed - fit.fitted).ravel()
    effects = np.linalg.lstsq(design, residuals, rcond=1e-6)[0]
    variance = np.sum((residuals - design @ effects) ** 2) / data.freedom + TINY
    with_them, without = (np.linalg.pinv(part.T @ part)[0, 0] for part in (design, design[:, :2]))
    gained = np.sum((design @ effects) ** 2) / variance
    return effects[2:], float(gained), float(variance * max(with_them - without, 0))


def _less(seen: ModeData, inflow: np.ndarray, plain: RoughFit) -> ModeData:
    totals = evaluated(DIFFUSION, plain.values, plain.data).totals
    return plain.data._replace(
        observed=(seen.observed * (totals + inflow[:, :1]) - inflow) / totals
    )
