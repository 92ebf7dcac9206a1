"""What was decided about a compartment, and what is doubtful about its recording."""

from collections.abc import Iterator

import numpy as np

from ..._results import catalogue
from ..._results.parts import Notice
from ..scene.areas import Compartment
from ..scene.clipping import OFTEN_CLIPPED
from ..scene.recording import Recording
from ..scene.scene_notes import (
    LITTLE_FADING,
    STRAY_SATURATION,
    flow_note,
    offset_note,
    regions_note,
)


def shape_notes(cell: Compartment, recording: Recording) -> Iterator[str]:
    y, x = (cell.pattern.centre + 0.5) * cell.footage.block - 0.5
    yield f"Spot: centred on pixel x = {x:.2f}, y = {y:.2f} (from 0)."
    if cell.regions:
        yield regions_note(cell.regions)
    if cell.inside.all():
        yield "Outline: none is in view, so the sample was taken to go on beyond the field."
    else:
        area = cell.inside.sum() * cell.pixel_size**2
        beyond = "" if cell.is_in_view else " in view, and taken to go on beyond the field"
        yield f"Outline: {area:.3g} µm²{beyond}."
    yield offset_note(recording.movie.offset, bool(cell.background.any()), recording.noise_offset)
    if cell.flow is not None:
        yield flow_note(cell.flow)
    if (poses := cell.motion.poses).any():
        shift = np.hypot(*np.ptp(poses[:, :2], axis=0)) * cell.pixel_size
        turn = np.degrees(np.ptp(poses[:, 2]))
        yield (
            f"Drift of {shift:.2g} µm and a turn of {turn:.2g}° were corrected, by "
            "following the sample."
        )


def shape_warnings(cell: Compartment, recording: Recording) -> Iterator[Notice]:
    footage, pixels = cell.footage, cell.mesh.observed_pixels
    if left_out := np.count_nonzero(recording.kept > footage.frames[-1][-1]):
        yield catalogue.MOVEMENT(count=left_out, time=footage.times[-1])
    if (share := np.mean(footage.clipped[pixels] > OFTEN_CLIPPED)) > STRAY_SATURATION:
        yield catalogue.SATURATED_PIXELS(share=share)
    first, last = footage.images[[footage.before, -1]][:, pixels].sum(axis=1)
    is_dark_known = (recording.movie.offset, recording.noise_offset) != (
        None,
        None,
    ) or cell.background.any()
    if last < LITTLE_FADING * first and not (is_dark_known or cell.is_activation):
        yield catalogue.UNKNOWN_OFFSET(lost=1 - last / first)
