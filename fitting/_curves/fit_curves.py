"""Fit recovery curves that are given as arrays or pandas objects."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._choices import Geometry, Scheme, Solver
from .._errors import InputError
from .._keywords import described_by, warn_ignored
from .._optimise.solve import Optimizer
from .._results import catalogue
from .._results.fit import Fit
from .._settings import DEFAULT_MODEL, LENGTHS, Fading, Model, Settings, settings_among
from .curve_lists import curves_in, for_each_curve, one_each
from .curve_result import failed_curve
from .experiment import settings_for_fit
from .recoveries import Recovery, checked_halves, checked_recovery, first_stretch, fit_recoveries

Lengths = float | Sequence[float]


@described_by(Settings)
def fit_curve(
    t: ArrayLike,
    y: ArrayLike,
    *,
    radius: float | None = None,
    effective_radius: float | None = None,
    profile: Any = None,
    geometry: Geometry = "plane",
    cell_radius: float | None = None,
    model: Model = DEFAULT_MODEL,
    solver: Solver = "modal",
    scheme: Scheme = "ufdm",
    until: float | None = None,
    at: float | None = None,
    delay: float = 0.0,
    fading: Fading = None,
    photoactivation: bool = False,
    whole_cell: bool = False,
    flip: bool = False,
    baseline: float | None = None,
    fix: Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
    pixel_size: float | None = None,
    uncertainty: Mapping[str, float] | None = None,
    bootstrap: int = 0,
    seed: int = 0,
    weights: ArrayLike | None = None,
    other_half: ArrayLike | None = None,
    optimizer: Optimizer = None,
    name: str = "",
    **settings: Any,
) -> Fit:
    """Fit one recovery curve. No starting guess, mesh or time step is needed.

    Unless a `model` is named, t½, the mobile fraction and the depth are measured with no
    assumed shape, and a radius adds D. A model's curve is
    F = 1 - depth (mobile left(t) + (1 - mobile) left(0)), where left(t) is the share of the
    bleach that it leaves in the region.

    Args:
        t: Seconds, or timedeltas, of shape (frames,): 0 at the first frame after the
            bleach, and negative before it.
        y: The region's mean intensity with the background taken off, on any scale, of
            the same shape. NaN marks a missing frame.
        weights: For each frame, 1/variance up to a common factor.
        other_half: If `y` is the bleached half of a droplet, the curve of the other half.
            The two are fitted jointly.
        optimizer: Any optax optimiser. The default is damped Gauss-Newton.
        name: For the report.

    Returns:
        The fit. A curve that holds no estimate has the status `"failed"` and says why.

    Raises:
        InputError: The arguments cannot be used, or a keyword is unknown.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> y = fitting.simulate(t, D=1.0, radius=1.0, noise=0.02, seed=1)
        >>> D = fitting.fit_curve(t, y, radius=1.0).parameters["D"]
        >>> D.low < 1.0 < D.high, D.unit
        (True, 'µm²/s')
    """
    options = settings_among(locals()) | settings
    if other_half is None:
        recovery = first_stretch(checked_recovery(t, y, weights, settings_for_fit(options)))
    else:
        recovery = checked_halves(t, y, other_half, weights, {"profile": "half"} | options)
    _warn_of_idle_settings([recovery])
    return replace(
        fit_recoveries([recovery], optimizer)[0],
        name=name,
        notes=recovery.notes,
        events=recovery.events,
    )


@described_by(Settings)
def fit_curves(
    t: Any,
    Y: Any,
    *,
    radius: Lengths | None = None,
    effective_radius: Lengths | None = None,
    profile: Any = None,
    geometry: Geometry = "plane",
    cell_radius: Lengths | None = None,
    model: Model = DEFAULT_MODEL,
    solver: Solver = "modal",
    scheme: Scheme = "ufdm",
    until: float | None = None,
    at: float | None = None,
    delay: float = 0.0,
    fading: Fading = None,
    photoactivation: bool = False,
    whole_cell: bool = False,
    flip: bool = False,
    baseline: float | None = None,
    fix: Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
    pixel_size: float | None = None,
    uncertainty: Mapping[str, float] | None = None,
    bootstrap: int = 0,
    seed: int = 0,
    weights: Any = None,
    share: Collection[str] | bool = False,
    names: Sequence[str] | None = None,
    groups: Sequence[str] | None = None,
    replicates: Sequence[str] | None = None,
    optimizer: Optimizer = None,
    **settings: Any,
) -> list[Fit]:
    """Fit many curves, each alone or jointly. A bad curve fails by itself.

    `radius`, `effective_radius` and `cell_radius` may each hold a value for every curve.

    Args:
        t: One time axis for all, as for `fit_curve`, or one for each curve.
        Y: An array of shape (curves, frames); a list of curves of any lengths; a dict
            of them by name; or a DataFrame with a named column for each.
        weights: As `t`: for all, or for each.
        share: The parameters that all curves have in common, which makes the fit a
            global one. True shares all those of the kinetic model.
        names: One for each curve.
        groups: The condition of each curve.
        replicates: The day or dish of each, which is then the unit of the statistics.
        optimizer: Any optax optimiser. The default is damped Gauss-Newton.

    Returns:
        A fit for each curve, in order.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, D=1.5, radius=r) for r in (1.0, 2.0)]
        >>> fits = fitting.fit_curves(t, Y, radius=[1.0, 2.0], share=["D"])
        >>> [round(fit.parameters["D"].value, 2) for fit in fits]
        [1.5, 1.5]
    """
    options = settings_among(locals()) | settings
    own_names, curves = curves_in(t, Y)
    count = len(curves)
    each = _settings_for_each(options, count)
    times = for_each_curve("t", t, Y, count)
    weighted = for_each_curve("weights", weights, Y, count)
    labels = own_names if names is None else one_each("names", names, count)
    conditions = [""] * count if groups is None else one_each("groups", groups, count)
    days = [""] * count if replicates is None else one_each("replicates", replicates, count)

    fits: dict[int, Fit] = {}
    recoveries: dict[int, Recovery] = {}
    for k in range(count):
        try:
            recoveries[k] = first_stretch(
                checked_recovery(times[k], curves[k], weighted[k], each[k])
            )
        except InputError as error:
            fits[k] = failed_curve(catalogue.BAD_INPUT(error=error), each[k])
    usable = list(recoveries.values())
    _warn_of_idle_settings(usable)
    fits.update(zip(recoveries, fit_recoveries(usable, optimizer, share), strict=True))
    return [
        replace(
            fits[k],
            name=str(labels[k]),
            group=str(conditions[k]),
            replicate=str(days[k]),
            notes=recoveries[k].notes if k in recoveries else (),
            events=recoveries[k].events if k in recoveries else (),
        )
        for k in range(count)
    ]


def _settings_for_each(options: dict[str, Any], count: int) -> list[Settings]:
    varying = {n: one_each(n, options[n], count) for n in LENGTHS if np.ndim(options.get(n, 0))}
    if not varying:
        return [settings_for_fit(options)] * count
    return [settings_for_fit(options | {n: v[k] for n, v in varying.items()}) for k in range(count)]


def _warn_of_idle_settings(recoveries: Sequence[Recovery]) -> None:
    if not recoveries:
        return
    settings = recoveries[0].settings
    if settings.seed and not settings.bootstrap:
        warn_ignored(["seed"], "without a bootstrap")
    if settings.pixel_size and "pixel_size" not in settings.uncertainty:
        warn_ignored(["pixel_size"], "on a curve but for its uncertainty, as the radii are in µm")
    if settings.whole_cell and settings.cell_radius is None:
        warn_ignored(["whole_cell"], "in an unbounded compartment. Give cell_radius too")
    if settings.baseline is not None and all(r.times[0] < 0 for r in recoveries):
        warn_ignored(["baseline"], "on a curve with pre-bleach frames, which show it")
