"""A thread on the modes of its length, ready to fit."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._models.kinetics import DIFFUSION
from ..likelihood.causes import likeliest_reading
from ..likelihood.fit_view import FitView, ring_members
from ..likelihood.mode_data import mode_data
from ..likelihood.mode_likelihood import ModeData, ModeFit
from ..likelihood.plain_fit import plain_fit
from ..likelihood.projection import NoModelError, Projection
from ..likelihood.rough_fit import RoughFit, rough_fit
from ..movie_settings import MovieSettings
from ..pictures import extent_of, pictured_rows, rounded, with_last_before
from ..rings.ring_layout import MOST_RINGS
from ..rings.ring_modes import RingMixing
from ..scene.threads import Thread
from .thread_mesh import ThreadMesh, thread_mesh

# The fit looks this many lengths of the bleach beyond it.
_REACH = 3
# Each mode takes this many nodes, or it would not be resolved.
_NODES_A_MODE = 1.5
# Its half wave is at least this share of the bleach's length. Finer ones hold little of it.
_FINEST = 0.15
# It is also at least this many widths of the thread, as the blur hides anything finer.
_FINEST_IN_WIDTHS = 1.2
# Fewer modes than this cannot show a bleach spreading.
_FEWEST_MODES = 5
# The thread is beaded if its light varies by this share.
_BEADED = 0.1


class _Stretch(NamedTuple):
    """The `nodes` of a `mesh` that are fitted, and modes over them.

    Attributes:
        mesh: Of the whole thread.
        nodes: A mask of those near the bleach.
        rates: Of the modes with a wall around those nodes, in 1/pixel².
        vectors: A column for each, padded with zeros. The first is 1, and they are orthonormal
            under `shares`.
        shares: Of the unbleached light at each node.
    """

    mesh: ThreadMesh
    nodes: np.ndarray
    rates: np.ndarray
    vectors: np.ndarray
    shares: np.ndarray

    def gather(self, amounts: np.ndarray) -> np.ndarray:
        """The sums at these nodes of `amounts` at the thread's points, along a last axis."""
        return (self.mesh.merging @ amounts.T).T[..., self.nodes[: self.mesh.in_view]]


@dataclass(frozen=True, eq=False, kw_only=True)
class ThreadProjection(Projection):
    """A thread on its modes. `signal` has each row's light at the nodes, over the unbleached."""

    thread: Thread
    stretch: _Stretch
    signal: np.ndarray

    def view(self, data: ModeData, fit: ModeFit) -> FitView:
        thread = self.thread
        stretch = self.stretch
        mesh = stretch.mesh
        times = thread.binned.times
        first = thread.binned.before
        # The uniform mode says how bright each row is, once the model has said what is bleached.
        gains = self.signal @ stretch.shares / np.append(np.ones(first), fit.totals[1:, 0])
        gains[:first] = gains[:first] if data.unbleached else gains[first]
        signal = self.signal / gains[:, None]
        static = stretch.vectors[:, 1:] @ fit.static[1:]
        fitted = fit.amplitudes(has_static=False) @ stretch.vectors.T

        lengths = stretch.gather(np.ones(len(thread.is_bleached)))
        region = stretch.gather(1.0 * thread.is_bleached) / lengths * stretch.shares
        is_closed = len(mesh.lengths) == mesh.in_view
        mass = mesh.density * mesh.lengths
        left = (fit.totals[1, 0] - data.unbleached) * mass[stretch.nodes].sum() / mass.sum()

        distances = stretch.gather(thread.distances) / lengths * thread.pixel_size
        step = thread.pixel_size * float(np.median(lengths))
        members = ring_members(distances, step) * stretch.shares[:, None]
        in_rings = members / members.sum(axis=0)
        # Its pictures are bands, with the branches one after another.
        rows = pictured_rows(first, len(times))
        pictured = with_last_before(rows)
        light = stretch.shares / lengths / np.mean(stretch.shares / lengths)
        shape = (1, len(light))
        pictures = {
            "pictures": rounded(light * signal[pictured, None]),
            "picture_times": times[pictured],
            "extent": extent_of(np.array([0, -distances.argmin()]), shape, 1, step),
            "mask": np.full(shape, 2.0),
        }
        return FitView(
            times=times[first:],
            observed=signal[first:] - static,
            fitted=fitted,
            region=region / region.sum(),
            final=data.unbleached + left * is_closed,
            is_activation=not data.unbleached,
            in_rings=in_rings,
            radii=distances @ in_rings,
            ring_weights=np.sqrt(members.sum(axis=0)),
            pictures=pictures,
            fitted_pictures=rounded(light * (fitted + static)[rows - first, None]),
        )


def thread_projection(thread: Thread, settings: MovieSettings) -> ThreadProjection:
    binned = thread.binned
    first = thread.binned.before
    pixel = thread.pixel_size
    rows = binned.unbleached_rows
    is_bleach = not settings.photoactivation
    earlier = binned.unbleached_mean(thread.amounts)
    # With no image of it unbleached, it is taken to be even.
    light = earlier if first and is_bleach else np.full(len(earlier), abs(earlier.mean()) or 1.0)
    if not light.mean() > 0:
        raise NoModelError("the thread does not stand out from its haze")
    shares = np.sum(1 / binned.counts[-2:]) * binned.counts[rows].sum()
    errors = (thread.amounts[-1] - thread.amounts[-2]) / math.sqrt(shares)
    stretch = _stretch_of(thread, thread_mesh(thread.skeleton, light, errors))
    amounts = stretch.gather(thread.amounts - (earlier if first and not is_bleach else 0))
    signal = amounts / stretch.shares / abs(stretch.gather(light).sum())

    start = binned.unbleached_mean(signal)
    data = mode_data(
        np.vstack([start, signal[first:]]) * stretch.shares @ stretch.vectors,
        np.append(binned.counts[:first].sum(), binned.counts[first:]),
        binned.times[first:] + settings.delay,
        stretch.rates / pixel**2,
        level=_level(thread, light) if is_bleach else None,
        has_pre_bleach_image=bool(first),
    )
    plain, doubt, notes = _best_reading(stretch, data, pixel, settings)
    half_length = thread.is_bleached.sum() / 2 * pixel
    return ThreadProjection(
        settings=replace(settings, symmetry="none", radius=settings.radius or half_length),
        plain=plain,
        spread=2 * half_length,
        has_pre_bleach_image=bool(first),
        doubt=doubt,
        notes=("Symmetry: along the thread, on the 1D-FDM.", *notes),
        thread=thread,
        stretch=stretch,
        signal=signal,
    )


def _level(thread: Thread, light: np.ndarray) -> float:
    """What the unbleached stretch shows in the first frame, over what it did before."""
    first = thread.amounts[thread.binned.before]
    level = first[thread.is_far].sum() / light[thread.is_far].sum()
    if not level > 0:
        raise NoModelError("the thread does not stand out from its haze")
    return float(level)


def _stretch_of(thread: Thread, mesh: ThreadMesh) -> _Stretch:
    bleach_length = thread.is_bleached.sum()
    away = mesh.distances_to(np.flatnonzero(mesh.merging @ thread.is_bleached))
    nodes = (away <= _REACH * bleach_length) & (np.arange(len(away)) < mesh.in_view)
    finest = max(_FINEST * bleach_length, _FINEST_IN_WIDTHS * thread.width)
    count = int(
        min(MOST_RINGS, nodes.sum() / _NODES_A_MODE, mesh.lengths[nodes].sum() / finest + 1)
    )
    if count < _FEWEST_MODES:
        raise NoModelError("the thread is too short beside its blur to show the bleach spreading")
    rates, vectors = mesh.modes(mesh.density, mesh.density, nodes)
    vectors = np.pad(vectors[:, :count] / vectors[0, 0], [(0, 0), (0, MOST_RINGS - count)])
    mass = (mesh.density * mesh.lengths)[nodes]
    return _Stretch(mesh, nodes, rates[:count], vectors, mass / mass.sum())


def _best_reading(
    stretch: _Stretch, data: ModeData, pixel: float, settings: MovieSettings
) -> tuple[RoughFit, tuple[float, float], tuple[str, ...]]:
    """The fit for what the beads most likely are, and how far the other readings could move D."""
    density = stretch.mesh.density
    even = np.ones(len(density))
    dimmer = np.minimum(density, np.median(density))
    readings = {
        "thickness": (density, density),
        "binding sites, with D that of the thread between them": (density, dimmer),
        "uneven light or focus": (even, even),
    }
    each = (
        data._replace(mixing=_mixing(stretch, *own, pixel, settings)) for own in readings.values()
    )
    fits = [plain_fit(next(each))]
    if density[stretch.nodes].std() < _BEADED * density[stretch.nodes].mean():
        return fits[0], (1.0, 1.0), ()
    for other in each:
        other = other._replace(longest_bleach=fits[0].data.longest_bleach)
        fits.append(rough_fit(DIFFUSION, fits[0].values, other, None))
    misfits = np.array([fit.squares for fit in fits]) / min(fit.variance for fit in fits)
    chosen, factors = likeliest_reading(misfits, np.array([f.values["D"] for f in fits]), usual=0)
    note = f"Brightness: uneven, and taken for {list(readings)[chosen]}."
    return fits[chosen], factors, (note,)


def _mixing(
    stretch: _Stretch,
    density: np.ndarray,
    conductivity: np.ndarray,
    pixel: float,
    settings: MovieSettings,
) -> RingMixing:
    """How the whole thread carries each mode of the stretch into the others."""
    mesh = stretch.mesh
    nodes = stretch.nodes
    rates, vectors = mesh.modes(density, conductivity, np.ones(len(nodes), bool), settings.solver)
    starts = np.zeros((len(nodes), MOST_RINGS))
    starts[nodes] = stretch.vectors
    # Beyond the stretch it is level, as on average in the third that is furthest out.
    outside = np.flatnonzero(~nodes)
    if outside.size:
        depth = mesh.distances_to(outside)[nodes]
        outer = stretch.shares * (depth <= np.quantile(depth, 1 / 3))
        starts[outside] = outer @ stretch.vectors / outer.sum()
    onto = vectors.T * (density * mesh.lengths) @ starts
    back = stretch.vectors.T * stretch.shares @ vectors[nodes]
    return RingMixing.through(rates / pixel**2, onto, back)
