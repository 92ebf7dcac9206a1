"""A table of line or radial profiles, as the rings of a movie."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from scipy.optimize import least_squares

from ..._arrays import DIMMEST, TINY, is_saturated
from ..._bleach import Bleach, NoBleachError, after_skipping, frame_noise, from_bleach, locate
from ..._curves.batch import SAME_TIME
from ..._errors import InputError, flag
from ..._read.options import Reading
from ..._read.tables.profile_tables import ProfileTable
from ..._results import catalogue
from ..movie_settings import MovieSettings
from ..pictures import picture_block, pictured_rows, rounded, with_last_before
from ..scene.timeline import require_frames
from .ring_layout import lay_out
from .ring_means import Profiles, RingPictures

# A spot is real if its depth is this many standard errors.
_CLEAR_SPOT = 7
# Profiles are smoothed over this share of their length, to find the spot.
_SMOOTHING = 0.02
# To show that the sample is evenly bright, a profile must reach this many radii of the spot.
_FLANKS_FROM = 2.5
# A smooth dip must then fit it to this many times the noise,
_BEYOND_NOISE = 1.5
# or to this share of its depth.
_SHAPE_ERROR = 0.01
# A bleach is taken to spare the part of a profile above this percentile.
_UNBLEACHED_PERCENTILE = 75
# The band that pictures a profile is this share as high as it is long.
_BAND = 0.25
# The bounds of the centre in rough radii, the log of the radius, the steepness of the edge (1 is a
# Gaussian), the depth and the level.
_LEAST = (-2, -2.5, 0.6, -np.inf, -np.inf)
_MOST = (2, 2.5, 6, np.inf, np.inf)


class _Dip(NamedTuple):
    """A dip: its `centre`, its `radius` at half depth, and its depth over the standard error."""

    centre: float
    radius: float
    significance: float


def rings_of_table(table: ProfileTable, reading: Reading, settings: MovieSettings) -> Profiles:
    if settings.geometry == "droplet" or settings.symmetry == "none":
        raise InputError(
            f"{flag('profiles')} shows neither a droplet nor a cell's shape. Fit the movie itself."
        )
    step = float(np.median(np.diff(table.positions)))
    places = table.positions / step
    values = table.values - (reading.offset or 0)
    sign = -1 if settings.photoactivation else 1
    place, kept, times, notes = _bleach_in(values, table.times.seconds, reading, sign)
    wanted = times <= (settings.until or math.inf) * (1 + SAME_TIME)
    values, times, first = values[kept[wanted]], times[wanted], int(times.searchsorted(0))
    require_frames(len(times) - first)

    level = None if first or sign < 0 else _even_level(places, values, place)
    reference = (values[:first] if first else values[-(len(values) // 10 + 1) :]).mean(axis=0)
    if level is not None:
        reference = np.full(len(places), level)
    light = reference.clip(DIMMEST * reference.mean()) if sign > 0 else np.ones_like(reference)
    spot, is_radial, _ = _spot_in(places, sign * (values[first] - reference) / light, place)
    if spot.significance < _CLEAR_SPOT:
        raise NoBleachError
    centre = spot.centre
    distances = np.abs(places - centre)
    # A radial profile is a mean around each circle, so it counts as often as that has pixels.
    around = 2 * np.pi * distances if is_radial and settings.geometry != "line" else 0 * distances
    source = np.repeat(
        np.arange(len(places)), np.maximum(around.round(), 1 + is_radial).astype(int)
    )
    is_bounded = settings.cell_radius and settings.geometry != "sphere"
    limit = (settings.cell_radius or 0) / step if is_bounded else math.inf
    layout = lay_out(
        distances[None, source],
        np.ones((1, len(source)), bool),
        spot.radius,
        spot.significance,
        limit,
    )
    used = source[layout.window[1]][layout.pixels]

    rings = layout.means(reference[used] if sign < 0 else light[used])
    kind = "radial, about 0" if is_radial else f"through the spot, at {centre * step:.4g} µm"
    return Profiles(
        times=times,
        counts=np.ones(len(times)),
        means=np.array([layout.means(row[used]) for row in values]),
        reference=rings,
        averaged=first if level is None else len(times),
        layout=layout._replace(distances=layout.distances * step),
        light=light[used],
        spot_radius=spot.radius * step,
        region_radius=settings.radius or spot.radius * step,
        cell_radius=settings.cell_radius,
        pictures=_pictures(values, times, reference, (places - centre) * step, used),
        notes=(*notes, f"Profiles: {kind}.", f"Offset: {reading.offset or 0:g} subtracted."),
        warnings=((catalogue.SATURATED(),) if is_saturated(table.values) else ())
        + ((catalogue.NO_PRE_BLEACH_PROFILE(),) if level is not None else ()),
    )


def _bleach_in(
    values: np.ndarray, clock: np.ndarray, reading: Reading, sign: int
) -> tuple[int, np.ndarray, np.ndarray, list[str]]:
    """The place that changes most, the frames to keep, their times from the bleach, and notes."""
    width = max(_SMOOTHING * values.shape[1], 1)
    smooth = ndimage.gaussian_filter1d(values, width, axis=1, mode="nearest")
    if sign > 0:  # Over the unbleached part, which takes out fading.
        smooth /= np.percentile(smooth, _UNBLEACHED_PERCENTILE, axis=1)[:, None].clip(TINY)
    place = int(np.ptp(smooth, axis=0).argmax())
    frames = np.arange(len(values))
    signal = sign * smooth[:, place]
    try:
        bleach, how = locate(signal, clock, frames, reading.bleach_frame)
    except NoBleachError:
        # A few frames are too few to tell their noise by. The spot's own test comes later.
        deepest = int(signal.argmin())
        bleach = Bleach(deepest, deepest)
        how = "the deepest profile"
    skip = int(reading.skip_frames or 0)
    notes = after_skipping(skip, bleach.before)
    bleach = Bleach(bleach.before - skip, bleach.first - skip)
    kept, times, found, _ = from_bleach(clock, frames[skip:], bleach, how)
    return place, kept, times, notes + found


def _even_level(places: np.ndarray, values: np.ndarray, place: int) -> float | None:
    """The brightness before the bleach, if the first profile shows nothing but the spot."""
    spot, _, shape = _spot_in(places, values[0], place)
    noise = frame_noise(np.diff(values, axis=0).ravel()) / math.sqrt(2)
    has_flanks = np.abs(places - spot.centre).max() > _FLANKS_FROM * spot.radius
    is_smooth = np.std(values[0] - shape) < max(_BEYOND_NOISE * noise, _SHAPE_ERROR * np.ptp(shape))
    return float(shape.max()) if has_flanks and is_smooth else None


def _spot_in(places: np.ndarray, change: np.ndarray, place: int) -> tuple[_Dip, bool, np.ndarray]:
    """The dip in `change`, whether the profile starts at its centre, and its smooth shape."""
    is_deep = change < (np.median(change[-3:]) + change[max(place - 1, 0) : place + 2].mean()) / 2
    is_radial = bool(is_deep[:2].all() and 0 <= places[0] <= 1.5)
    size = max(is_deep.sum() / (1 if is_radial else 2), 1.0)
    near = 0.0 if is_radial else float(places[place])

    def residuals(p: np.ndarray) -> np.ndarray:
        squares = ((places - near) / size - p[0] * (not is_radial)) ** 2 * math.exp(-2 * p[1])
        return p[4] - p[3] * 0.5 ** (squares ** p[2]) - change

    found = least_squares(
        residuals, [0, 0, 1.3, np.ptp(change), change.max()], bounds=(_LEAST, _MOST)
    )
    variance = 2 * found.cost / max(len(change) - len(found.x), 1) + TINY
    gained = max(len(change) * change.var() - 2 * found.cost, 0)
    centre = near + size * found.x[0] * (not is_radial)
    significance = math.copysign(math.sqrt(gained / variance), found.x[3])
    spot = _Dip(float(centre), size * math.exp(found.x[1]), significance)
    return spot, is_radial, change + found.fun


def _pictures(
    values: np.ndarray, times: np.ndarray, reference: np.ndarray, x: np.ndarray, used: np.ndarray
) -> RingPictures:
    """Pictures of a few profiles, each drawn as a band."""
    first = int(times.searchsorted(0))
    block = picture_block((len(x), len(x)))
    rows = with_last_before(pictured_rows(first, len(times)))
    is_used = np.isin(np.arange(len(x)), used)

    def band(profile: np.ndarray) -> np.ndarray:
        return np.tile(profile[::block], (math.ceil(_BAND * len(x) / block), 1))

    height = _BAND * np.ptp(x) / 2
    fields = {
        "pictures": rounded(np.array([band(row) for row in values[rows]])),
        "picture_times": times[rows],
        "extent": np.array([x[0], x[-1], height, -height]),
        "mask": band(1.0 + is_used),
    }
    return RingPictures(fields, band(reference), band(np.where(is_used, np.abs(x), np.nan)))
