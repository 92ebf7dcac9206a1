"""A steady flow through an even sample, which only the bleach itself can show."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from ..._models.kinetics import DIFFUSION
from ..likelihood.mode_likelihood import evaluated, less_line
from ..likelihood.rough_fit import RoughFit
from ..scene.areas import Compartment
from ..scene.footage import Footage, nearest_known
from .cell_modes import Basis

# The flow is measured, taken out, and measured again this often at most.
FLOW_ROUNDS = 8
# A flow is real if it lowers χ² by this much, which chance does once in 10⁴.
_CLEAR_FLOW = 18
# It is refined until a further step would lower χ² by less than this.
_SETTLED_FLOW = 0.5
# A flow that carries the bleach fewer pixels than this over the movie is left alone.
_NEGLIGIBLE = 0.1
# The light, which stays where it is, is what is broader than this many pixels.
_LIGHT_WIDTH = 8


def remaining_flow(cell: Compartment, basis: Basis, plain: RoughFit) -> np.ndarray | None:
    """The speed down and across the frame in pixels a second, to first order, if any."""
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
    least = _CLEAR_FLOW if cell.flow is None else _SETTLED_FLOW
    is_clear = np.sum((design @ speed) ** 2) > least * plain.variance
    return speed if is_clear and np.hypot(*speed) * data.elapsed[-1] > _NEGLIGIBLE else None


def against_flow(cell: Compartment, as_seen: Footage, more: np.ndarray) -> Compartment:
    """The compartment as seen from the moving sample, if that is `more` pixels a second faster."""
    speed = more if cell.flow is None else more + cell.flow / cell.pixel_size
    light = ndimage.gaussian_filter(cell.light, _LIGHT_WIDTH)
    images = [
        light * ndimage.shift(image / light, -speed * time, mode="reflect") if time > 0 else image
        for image, time in zip(as_seen.images, as_seen.times, strict=True)
    ]
    footage = as_seen._replace(images=np.array(images))
    return replace(cell, footage=footage, flow=speed * cell.pixel_size)
