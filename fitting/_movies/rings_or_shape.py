"""Choose between rings and the cell's own shape, and fit the movie that way."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

from .._errors import InputError, flag
from .._models.kinetics import DIFFUSION
from .._optimise.solve import Optimizer
from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Notice
from .._settings import require_room
from .likelihood.causes import exchange
from .likelihood.specimen_fit import fit_shapes
from .movie_settings import MovieSettings
from .recording import Recording
from .rings.ring_fit import fit_profiles
from .rings.ring_means import measure_rings
from .shape.preparation import Prepared, prepare
from .shape.shape_checks import shape_notes, shape_warnings
from .shape.survey import find_compartments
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

    def in_shape(movie: Prepared, reason: str) -> Fit:
        return fit_together([_unfitted(movie, recording, settings, reason)], optimizer)[0]

    if reason is not None:
        return [in_shape(prepare(cell, settings), reason) for cell in cells]

    (cell,) = cells  # A symmetric movie has one.
    try:
        rings = _in_rings(recording, settings, optimizer, "the movie is symmetric")
    except InputError:
        return [in_shape(prepare(cell, settings), "too few rings fit around the spot")]
    if rings.status != "ok" or rings.model != DIFFUSION.name or "flow_x" in rings.measured:
        return [rings]
    if cell.is_activation:  # The modes can see neither fault in it.
        return [rings]
    movie = prepare(cell, settings)
    missed = _what_rings_miss(movie)
    return [in_shape(movie, missed) if missed else rings]


def _what_rings_miss(movie: Prepared) -> str | None:
    """A fault of a round movie that would bias the rings' D, and that the modes can see."""
    cause = exchange(movie.cell, movie.plain, movie.edge, inflation=1.0)
    if cause is not None:
        return (
            "the bleached amount is not conserved"
            if cause.warning.code == catalogue.REFILLING.code
            else None
        )
    return "molecules moved during the bleach" if movie.is_slow_bleach else None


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


class Unfitted(NamedTuple):
    """A compartment that is ready to fit, with what its result must carry."""

    movie: Prepared
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]


def for_joint_fit(recording: Recording, settings: MovieSettings) -> list[Unfitted]:
    """Each bleached cell, to be fitted in its own shape together with others."""
    if needs := _option_that_needs_rings(settings) or "--symmetry radial" * (
        settings.symmetry == "radial"
    ):
        raise InputError(
            f"A joint fit of movies solves each cell's own shape, so it takes no {needs}."
        )
    return [
        _unfitted(prepare(cell, settings), recording, settings, "the fit is joint")
        for cell in find_compartments(recording)
    ]


def fit_together(
    cells: Sequence[Unfitted], optimizer: Optimizer, share: Collection[str] | bool = False
) -> list[Fit]:
    fits = fit_shapes([cell.movie for cell in cells], optimizer, share)
    return [
        replace(fit, notes=(*cell.notes, *fit.notes), warnings=(*fit.warnings, *cell.warnings))
        for cell, fit in zip(cells, fits, strict=True)
    ]


def _unfitted(
    movie: Prepared, recording: Recording, settings: MovieSettings, reason: str
) -> Unfitted:
    notes = [
        *recording.notes,
        *shape_notes(movie.cell, recording),
        f"Symmetry: the cell's own shape, as {reason}.",
    ]
    if settings.solver == "scan":
        notes.append("The cell's own shape is solved by its modes, and not by the scan solver.")
    return Unfitted(movie, tuple(notes), tuple(shape_warnings(movie.cell, recording)))
