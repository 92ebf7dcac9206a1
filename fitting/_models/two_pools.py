"""What the models of a fast and a slow pool have in common."""

from collections.abc import Mapping

from .._errors import InputError
from .kinetic_model import KineticModel
from .parameter import Parameter

SLOW_FRACTION = Parameter(
    "slow_fraction", low=0, high=1, description="Its share of the mobile molecules"
)
# The starts: how many times faster the one pool is than the whole recovery, and how many
# times slower the other.
_FASTER_AND_SLOWER = ((1.3, 10), (1.3, 100), (3, 3), (8, 8), (10, 1.3), (100, 1.3))


class TwoPools(KineticModel):
    """Its parameters are the pace of the fast pool, that of the slow one, and `SLOW_FRACTION`."""

    _is_cheap = True

    def _starts_about(self, pace: float) -> list[dict[str, float]]:
        fast, slow, share = self._units
        return [
            {fast: pace * faster, slow: pace / slower, share: faster / (faster + slower)}
            for faster, slower in _FASTER_AND_SLOWER
        ]

    def _checked_values(self, values: Mapping[str, float]) -> dict[str, float]:
        checked = super()._checked_values(values)
        fast, slow, _ = self._units
        if checked[slow] > checked[fast]:
            raise InputError(f"{slow} can be at most {checked[fast]:g}, but got {checked[slow]:g}.")
        return checked
