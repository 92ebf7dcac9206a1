"""How far each unknown may be off, to first order, with the noise as it was found."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._optimise.kernel import COVARIANCE_DAMPING
from .._optimise.noise import FEWEST_INDEPENDENT, PLAUSIBLE, f_point
from .._optimise.optimisers import inverse
from .correlated_noise import Correlation, correlation_in
from .objective import Objective, Tangent, Weighing

# Correlation never leaves fewer degrees of freedom than this.
_LEAST_FREEDOM = 3


class Spread(NamedTuple):
    """Three matrices over the coordinates.

    Attributes:
        inverse: That of the objective's curvature.
        covariance: Of the estimates.
        reach: The same, scaled so that its diagonal holds the squared half widths at 95%.
    """

    inverse: np.ndarray
    covariance: np.ndarray
    reach: np.ndarray

    def threshold(self, column: int) -> float:
        """The rise in the objective that ends one coordinate's interval."""
        return float(self.reach[column, column] / self.inverse[column, column])


class LinearFit:
    """The fit as a linear one about a `tangent`."""

    def __init__(self, objective: Objective, tangent: Tangent, weighing: Weighing) -> None:
        self.objective = objective
        self.tangent = tangent
        self.weighing = weighing
        roots = np.sqrt(np.asarray(objective.precisions(tangent.prediction, weighing)))
        self._slopes = [tangent.jacobian[:, part] * roots[part] for part in objective.parts]
        self.informations = [own @ own.T for own in self._slopes]
        self.gradient = tangent.jacobian @ (roots**2 * (tangent.prediction - weighing.targets))
        self.of_beliefs = np.asarray(objective.beliefs.curvature(tangent.x, weighing.strengths))
        self.inverse = self.inverse_with(self.of_beliefs)
        # How many parameters each set pays for.
        self.spent = [float(np.sum(self.inverse * own)) for own in self.informations]

    def inverse_with(self, of_beliefs: np.ndarray) -> np.ndarray:
        free = self.objective.unknowns.space.free
        return np.asarray(inverse(sum(self.informations, of_beliefs), COVARIANCE_DAMPING, free))

    def residuals(self) -> list[np.ndarray]:
        """Weighted, in the shape of each set."""
        weighing = self.weighing
        each = np.sqrt(weighing.weights) * (weighing.targets - self.tangent.prediction)
        pairs = zip(self.objective.datasets, self.objective.parts, strict=True)
        return [each[part].reshape(own.observed.shape) for own, part in pairs]

    def variances(self) -> np.ndarray:
        """For each set, of a point of unit weight, with allowance for what was fitted."""
        each = zip(self.objective.datasets, self.residuals(), self.spent, strict=True)
        return np.array(
            [
                np.sum(left**2) / max(own.points - spent, 1) + own.least_variance
                for own, left, spent in each
            ]
        )

    def correlations(self) -> list[Correlation]:
        each = zip(self.objective.datasets, self.residuals(), self.spent, strict=True)
        return [
            correlation_in(residuals, own.used, spent, own.least_variance)
            for own, residuals, spent in each
        ]

    def inflations(self, correlations: Sequence[Correlation]) -> np.ndarray:
        """For each set, the most by which its correlation inflates the variance of an unknown."""
        found = []
        for k, own in enumerate(self.objective.datasets):
            plain = self._scatter(k, Correlation({})).diagonal()
            real = self._scatter(k, correlations[k]).diagonal()
            most = np.max(real[plain > 0] / plain[plain > 0], initial=1)
            found.append(min(most, max(own.points / FEWEST_INDEPENDENT, 1)))
        return np.array(found)

    def spread(self, correlations: Sequence[Correlation]) -> Spread:
        """A sandwich: the inverse curvature on either side of the scatter of the gradient."""
        # What no data hold has the spread of the beliefs, or none that is known.
        damping = COVARIANCE_DAMPING * np.eye(len(self.inverse))
        of_beliefs = self.inverse @ (self.of_beliefs + damping) @ self.inverse
        covariance = of_beliefs.copy()
        reach = PLAUSIBLE * of_beliefs
        for k, own in enumerate(self.objective.datasets):
            inflation = self.weighing.inflations[k]
            part = self._scatter(k, correlations[k]) / inflation
            if own.is_noise_fitted:
                judged = own.points if self.objective.floats[k] else own.points - self.spent[k]
                counted = judged / inflation
                freedom = self.freedom(k)
                covariance += part * counted / freedom
                reach += part * counted * f_point(1, freedom, 0.95) / freedom
            else:
                covariance += part
                reach += part * PLAUSIBLE
        return Spread(self.inverse, covariance, reach)

    def freedom(self, k: int) -> float:
        count = self.objective.datasets[k].points
        least = min(count - self.spent[k], _LEAST_FREEDOM)
        return max(count / self.weighing.inflations[k] - self.spent[k], least)

    def threshold(self, spread: Spread, column: int) -> float:
        """A floating noise grows with the misfit, so the objective rises less than a parabola."""
        rise = spread.threshold(column)
        row = self.inverse[column]
        # One over the count of the sets that hold this coordinate, each by its share.
        flattening = sum(
            (row @ self.informations[k] @ row / row[column]) ** 2
            * self.weighing.inflations[k]
            / own.points
            for k, own in enumerate(self.objective.datasets)
            if self.objective.floats[k]
        )
        return math.log1p(rise * flattening) / flattening if flattening else rise

    def _scatter(self, k: int, correlation: Correlation) -> np.ndarray:
        """The covariance that one set's noise gives the estimates."""
        influence = self.inverse @ self._slopes[k]
        shape = self.objective.datasets[k].observed.shape
        mixed = np.array([correlation.times(row.reshape(shape)).ravel() for row in influence])
        return influence @ mixed.T
