"""Choose between rings and the cell's own shape, and fit the movie that way."""

from dataclasses import replace

from .._errors import InputError, flag
from .._optimise.solve import Optimizer
from .._results.fit import Fit
from .._settings import require_room
from .movie_settings import MovieSettings
from .recording import Recording
from .ring_fit import fit_profiles
from .ring_means import measure_rings
from .shape.shape_checks import shape_notes, shape_warnings
from .shape.shape_fit import fit_shape
from .shape.survey import Compartment, find_compartments
from .symmetry import why_not_round, why_not_straight


def fit_recording(recording: Recording, settings: MovieSettings, optimizer: Optimizer) -> list[Fit]:
    """A fit for each bleached cell."""
    if settings.symmetry == "radial":
        return [_in_rings(recording, settings, optimizer, "--symmetry asks")]
    if needs := _option_that_needs_rings(settings):
        if settings.symmetry == "none":
            raise InputError(f"{needs} needs rings. Leave it out, or leave out {flag('symmetry')}.")
        return [_in_rings(recording, settings, optimizer, f"{needs} needs")]

    cells = find_compartments(recording)
    why_not = why_not_straight if settings.geometry == "line" else why_not_round
    reason = why_not(cells) if settings.symmetry == "auto" else "--symmetry asks"
    if reason is None:
        try:
            return [_in_rings(recording, settings, optimizer, "the movie is symmetric")]
        except InputError:
            reason = "too few rings fit around the spot"
    return [_in_shape(cell, recording, settings, optimizer, reason) for cell in cells]


def _option_that_needs_rings(settings: MovieSettings) -> str | None:
    if settings.geometry in ("sphere", "ball"):
        return f"--geometry {settings.geometry}"
    if settings.scheme == "fdm":
        return "--scheme fdm"
    return None if settings.cell_radius is None else "--cell-radius"


def _in_rings(
    recording: Recording, settings: MovieSettings, optimizer: Optimizer, reason: str
) -> Fit:
    profiles = measure_rings(recording)
    radius = settings.radius or profiles.drawn_radius or profiles.spot_radius
    require_room(radius, profiles.cell_radius, settings.geometry)
    settings = replace(settings, radius=radius, cell_radius=profiles.cell_radius)
    fit = fit_profiles(profiles, settings, optimizer)
    return replace(fit, notes=(*profiles.notes, f"Symmetry: rings about the spot, as {reason}."))


def _in_shape(
    cell: Compartment,
    recording: Recording,
    settings: MovieSettings,
    optimizer: Optimizer,
    reason: str,
) -> Fit:
    notes = [
        *recording.notes,
        *shape_notes(cell, recording),
        f"Symmetry: the cell's own shape, as {reason}.",
    ]
    if settings.solver == "scan":
        notes.append("The cell's own shape is solved by its modes, and not by the scan solver.")
    fit = fit_shape(cell, replace(settings, solver="modal"), optimizer)
    warnings = (*fit.warnings, *shape_warnings(cell, recording))
    return replace(fit, notes=(*notes, *fit.notes), warnings=warnings)
