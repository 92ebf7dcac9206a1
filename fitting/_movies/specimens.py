"""Choose the geometry of a movie: rings, or each cell's own shape."""

from .._errors import InputError, flag
from .likelihood.specimen import Specimen
from .movie_settings import MovieSettings
from .recording import Recording
from .rings.ring_specimen import ring_specimen
from .shape.cell_specimen import cell_specimen
from .shape.survey import find_compartments
from .symmetry import why_not_round, why_not_straight


def specimens_in(recording: Recording, settings: MovieSettings) -> list[Specimen]:
    """One for each bleached compartment."""
    if settings.symmetry == "radial":
        return [ring_specimen(recording, settings, "--symmetry asks")]
    if needs := _option_that_needs_rings(settings):
        if settings.symmetry == "none":
            raise InputError(f"{needs} needs rings. Leave it out, or leave out {flag('symmetry')}.")
        return [ring_specimen(recording, settings, f"{needs} needs")]

    cells = find_compartments(recording)
    why_not = why_not_straight if settings.geometry == "line" else why_not_round
    reason = why_not(cells) if settings.symmetry == "auto" else "--symmetry asks"
    if reason is None:
        try:
            return [ring_specimen(recording, settings, "the movie is symmetric")]
        except InputError:
            reason = "too few rings fit around the spot"
    return [cell_specimen(cell, recording, settings, reason) for cell in cells]


def _option_that_needs_rings(settings: MovieSettings) -> str | None:
    if settings.geometry in ("sphere", "ball"):
        return f"--geometry {settings.geometry}"
    if settings.scheme == "fdm":
        return "--scheme fdm"
    return None if settings.cell_radius is None else "--cell-radius"
