"""Whether one D holds on both sides of the bleach."""

import numpy as np

from ..._models.kinetics import DIFFUSION
from ..._results import catalogue
from ..likelihood.causes import CLEARLY_BETTER, Cause
from ..likelihood.mode_likelihood import evaluated, less_line
from ..likelihood.rough_fit import RoughFit
from .cell_modes import Basis, CellMesh, stiffness

# D is uneven if it differs by this factor from one side of the bleach to the other.
_UNEVEN = 1.6


def unevenness(
    mesh: CellMesh,
    basis: Basis,
    conduction: float,
    plain: RoughFit,
    inflation: float,
) -> Cause | None:
    """Whether D differs across the bleach, by first-order perturbation of the modes."""
    data = plain.data
    fit = evaluated(DIFFUSION, plain.values, data)
    vectors = basis.vectors[:, : len(data.eigenvalues)]
    centre = (mesh.area.pattern.centre + 0.5) / mesh.block - 0.5 - mesh.corner
    offsets = (np.indices(mesh.density.shape) - centre[:, None, None]) * mesh.block
    sides = np.tanh(2 * offsets / mesh.area.pattern.spread)

    moving = fit.shapes - data.is_after[:, None] * (1 - plain.values["mobile_fraction"])
    by_eigenvalue = -plain.values["D"] * data.elapsed[:, None] * moving
    gaps = data.eigenvalues[:, None] - data.eigenvalues
    is_apart = np.abs(gaps) > 1e-3 * data.eigenvalues
    columns = [
        by_eigenvalue * data.eigenvalues * fit.pattern,
        (moving - data.is_after[:, None]) * fit.pattern,
    ]
    for side in sides:
        coupling = (
            vectors.T
            @ stiffness(mesh, mesh.observed, mesh.mobility(conduction), side)
            @ vectors
            * fit.pattern
        )
        apart = np.where(is_apart, coupling / np.where(is_apart, gaps, 1), 0)
        near = np.sum(coupling * ~is_apart, axis=1)
        columns.append(moving * apart.sum(axis=1) - moving @ apart.T + by_eigenvalue * near)

    design = np.array(
        [less_line(c * data.is_fitted, fit.shapes, data, fit.totals).ravel() for c in columns]
    ).T
    left = data.whitened(data.observed - fit.fitted).ravel()
    effects = np.linalg.lstsq(design, left)[0]
    gained = np.sum((design @ effects) ** 2) - np.sum(
        (design[:, :2] @ np.linalg.lstsq(design[:, :2], left)[0]) ** 2
    )
    either_side = float(np.exp(min(np.hypot(*effects[2:]), 2)))
    if gained < CLEARLY_BETTER * inflation * plain.variance or either_side**2 < _UNEVEN:
        return None
    return Cause(catalogue.UNEVEN_DIFFUSION(factor=either_side**2), (1 / either_side, either_side))
