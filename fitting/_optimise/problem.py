"""What is to be fitted: a prediction, its parameters, and data."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from .space import Space


class Sampling(NamedTuple):
    """How a prediction meets the data.

    A smooth curve of any length is fixed by its values at a few nodes. With
    weights × interpolation = Q R, the sum of squares is |R nodes - Qᵀ(weights × data)|²
    plus a constant, so the optimiser never sees more than the nodes.

    Attributes:
        weights: What multiplies each residual.
        interpolation: Takes the nodes to the data, or None if they are the same points.
        basis: Q.
        mixing: R, as a stack of the blocks on its diagonal.
        scored: The points whose residuals measure the noise, in order of time.
    """

    weights: np.ndarray
    interpolation: Any
    basis: Any
    mixing: np.ndarray
    scored: slice | np.ndarray

    @classmethod
    def direct(cls, weights: np.ndarray) -> "Sampling":
        return cls(weights, None, None, weights[:, None, None], np.flatnonzero(weights))

    @classmethod
    def through(cls, interpolation: np.ndarray, weights: np.ndarray, scored: slice) -> "Sampling":
        basis, triangle = np.linalg.qr(weights[:, None] * interpolation)
        missing = interpolation.shape[1] - len(triangle)
        if missing:
            basis = np.pad(basis, [(0, 0), (0, missing)])
            triangle = np.pad(triangle, [(0, missing), (0, 0)])
        return cls(weights, interpolation, basis, triangle[None], scored)

    @classmethod
    def joined(cls, parts: Sequence["Sampling"]) -> "Sampling":
        """Several samplings end to end: all direct, or all through equally many nodes."""
        if parts[0].interpolation is None:
            return cls.direct(np.concatenate([part.weights for part in parts]))
        from scipy.sparse import block_diag, coo_array

        firsts = np.cumsum([0] + [len(part.weights) for part in parts])
        scored = [
            first + np.arange(len(p.weights))[p.scored]
            for first, p in zip(firsts, parts, strict=False)
        ]
        return cls(
            np.concatenate([part.weights for part in parts]),
            block_diag([coo_array(part.interpolation) for part in parts], "csr"),
            block_diag([coo_array(part.basis) for part in parts], "csr"),
            np.concatenate([part.mixing for part in parts]),
            np.concatenate(scored),
        )

    def scaled(self, factor: float) -> "Sampling":
        return self._replace(weights=self.weights * factor, mixing=np.asarray(self.mixing) * factor)

    def expand(self, nodes: np.ndarray) -> np.ndarray:
        return nodes if self.interpolation is None else nodes @ self.interpolation.T

    def compress(self, observed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The targets for the mixed nodes, and the squares that no nodes can remove."""
        weighted = observed * self.weights
        if self.basis is None:
            return weighted, np.zeros(len(observed))
        targets = weighted @ self.basis
        rest = weighted - targets @ self.basis.T
        return targets, np.vecdot(rest, rest)


class Predictor(NamedTuple):
    """The part of a problem that does not depend on what was observed.

    Attributes:
        predict: `predict(values by name, data)` gives the nodes. Equal ones share a
            compilation.
        data: Its other argument, a pytree.
        space: The parameters.
        sampling: How the nodes meet the data.
        cheap: Whether a prediction costs less than a call from Python. Descents then
            run side by side, and each probes the shape of its minimum on the way out.
        unscored: How many parameters are set by points that are not scored, less any
            that `predict` solves for itself.
        inflation: A factor on the noise's variance, for correlation other than that
            between neighbouring points.
    """

    predict: Callable[[dict[str, Array], Any], Array]
    data: Any
    space: Space
    sampling: Sampling
    cheap: bool = False
    unscored: int = 0
    inflation: float = 1.0


class Problem:
    """A predictor and several data sets, one a row of `observed`, each fitted alone.

    `accuracy` is, for each row, the rms error of the prediction itself.
    """

    def __init__(
        self, predictor: Predictor, observed: np.ndarray, accuracy: Sequence[float]
    ) -> None:
        self.predictor = predictor
        self.space = predictor.space
        self.observed = observed
        self.accuracy = accuracy
        self.targets, self.rest = predictor.sampling.compress(observed)
        self.points = int(np.count_nonzero(predictor.sampling.weights))
