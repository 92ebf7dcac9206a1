"""Plan an experiment."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._choices import Geometry, Scheme
from .._curves.batch import SAME_TIME
from .._curves.experiment import experiment_of
from .._curves.simulate import ONLY_FOR_FITS, split_values
from .._errors import InputError, flag, number
from .._keywords import described_by
from .._optimise.space import require_known
from .._settings import LEAST_REACH, Fading, Model, Settings
from . import design
from .plan import Plan

# The search differentiates through every frame, so more would take minutes.
_MOST_FRAMES = 20_000
# Unless told its limits, a plan may move the times by this factor.
_TIME_LEEWAY = 10
# It may move the radius by this factor.
_RADIUS_LEEWAY = 2
# It keeps the spot this many times smaller than would fill the cell.
_ROOM_IN_CELL = 1.5


@described_by(Settings)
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
    D: float | None = None,
    depth: float | None = None,
    mobile_fraction: float | None = None,
    radius: float | None = None,
    effective_radius: float | None = None,
    profile: Any = None,
    geometry: Geometry = "plane",
    cell_radius: float | None = None,
    model: Model = "diffusion",
    scheme: Scheme = "ufdm",
    delay: float = 0.0,
    fading: Fading = None,
    photoactivation: bool = False,
    whole_cell: bool = False,
    baseline: float | None = None,
    fix: Mapping[str, float] | None = None,
    **options: Any,
) -> Plan:
    """The precision to expect, and the frames and radius that would improve it.

    Args:
        frames: The number of post-bleach frames.
        frame_interval: Seconds between them.
        noise: The standard deviation of one frame, where the pre-bleach signal is 1.
        pre_bleach_frames: The number before the bleach.
        targets: The parameters to determine best. By default the binding rates for
            `binding`, and otherwise those that have a unit.
        min_interval: The shortest time between frames; by default a tenth of the plan's.
        max_duration: By default ten times the plan's.
        min_radius: By default half the plan's.
        max_radius: By default twice the plan's, or what the cell allows.
        D: The expected diffusion coefficient in µm²/s.
        depth: The expected depth of the bleach. The default is 0.7.
        mobile_fraction: The expected share of molecules that move. The default is 1.
        **options: The model's other parameters, such as `k_on` and `k_off` in 1/s, or a
            droplet's `permeability` in µm/s.

    Returns:
        The Cramér-Rao bound on each parameter's `relative_error`, and `recommendations`.

    Example:
        >>> found = fitting.plan(D=1.0, radius=1.0, frames=60, frame_interval=0.25, noise=0.02)
        >>> round(found.relative_error["D"], 2)
        0.09
    """
    settings, values = split_values(locals(), options, (*ONLY_FOR_FITS, "solver"))
    interval = number("frame_interval", frame_interval)
    count = int(number("frames", frames))
    if not len(values) + 2 <= count <= _MOST_FRAMES:
        raise InputError(f"{flag('frames')} must be from {len(values) + 2} to {_MOST_FRAMES}.")
    usual = settings._models[0]._targets(settings.fix)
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

    radius = settings._length
    duration = interval * (count - 1)
    widest = (
        experiment_of(settings).reach * radius / LEAST_REACH * (1 - 1e-9)
    )  # Inside the limit, despite rounding.
    defaults = design.Limits(
        interval / _TIME_LEEWAY,
        _TIME_LEEWAY * duration,
        radius / _RADIUS_LEEWAY,
        max(min(_RADIUS_LEEWAY * radius, widest / _ROOM_IN_CELL), radius),
    )
    if settings._fills_droplet:
        if (min_radius, max_radius) != (None, None):
            raise InputError("The bleach fills the droplet, so its radius has no limits to set.")
        defaults = defaults._replace(min_radius=radius, max_radius=radius)
    given = design.Limits(min_interval, max_duration, min_radius, max_radius)  # type: ignore[arg-type]
    limits = design.Limits(
        *(
            d if g is None else number(n, g)
            for n, g, d in zip(given._fields, given, defaults, strict=True)
        )
    )
    if (
        limits.min_interval > interval
        or limits.max_duration < duration * (1 - SAME_TIME)
        or not limits.min_radius <= radius <= limits.max_radius
    ):
        raise InputError(
            f"The plan itself ({interval:g} s apart, over {duration:g} s, radius {radius:g} µm) "
            "is outside its limits. Change one or the other."
        )
    planned = design.evaluate(study, "as planned", study.times, radius)
    unit = "× the planned one" if settings.radius is None else "µm"
    return Plan(planned, design.recommend(study, limits, planned), chosen, limits, unit)
