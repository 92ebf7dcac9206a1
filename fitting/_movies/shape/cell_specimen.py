"""A cell in its own shape, ready to fit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..footprint import Footprint
from ..likelihood.causes import Cause, regains_light
from ..likelihood.mode_data import with_signal
from ..likelihood.mode_likelihood import ModeData, ModeFit
from ..likelihood.plain_fit import plain_fit
from ..likelihood.rough_fit import RoughFit
from ..likelihood.specimen import Shown, Specimen
from ..movie_settings import MovieSettings
from ..scene.areas import Compartment
from ..scene.overview import shrink
from ..scene.recording import Recording
from ..scene.scene_notes import flow_figures
from . import display
from .brightness import THICKNESS, brightness_notes, read_brightness
from .cell_modes import Basis, slowest_modes
from .flow import FLOW_ROUNDS, against_flow, remaining_flow
from .open_edge import open_edge
from .projection import projected, resolved_modes
from .shape_checks import shape_notes, shape_warnings
from .unevenness import unevenness


@dataclass(frozen=True, eq=False, kw_only=True)
class CellSpecimen(Specimen):
    """`region` masks the pixels whose curve is reported."""

    cell: Compartment
    basis: Basis
    conduction: float
    region: np.ndarray

    def shown(self, data: ModeData, fit: ModeFit, mobile: float) -> Shown:
        return display.shown(self.cell, self.basis, data, fit, self.region, mobile)

    def cause(self, inflation: float) -> Cause | None:
        """The test for unevenness assumes diffusion, so it comes second."""
        return super().cause(inflation) or unevenness(
            self.cell, self.basis, self.conduction, self.plain, inflation
        )


def cell_specimen(
    cell: Compartment, recording: Recording, settings: MovieSettings, reason: str
) -> CellSpecimen:
    """`reason` says why the cell is fitted in its own shape."""

    def fitted(cell: Compartment, basis: Basis, conduction: float) -> RoughFit:
        data = with_signal(
            projected(cell, basis, settings.delay), resolved_modes(basis, cell.mesh.dx)
        )
        earlier = cell.footage.times[: cell.footage.before]
        return plain_fit(data, open_edge(cell.mesh, basis, conduction), earlier)

    def held_still(cell: Compartment) -> tuple[Compartment, Basis, RoughFit]:
        basis = slowest_modes(cell.mesh, THICKNESS, settings.solver)
        plain = fitted(cell, basis, THICKNESS)
        for _ in range(FLOW_ROUNDS):
            if (more := remaining_flow(cell, basis, plain)) is None:
                break
            cell = against_flow(cell, as_seen, more)
            plain = fitted(cell, basis, THICKNESS)
        return cell, basis, plain

    as_seen = cell.footage
    cell, basis, plain = held_still(cell)
    if cell.flow is not None:
        # Again, without the part of the sample that the flow carries out of view.
        carried = cell.flow / cell.pixel_size * as_seen.times[-1]
        cell, basis, plain = held_still(replace(cell, carried=tuple(carried)))

    reading = read_brightness(cell, basis, plain, settings.delay)
    if reading.is_gain:
        cell = replace(cell, is_evenly_thick=True)
    if reading.is_gain or reading.power != THICKNESS:
        basis = slowest_modes(cell.mesh, reading.power, settings.solver)
        plain = fitted(cell, basis, reading.power)

    region, radius = _region(cell, settings)
    totals = cell.footage.images[:, cell.inside].sum(axis=1, dtype=float)
    return CellSpecimen(
        settings=replace(settings, symmetry="none", radius=radius, cell_radius=_radius_of(cell)),
        plain=plain,
        spread=cell.pattern.spread * cell.pixel_size,
        has_pre_bleach_image=bool(cell.footage.before),
        regains_light=not cell.is_activation and regains_light(totals, cell.footage.times),
        edge=open_edge(cell.mesh, basis, reading.power),
        doubt=reading.factors,
        measured=flow_figures(cell.flow),
        notes=(
            *recording.notes,
            *shape_notes(cell, recording),
            f"Symmetry: the cell's own shape, as {reason}.",
            *brightness_notes(cell, reading),
        ),
        warnings=tuple(shape_warnings(cell, recording)),
        footprint=Footprint(
            cell.inside, cell.pattern.region, recording.first_frame, cell.footage.block
        ),
        cell=cell,
        basis=basis,
        conduction=reading.power,
        region=region,
    )


def _region(cell: Compartment, settings: MovieSettings) -> tuple[np.ndarray, float]:
    """The pixels whose curve is reported, and its radius in µm, or a strip's half width."""
    if (radius := settings.radius) is not None:
        distances = np.hypot(*(np.indices(cell.inside.shape) - cell.pattern.centre[:, None, None]))
        distances = np.where(cell.mesh.observed_pixels, distances * cell.pixel_size, np.inf)
        return distances <= max(radius, distances.min()), radius
    region = cell.pattern.region
    if "spot" in cell.regions:
        drawn = shrink(cell.regions["spot"].mask, cell.footage.block) > 0.5
        region = drawn if np.any(drawn & cell.mesh.observed_pixels) else region
    if settings.geometry == "line":
        return region, cell.pattern.spread / 2 * cell.pixel_size
    return region, math.sqrt(region.sum() / math.pi) * cell.pixel_size


def _radius_of(cell: Compartment) -> float | None:
    """That of a disc of the cell's area in µm, if all of it is in view."""
    light = cell.light[cell.inside]
    pixels = np.sum(light > np.median(light) / 2)
    return math.sqrt(pixels / math.pi) * cell.pixel_size if cell.is_in_view else None
