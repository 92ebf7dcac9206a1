"""An area with its mesh."""

from typing import NamedTuple

from ..scene.areas import Area
from .cell_modes import CellMesh, mesh_of


class MeshedArea(NamedTuple):
    area: Area
    mesh: CellMesh

    def evened(self) -> "MeshedArea":
        """If its brightness is read as a gain on the signal, and not as thickness."""
        return self._replace(mesh=self.mesh.evened())


def meshed(area: Area) -> MeshedArea:
    mesh = mesh_of(area.light, area.inside, area.stays, area.pattern, area.pixel_size)
    return MeshedArea(area, mesh)
