"""A cell in its own shape, ready to fit."""

import math
from dataclasses import dataclass, replace

from ..._models.kinetic_model import KineticModel
from ..._models.networks.network import Network
from ..likelihood.causes import Cause, regains_light
from ..likelihood.fit_view import FitView
from ..likelihood.mode_data import longest_bleach, with_signal
from ..likelihood.mode_likelihood import ModeData, ModeFit
from ..likelihood.plain_fit import plain_fit
from ..likelihood.projection import Projection
from ..likelihood.rough_fit import RoughFit
from ..movie_settings import MovieSettings
from ..scene.areas import Area
from .amplitudes import projected, resolved_modes
from .brightness import THICKNESS, BrightnessReading, brightness_notes, read_brightness
from .cell_modes import Basis, CellMesh, mesh_of, slowest_modes
from .display import cell_view
from .inflow import without_inflow
from .open_edge import open_edge
from .site_mesh import site_mesh
from .tracers import tracer_for
from .unevenness import unevenness

# A cell is taken as flat, and each frame as one instant. In simulations of a confocal microscope
# that moves D by about this factor, and leaves little trace in the residuals.
_DOUBT_OF_DEPTH = 1.03


@dataclass(frozen=True, eq=False, kw_only=True)
class CellProjection(Projection):
    mesh: CellMesh
    basis: Basis
    conduction: float

    def view(self, data: ModeData, fit: ModeFit) -> FitView:
        return cell_view(self.mesh, self.basis, data, fit)

    def data_for(self, model: KineticModel) -> ModeData:
        data = self.plain.data
        if not (isinstance(model, Network) and model._varies):
            return data
        mesh = site_mesh(self.mesh, self.basis, len(data.eigenvalues))
        # The bleach's length shows here, as it leaves bound molecules darker than free ones.
        longest = longest_bleach(data.elapsed[1:], has_pre_bleach_image=True)
        return data._replace(tracer=tracer_for(model, mesh), longest_bleach=longest)

    def cause(self, inflation: float) -> Cause | None:
        """The test for unevenness assumes diffusion, so it comes second."""
        return super().cause(inflation) or unevenness(
            self.mesh, self.basis, self.conduction, self.plain, inflation
        )


def cell_projection(area: Area, settings: MovieSettings, reason: str) -> CellProjection:
    """Project an area on the modes of its own shape. `reason` says why that shape is used."""
    binned = area.binned

    def fitted(mesh: CellMesh, basis: Basis, conduction: float) -> RoughFit:
        data = projected(mesh, basis, settings.delay)
        data = with_signal(data, resolved_modes(basis, mesh.dx))
        # What plain diffusion misses of binding sites would pass for a shifting texture.
        earlier = None if settings._varying else binned.times[: binned.before]
        return plain_fit(data, open_edge(mesh, basis, conduction), earlier)

    mesh = mesh_of(area)
    basis = slowest_modes(mesh, THICKNESS, settings.solver)
    plain = fitted(mesh, basis, THICKNESS)
    # Where rates vary the modes are only a way to look at the frames, and any will do.
    reading = (
        BrightnessReading()
        if settings._varying
        else read_brightness(mesh, basis, plain, settings.delay)
    )
    if reading.is_gain:
        mesh = mesh.evened()
    if reading.is_gain or reading.power != THICKNESS:
        basis = slowest_modes(mesh, reading.power, settings.solver)
        plain = fitted(mesh, basis, reading.power)

    edge = open_edge(mesh, basis, reading.power)
    notes = [f"Symmetry: the cell's own shape, as {reason}."]
    if not settings._varying:
        notes += brightness_notes(mesh, reading)
    (least, most) = reading.factors
    measured = {}
    if (inflow := without_inflow(mesh, basis, edge, plain)) is not None:
        plain = inflow.plain
        measured = {"inflow_share": inflow.share}
        least = least / inflow.factor
        most = most * inflow.factor
        notes.append(
            f"Fading of the field alone: {inflow.share:.0%} of the last frame's light had flowed "
            "in from beyond it, which was taken out."
        )

    radius = settings.radius or _radius_of_region(area, settings)
    return CellProjection(
        settings=replace(settings, symmetry="none", radius=radius, cell_radius=area.radius),
        plain=plain,
        spread=area.pattern.spread * area.pixel_size,
        has_pre_bleach_image=bool(binned.before),
        regains_light=not area.is_activation and regains_light(area.totals, binned.times),
        edge=edge,
        doubt=(least, most),
        shared_doubt=_DOUBT_OF_DEPTH,
        measured=measured,
        light_doubts=area.light_doubts,
        notes=tuple(notes),
        mesh=mesh,
        basis=basis,
        conduction=reading.power,
    )


def _radius_of_region(area: Area, settings: MovieSettings) -> float:
    """The region's radius in µm, or a strip's half width."""
    if settings.geometry == "line":
        return area.pattern.spread / 2 * area.pixel_size
    return math.sqrt(area.region.sum() / math.pi) * area.pixel_size
