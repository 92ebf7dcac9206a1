"""Plan an experiment."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._curves.signal import experiment_of
from .._curves.simulate import split_values
from .._errors import InputError, flag, number
from .._models.kinetic_model import KINETICS
from .._optimise.space import require_known
from . import design
from .plan import Plan

_MOST_FRAMES = 20_000


def plan(
    *,
    frames: int,
    frame_interval: float,
    noise: float,
    pre_bleach_frames: int = 10,
    targets: Sequence[str] = (),
    min_interval: float | None = None,
    max_duration: float | None = None,
    min_radius: float | None = None,
    max_radius: float | None = None,
    **options: Any,
) -> Plan:
    """The precision to expect, and the frames and radius that would improve it.

    Args:
        frames: The number of post-bleach frames.
        frame_interval: Seconds between them.
        noise: The standard deviation of one frame, where the pre-bleach signal is 1.
        pre_bleach_frames: The number before the bleach.
        targets: The parameters to determine best. By default the binding rates for
            `binding`, and otherwise the diffusion coefficients or `k_off`.
        min_interval: The shortest time between frames; by default a tenth of the plan's.
        max_duration: By default ten times the plan's.
        min_radius: By default half the plan's.
        max_radius: By default twice the plan's, or what the cell allows.
        **options: The settings and the expected parameters, as for `simulate`.
    """
    settings, values = split_values(options)
    interval, count = (number("frame_interval", frame_interval), int(number("frames", frames)))
    if not len(values) + 2 <= count <= _MOST_FRAMES:
        raise InputError(f"{flag('frames')} must be from {len(values) + 2} to {_MOST_FRAMES}.")
    usual = [
        n
        for n in KINETICS[settings.model].parameters
        if n != "slow_fraction" and n not in settings.fix
    ]
    if settings.model == "binding" and usual != ["D"]:
        usual = [name for name in usual if name != "D"]
    before = min(math.ceil(number("pre_bleach_frames", pre_bleach_frames)), _MOST_FRAMES)
    chosen = tuple([targets] if isinstance(targets, str) else targets or usual)
    study = design.Study(
        settings, values, interval * np.arange(count), before, number("noise", noise), chosen
    )
    require_known(
        [name for name in study.free if name != "baseline"], dict.fromkeys(chosen or ["D"])
    )
    if not values["mobile_fraction"]:
        raise InputError(
            "With a mobile fraction of 0 nothing recovers, so there is nothing to plan."
        )

    radius, duration = settings.radius, interval * (count - 1)
    widest = experiment_of(settings).reach * radius / 1.1 * (1 - 1e-9)
    defaults = design.Limits(
        interval / 10, 10 * duration, radius / 2, max(min(2 * radius, widest / 1.5), radius)
    )
    given = design.Limits(min_interval, max_duration, min_radius, max_radius)  # type: ignore[arg-type]
    limits = design.Limits(
        *(
            d if g is None else number(n, g)
            for n, g, d in zip(given._fields, given, defaults, strict=True)
        )
    )
    if (
        limits.min_interval > interval
        or limits.max_duration < duration * (1 - 1e-9)
        or not limits.min_radius <= radius <= limits.max_radius
    ):
        raise InputError(
            f"The plan itself ({interval:g} s apart, over {duration:g} s, radius {radius:g} µm) "
            "is outside its limits. Change one or the other."
        )
    planned = design.evaluate(study, "as planned", study.times, radius)
    return Plan(planned, design.recommend(study, limits, planned), chosen, limits)
