"""What a geometry must give, for a movie to be fitted in it."""

import abc
from dataclasses import dataclass, field

import numpy as np

from ..._errors import InputError
from ..._models.kinetic_model import KineticModel
from ..._results.parts import Notice
from ..movie_settings import MovieSettings
from .causes import Cause, exchange
from .fit_view import FitView
from .mode_likelihood import ModeData, ModeFit
from .rough_fit import Edge, RoughFit


class NoModelError(InputError):
    """The body can be measured but not modelled. The message follows "There is no D, as"."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Projection(abc.ABC):
    """One bleached compartment, projected on the modes of its geometry.

    Attributes:
        settings: With the symmetry that was chosen, and the radii that were measured.
        plain: A rough fit of plain diffusion, which holds the data.
        spread: About how far molecules must go to refill the bleach, in µm.
        has_pre_bleach_image: Without one, the mobile fraction is unknown.
        regains_light: Whether the compartment gets back much of the light that it lost.
        edge: Where it goes on beyond the wall of its modes.
        doubt: The least and greatest factor by which another reading would move D.
        shared_doubt: The factor either way by which an assumption could move the D of all such
            movies alike. It widens the interval, and not the standard error that weighs cells.
        measured: Figures that were read off the movie.
        notes: What was decided.
        warnings: What is doubtful.
        light_doubts: A row for each error in a correction that was made to the bleach: how far
            one standard deviation of it would scale each row of the data.
    """

    settings: MovieSettings
    plain: RoughFit
    spread: float
    has_pre_bleach_image: bool
    regains_light: bool = False
    edge: Edge | None = None
    doubt: tuple[float, float] = (1.0, 1.0)
    shared_doubt: float = 1.0
    measured: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    light_doubts: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))

    @abc.abstractmethod
    def view(self, data: ModeData, fit: ModeFit) -> FitView:
        """A fit of the modes, as it is seen in the body."""

    def data_for(self, model: KineticModel) -> ModeData:
        return self.plain.data

    def cause(self, inflation: float) -> Cause | None:
        """Why no one D describes it, given how correlated the residuals are."""
        return exchange(self.plain, self.edge, self.spread, self.regains_light, inflation)
