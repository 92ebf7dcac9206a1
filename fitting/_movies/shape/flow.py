"""A steady flow through an even sample, which only the bleach itself can show."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._models.kinetics import DIFFUSION
from ..footage import nearest_known
from ..likelihood.mode_likelihood import evaluated, less_line
from ..likelihood.rough_fit import RoughFit
from .cell_modes import Basis
from .survey import Compartment

# The flow is measured, taken out, and measured again this often at most.
FLOW_ROUNDS = 8
# It counts if it lowers χ² by the first of these, which chance does once in 10⁴. It is then
# refined until what remains is below the second.
CLEAR_FLOW, SETTLED_FLOW = 18, 0.5
# A flow that carries the bleach fewer pixels than this over the movie is left alone.
_NEGLIGIBLE = 0.1
# The light, which stays where it is, is what is broader than this many pixels.
_LIGHT_WIDTH = 8


def remaining_flow(
    cell: Compartment, basis: Basis, plain: RoughFit, least: float
) -> np.ndarray | None:
    """The speed down and across the frame in pixels a second, to first order.

    It is None unless it lowers χ² by `least`.
    """
    if not cell.inside.all() or cell.motion.poses.any():
        return None
    mesh, data = cell.mesh, plain.data
    fit, vectors = (
        evaluated(DIFFUSION, plain.values, data),
        basis.vectors[:, : len(data.eigenvalues)],
    )
    index = np.zeros(mesh.observed.shape, int)
    index[mesh.observed] = np.arange(len(vectors))
    index = nearest_known(index, mesh.observed)
    bleach, columns = fit.shapes * fit.pattern * data.is_fitted, []
    for axis in (0, 1):
        ahead, behind = (np.roll(index, step, axis)[mesh.observed] for step in (-1, 1))
        slopes = (vectors[ahead] - vectors[behind]) / (2 * mesh.block)
        carried = -data.elapsed[:, None] * (
            bleach @ (slopes.T * mesh.density[mesh.observed]) @ vectors
        )
        columns.append(less_line(carried * data.is_fitted, fit.shapes, data, fit.totals).ravel())
    design, left = np.transpose(columns), data.whitened(data.observed - fit.fitted).ravel()
    speed = np.linalg.lstsq(design, left)[0]
    is_clear = np.sum((design @ speed) ** 2) > least * plain.variance
    return speed if is_clear and np.hypot(*speed) * data.elapsed[-1] > _NEGLIGIBLE else None


def against_flow(cell: Compartment, speed: np.ndarray) -> Compartment:
    """The compartment as seen from the moving sample."""
    light = ndimage.gaussian_filter(cell.light, _LIGHT_WIDTH)
    images = [
        light * ndimage.shift(image / light, -speed * time, mode="reflect") if time > 0 else image
        for image, time in zip(cell.footage.images, cell.footage.times, strict=True)
    ]
    footage = cell.footage._replace(images=np.array(images))
    return replace(cell, footage=footage, flow=speed * cell.pixel_size)
