"""Whether a table holds both halves of a half-bleached droplet."""

from typing import Literal

import numpy as np

from ..._bleach import find_bleach, frame_noise
from ..._errors import InputError
from ..options import Reading
from . import names
from .table import Column

Halving = Literal["no", "perhaps", "stated"]

# The other half dips if a stretch of its frames lies this many standard errors below where its
# fading alone would take it.
_DIP_IN_NOISE = 5
# The dip must also be this share of the bleach. Even a held rim leaves 6%.
_LEAST_DIP = 0.02
# Its first frame falls by less than this share of the bleach. A whole droplet's falls by half.
_MOST_SPILL = 0.35


def halves_among(
    columns: list[Column], reading: Reading, sign: int, is_stated: bool
) -> tuple[Column, Column] | None:
    """The bleached half and the other one. `is_stated` says that the user told of a half bleach."""
    given = {str(key).casefold() for key in (reading.reference, reading.background)}
    open_ = [
        c
        for c in columns
        if names.kind_of(c.name) in ("", "bleached", "reference", "mean")
        and not {c.name.casefold(), str(c.position)} & given
    ]
    named = [c for c in open_ if "half" in names.words_of(c.name)]
    falls = {c: _fall(c, sign) for c in (named if len(named) == 2 else open_)}
    if len(falls) < 2 or not max(falls.values()):
        return None
    bleached = max(falls, key=falls.__getitem__)
    others = [c for c in falls if falls[c] < _MOST_SPILL * falls[bleached]]
    if len(others) != len(falls) - 1:  # Several were bleached, so they are replicates.
        return None
    dipping = [c for c in others if _dips(c, bleached, sign)]
    is_plain = len(others) == 1 and (is_stated or len(named) == 2)
    if len(dipping) > 1:
        listed = " or ".join(c.label for c in dipping[:4])
        raise InputError(
            f"The droplet's other half could be {listed}. Put the word half in the names of "
            "both halves, or name the others with --reference and --background."
        )
    return (bleached, (dipping or others)[0]) if dipping or is_plain else None


def _fall(column: Column, sign: int) -> float:
    """By how much it jumps at a bleach."""
    values = sign * column.numbers
    bleach = find_bleach(values)
    return (
        0.0 if bleach is None else float(np.median(values[: bleach.before]) - values[bleach.first])
    )


def _dips(column: Column, bleached: Column, sign: int) -> bool:
    """Whether it sags after the bleach, below any straight line from before it to the end."""
    known = np.isfinite(column.values + bleached.values)
    values = sign * column.values[known]
    bleach = find_bleach(sign * bleached.values[known])
    if bleach is None or len(values) - bleach.first < 8:
        return False
    earlier = values[: bleach.before]
    after = values[bleach.first :]
    few = len(after) // 8
    ends = [(bleach.before - 1) / 2, len(values) - (few + 1) / 2]
    # Fading is exponential, which sags below a straight line but for its logarithm.
    levels = np.log(np.abs([earlier.mean(), after[-few:].mean()]) + 1e-300)
    faded = sign * np.exp(np.interp(np.arange(bleach.first, len(values)), ends, levels))
    sags = np.convolve(faded - after, np.full(few, 1 / few), "valid")
    error = frame_noise(values) * np.sqrt(1 / few + 1 / min(len(earlier), few))
    return bool(sags.max() > max(_DIP_IN_NOISE * error, _LEAST_DIP * _fall(bleached, sign)))
