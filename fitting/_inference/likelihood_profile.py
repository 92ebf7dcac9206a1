"""The profile likelihood of one parameter."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._optimise.descent import Task
from .._optimise.kernel import CONVERGED
from .._report.canvas import rendered
from .._report.console import table
from .._report.inference_figures import profile_figure
from .._report.phrases import interval_of
from .._results.estimates import estimates_of
from .._results.parts import Estimate
from .interval_search import Inferred

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_POINTS_A_SIDE = 12
# The profile runs this many times as far as the interval.
_BEYOND = 1.5
# Where that is open, it runs three powers of ten.
_OPEN_REACH = math.log(1e3)


@dataclass(frozen=True, eq=False, repr=False)
class LikelihoodProfile:
    """How much worse the fit is at each value of one parameter, with all others fitted again.

    Attributes:
        name: The parameter.
        values: At which it was held, in rising order.
        rise: Of -2 log likelihood, with any priors, above the best fit.
        threshold: The rise that ends its 95% interval.
        estimate: The best value, and that interval.

    Example:
        >>> t = np.linspace(0, 5, 50)
        >>> y = np.exp(-0.8 * t) + 0.01 * np.cos(37 * t)
        >>> profile = fitting.Inference(lambda k: jnp.exp(-k * t), y, {"k": 1.0}).profile("k")
        >>> round(float(profile.values[profile.rise.argmin()]), 1)
        0.8
    """

    name: str
    values: np.ndarray
    rise: np.ndarray
    threshold: float
    estimate: Estimate

    def plot(self) -> "Figure":
        """The profile, and the threshold that it must cross."""
        return profile_figure(self.name, self.values, self.rise, self.threshold, show=True)

    def _repr_png_(self) -> bytes:
        return rendered(profile_figure(self.name, self.values, self.rise, self.threshold))

    def __repr__(self) -> str:
        rows = [[f"{x:.4g}", f"{y:.2f}"] for x, y in zip(self.values, self.rise, strict=True)]
        heading = f"The 95% interval, {interval_of(self.estimate)}, ends at a rise of "
        return f"{heading}{self.threshold:.2f}.\n{table([[self.name, 'rise'], *rows])}"


def profile_of(inferred: Inferred, name: str, unit: str) -> LikelihoodProfile:
    unknowns = inferred.linear.objective.unknowns
    space = unknowns.space
    column = unknowns.scalars[name]
    best = inferred.solution.best
    origin = best.x[column]
    points = {origin: 0.0}
    for end in inferred.solution.ends[column]:
        reach = _BEYOND * (end - origin) if math.isfinite(end) else math.copysign(_OPEN_REACH, end)
        last = np.array(origin + reach).clip(*space.box[:, column])
        x = list(best.x)
        for held in np.linspace(origin, last, _POINTS_A_SIDE + 1)[1:]:
            x[column] = held
            (found,) = inferred.descend([Task(0, x, column)], CONVERGED / 10)
            points[held] = found.squares - best.squares
            x = list(found.x)
    places = sorted(points)
    return LikelihoodProfile(
        name,
        np.array([space.parameters[column].decode(place) for place in places]),
        np.array([points[place] for place in places]),
        inferred.thresholds[name],
        estimates_of(space, inferred.solution, {name: unit})[name],
    )
