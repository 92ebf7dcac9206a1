"""The strength of smoothing under which the data are most likely.

The field is integrated out of the linearised fit, and MacKay's iteration finds the strength.
"""

import functools

import numpy as np

from .beliefs import roughness_matrix
from .uncertainty import LinearFit

# The search stays within this factor of where roughness and data weigh the same.
_RANGE = 1e8
_ITERATIONS = 40
# A change by less than this share moves no band visibly.
_SETTLED = 0.02


def best_strengths(linear: LinearFit) -> np.ndarray:
    beliefs = linear.objective.beliefs
    unknowns = beliefs.unknowns
    x = linear.tangent.x
    if not beliefs.smooth:
        return np.zeros(0)
    scaled = np.asarray(unknowns.on_own_scale(unknowns.decoded(x)))
    stretch = np.asarray(beliefs.stretch(x))
    places = [unknowns.places[name] for name in beliefs.smooth]
    shapes = [unknowns.shapes[name] for name in beliefs.smooth]
    matrices = [np.zeros_like(linear.inverse) for _ in places]
    for matrix, place, shape in zip(matrices, places, shapes, strict=True):
        matrix[place, place] = roughness_matrix(shape)
    in_coordinates = [stretch[:, None] * matrix * stretch for matrix in matrices]
    of_priors = np.asarray(beliefs.curvature(x, np.zeros(len(places))))

    of_data = np.sum([own.diagonal() for own in linear.informations], axis=0) + np.finfo(float).eps
    balanced = np.array(
        [
            of_data[place].sum() / own.trace()
            for place, own in zip(places, in_coordinates, strict=True)
        ]
    )
    ranks = np.array(list(map(_rank, shapes)))
    strengths = np.where(linear.weighing.strengths > 0, linear.weighing.strengths, balanced)
    for _ in range(_ITERATIONS):
        inverse = linear.inverse_with(of_priors + np.tensordot(strengths, in_coordinates, 1))
        pull = linear.gradient + stretch * (strengths @ [matrix @ scaled for matrix in matrices])
        field = scaled - stretch * (inverse @ pull)
        # The directions in which the data, and not the penalty, set the field.
        resolved = ranks - strengths * [np.sum(inverse * own) for own in in_coordinates]
        rough = np.array([field @ matrix @ field for matrix in matrices])
        revised = resolved.clip(0) / np.maximum(rough, np.finfo(float).eps ** 2)
        revised = np.where(resolved > 0, revised, np.inf).clip(balanced / _RANGE, balanced * _RANGE)
        if np.allclose(revised, strengths, rtol=_SETTLED, atol=0):
            break
        strengths = revised
    return strengths


@functools.lru_cache(maxsize=8)
def _rank(shape: tuple[int, ...]) -> int:
    return int(np.linalg.matrix_rank(roughness_matrix(shape), hermitian=True))
