"""How a run ends, and what to say if it fails."""

import enum

from .._rates import off_centre


class Outcome(enum.IntEnum):
    RUNNING = 0
    FINISHED = 1
    STUCK = 2  # No step is short enough.
    LOPSIDED = 3
    RAN_AWAY = 4
    NOT_FINITE = 5
    DERIVATIVE_STUCK = 6
    DERIVATIVE_NOT_FINITE = 7
    OUT_OF_STEPS = 8
    REGREW = 9


_ROOTS = (
    "Look for 0/0, an overflow, or a root or a logarithm of what can reach 0, and add a small "
    "constant there."
)
_CAUSES = {
    Outcome.STUCK: (
        "no step is short enough: the state grows without bound, or the rate jumps with the state "
        "or changes too quickly for the precision."
    ),
    Outcome.NOT_FINITE: (
        "no step is short enough: the rate is not finite (NaN or infinite), or the state grows "
        f"without bound. {_ROOTS}"
    ),
    Outcome.DERIVATIVE_STUCK: (
        "no step is short enough for the derivative, which grows without bound. The value is "
        "sound up to there."
    ),
    Outcome.DERIVATIVE_NOT_FINITE: (
        f"the derivative is not finite (NaN or infinite), though the value is. {_ROOTS} "
        "jnp.where does not shield a derivative from the branch that it drops."
    ),
    Outcome.REGREW: (
        "a species has regrown from a level too low to be followed, so that its size is unknown. "
        "Solve for its logarithm, or give it a small steady source."
    ),
}


def raise_if_failed(outcome: float, t: float) -> None:
    """For every failure that needs no more than its time to be explained."""
    if outcome == Outcome.LOPSIDED:
        raise off_centre(t)
    if cause := _CAUSES.get(Outcome(int(outcome))):
        raise ValueError(f"At t = {t:.4g} s {cause}")
