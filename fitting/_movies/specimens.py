"""Choose the geometry of a movie: rings, each cell's own shape, or droplets."""

from dataclasses import replace

from .._errors import InputError, flag
from .droplet.droplet_hint import checked_for_droplets, instead_of_refusing
from .droplet.droplet_specimen import droplet_specimens
from .likelihood.specimen import Specimen
from .movie_settings import MovieSettings
from .rings.ring_specimen import ring_specimen
from .rings.symmetry import why_not_round, why_not_straight
from .scene.areas import find_compartments
from .scene.file_record import file_record
from .scene.recording import Movie, Recording, find_bleach_in, looked_over
from .shape.cell_specimen import cell_specimen


def specimens_in(movie: Movie, settings: MovieSettings, takes_delay: bool) -> list[Specimen]:
    """One for each bleached compartment. If it `takes_delay`, the file's record gives that."""
    overview, is_droplet = looked_over(movie), settings.geometry == "droplet"
    try:
        recording = find_bleach_in(movie, overview)
        record = file_record(recording)
        if takes_delay and record.delay is not None:
            settings = replace(settings, delay=record.delay)
        found = (droplet_specimens if is_droplet else _rings_or_shapes)(recording, settings)
    except InputError:
        if not is_droplet and (droplets := instead_of_refusing(movie, overview, settings)):
            return list(droplets)
        raise
    return [
        replace(s, notes=(*s.notes, *record.notes), warnings=(*s.warnings, *record.warnings))
        for s in (found if is_droplet else checked_for_droplets(found, movie, overview, settings))
    ]


def _rings_or_shapes(recording: Recording, settings: MovieSettings) -> list[Specimen]:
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
