"""Why one D may not describe a movie, and each mode's own rate."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._models.kinetic_model import KineticModel, Values
from ..._models.parameter import Parameter
from ..._results import catalogue
from ..._results.parts import Notice
from ..shape.cell_modes import Basis, stiffness
from ..shape.open_edge import OpenEdge
from ..shape.survey import Compartment
from .mode_likelihood import ModeData, ModeFit, less_line
from .rough_fit import RoughFit, rough_fit

# Another explanation counts if it lowers χ² by this much, which chance does once in 10⁴,
# after allowing for correlated residuals.
_BETTER = 18
# It is named if it would also move D by this factor.
_MATTERS = 1.15
# D is uneven if it differs by this factor from one side of the bleach to the other.
_UNEVEN = 1.6
# The bleached amount is not conserved if this share of the lost light comes back.
_REFILLED = 0.25
# The rates of this many modes are shown, each tried at so many values.
_SHOWN_MODES, _TRIED_RATES = 40, 240


class Cause(NamedTuple):
    """A warning, and the least and greatest factor by which its cause could move D."""

    warning: Notice
    factors: tuple[float, float]


class _WithExchange(KineticModel):
    name = description = "diffusion with exchange"
    parameters = (Parameter("D", "µm²/s"), Parameter("k", "1/s"))

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        return jnp.exp(-(values["D"] * eigenvalue + values["k"]) * t)


def exchange(
    cell: Compartment, plain: RoughFit, edge: OpenEdge | None, inflation: float
) -> Cause | None:
    """Whether the modes' rates level off, and do not fall to 0 with their eigenvalues."""
    data, D = plain.data, plain.values["D"]
    typical = D / (cell.pattern.spread * cell.pixel_size) ** 2
    found = rough_fit(_WithExchange(), plain.values | {"D": D / 2, "k": typical}, data, edge)
    factor = found.values["D"] / D
    if (
        plain.squares - found.squares < _BETTER * inflation * found.variance
        or factor > 1 / _MATTERS
    ):
        return None
    entry = catalogue.REFILLING if _regains_light(cell) else catalogue.EXCHANGE
    return Cause(entry(D=found.values["D"], rate=found.values["k"]), (factor, 1.0))


def _regains_light(cell: Compartment) -> bool:
    """Whether the compartment gets back much of what it lost, once any late fading is undone."""
    footage, first = cell.footage, cell.footage.before
    if not first or cell.is_activation:
        return False
    totals, late = (
        footage.images[:, cell.inside].sum(axis=1, dtype=float),
        slice(-max(len(footage.times) // 3, 2), None),
    )
    fading = min(np.polyfit(footage.times[late], totals[late], 1)[0], 0)
    totals -= fading * footage.times
    return bool(
        totals[late].mean() - totals[first] > _REFILLED * (totals[:first].mean() - totals[first])
    )


def unevenness(
    cell: Compartment,
    basis: Basis,
    conduction: float,
    plain: RoughFit,
    fit: ModeFit,
    inflation: float,
) -> Cause | None:
    """Whether D differs across the bleach, by first-order perturbation of the modes."""
    mesh, data = cell.mesh, plain.data
    vectors = basis.vectors[:, : len(data.eigenvalues)]
    centre = (cell.pattern.centre + 0.5) / mesh.block - 0.5 - mesh.corner
    offsets = (np.indices(mesh.density.shape) - centre[:, None, None]) * mesh.block
    sides = np.tanh(2 * offsets / cell.pattern.spread)

    moving = fit.shapes - data.is_after[:, None] * (1 - plain.values["mobile_fraction"])
    by_eigenvalue = -plain.values["D"] * data.elapsed[:, None] * moving
    gaps = data.eigenvalues[:, None] - data.eigenvalues
    is_apart = np.abs(gaps) > 1e-3 * data.eigenvalues
    columns = [
        by_eigenvalue * data.eigenvalues * fit.pattern,
        (moving - data.is_after[:, None]) * fit.pattern,
    ]
    for side in sides:
        coupling = (
            vectors.T
            @ stiffness(mesh, mesh.observed, mesh.mobility(conduction), side)
            @ vectors
            * fit.pattern
        )
        apart = np.where(is_apart, coupling / np.where(is_apart, gaps, 1), 0)
        near = np.sum(coupling * ~is_apart, axis=1)
        columns.append(moving * apart.sum(axis=1) - moving @ apart.T + by_eigenvalue * near)

    design = np.array(
        [less_line(c * data.is_fitted, fit.shapes, data, fit.totals).ravel() for c in columns]
    ).T
    left = data.whitened(data.observed - fit.fitted).ravel()
    effects = np.linalg.lstsq(design, left)[0]
    gained = np.sum((design @ effects) ** 2) - np.sum(
        (design[:, :2] @ np.linalg.lstsq(design[:, :2], left)[0]) ** 2
    )
    either_side = float(np.exp(min(np.hypot(*effects[2:]), 2)))
    if gained < _BETTER * inflation * plain.variance or either_side**2 < _UNEVEN:
        return None
    return Cause(catalogue.UNEVEN_DIFFUSION(factor=either_side**2), (1 / either_side, either_side))


def own_rates(
    data: ModeData, fit: ModeFit, mobile: float, variance: float
) -> dict[str, np.ndarray]:
    """For the modes with most signal: the rate of one exponential through the data, with its
    95% interval, and that of one through the fit."""
    after, own = data.is_after[:, None], fit.shapes * fit.pattern * data.is_fitted
    signal = np.sum(less_line(own, 0 * own, data, fit.totals) ** 2, axis=0)
    chosen = np.sort(np.argsort(-signal)[:_SHOWN_MODES])
    chosen = chosen[signal[chosen] > 0]
    own = own[:, chosen]
    observed = own + ((data.observed - fit.fitted) * fit.totals)[:, chosen]
    since = (data.elapsed - data.elapsed[1]).clip(0)[:, None]
    rates = np.geomspace(0.02 / since.max(), 5 / since[2, 0], _TRIED_RATES)
    at_first = fit.shapes[1, chosen] - 1 + mobile

    def squares_of(values: np.ndarray) -> np.ndarray:
        shapes = (after * (at_first * np.exp(-rate * since) + 1 - mobile) for rate in rates)
        return np.array(
            [np.sum(less_line(values, s, data, fit.totals) ** 2, axis=0) for s in shapes]
        )

    squares = squares_of(observed)
    allowed = np.where(squares < squares.min(axis=0) + 3.84 * variance, rates[:, None], np.nan)
    return {
        "eigenvalues": data.eigenvalues[chosen],
        "rates": rates[squares.argmin(axis=0)],
        "low": np.nanmin(allowed, axis=0),
        "high": np.nanmax(allowed, axis=0),
        "fitted_rates": rates[squares_of(own).argmin(axis=0)],
    }
