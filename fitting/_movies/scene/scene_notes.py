"""What is said of a movie in the same words, whatever its geometry."""

from collections.abc import Mapping

import numpy as np

from ..._read.movies.rois import Region

# So small a share of saturated pixels is hot pixels, and not the gain.
STRAY_SATURATION = 0.002
# While this share of the brightness is left, an unknown offset hardly moves D.
LITTLE_FADING = 0.85


def regions_note(regions: Mapping[str, Region]) -> str:
    roles = (f"{role} {region.name!r}" for role, region in regions.items())
    return f"Drawn regions: {', '.join(roles)}."


def offset_note(offset: float | None, has_background: bool, by_noise: float | None) -> str:
    if offset is not None:
        return f"Offset: {offset:g} subtracted."
    if has_background:
        return "Offset: the background of each frame was subtracted."
    if by_noise is not None:
        return f"Offset: about {by_noise:.3g} subtracted, from how the noise falls with the light."
    return "Offset: none given, and no background in view."


def flow_note(flow: np.ndarray) -> str:
    return (
        f"A steady flow of {np.hypot(*flow):.2g} µm/s (x {flow[1]:+.2g}, y {flow[0]:+.2g}) "
        "was measured and corrected, by following the spot."
    )


def flow_figures(flow: np.ndarray | None) -> dict[str, float]:
    return {} if flow is None else {"flow_x": float(flow[1]), "flow_y": float(flow[0])}
