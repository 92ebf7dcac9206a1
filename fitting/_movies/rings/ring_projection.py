"""A round movie in its rings, ready to fit."""

from dataclasses import dataclass, replace

import numpy as np

from ..._arrays import DIMMEST
from ..._models.kinetics import DIFFUSION
from ..._settings import require_room
from ..likelihood.causes import regains_light
from ..likelihood.fit_view import FitView
from ..likelihood.mode_data import mode_data
from ..likelihood.mode_likelihood import ModeData, ModeFit, evaluated
from ..likelihood.plain_fit import plain_fit
from ..likelihood.projection import Projection
from ..likelihood.rough_fit import ROUNDS, RoughFit, residuals
from ..movie_settings import MovieSettings
from ..pictures import rounded
from ..scene.binned import MOST_ROWS
from ..scene.runs import runs_of
from .ring_layout import RingLayout
from .ring_means import Profiles
from .ring_modes import RingBasis, ring_basis, ring_mixing
from .ring_noise import worth_of_pre_bleach

# The worth of the pre-bleach image and the fit are found in turn this often.
_WEIGHTING_ROUNDS = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class RingProjection(Projection):
    """A round movie on the modes of its rings.

    `signal` has each frame's rings, over the pre-bleach image or, if activated, less it.
    """

    profiles: Profiles
    basis: RingBasis
    signal: np.ndarray

    def view(self, data: ModeData, fit: ModeFit) -> FitView:
        profiles = self.profiles
        layout = profiles.layout
        times = profiles.times
        vectors = self.basis.vectors
        is_bleach = bool(data.unbleached)
        shares = _row_shares(times)[1:]
        radii = layout.means(layout.distances)

        fitted = fit.amplitudes(has_static=False) @ vectors.T
        static = vectors[:, 1:] @ fit.static[1:]
        # The uniform mode says how bright each row is, once the model has said what is bleached.
        signal = shares @ self.signal
        gains = (signal @ self.basis.inverse[0] / fit.totals[1:, 0])[:, None]

        pictures = profiles.pictures
        rows = shares.argmax(axis=0)[times.searchsorted(pictures.times[pictures.times >= 0])]
        # What was divided out of the signal as the sample's own structure is put back.
        structure = profiles.means[0] / profiles.reference / self.signal[0] if is_bleach else 1
        pictured = (gains * (fitted + static) * structure)[rows]
        models = np.array([np.interp(pictures.distances, radii, profile) for profile in pictured])
        earlier = pictures.light * (times[0] < 0)
        return FitView(
            times=shares @ times,
            observed=signal / gains - static,
            fitted=fitted,
            region=region_weights(layout, self.settings.radius or profiles.spot_radius),
            final=fit.totals[1, 0] if self.settings.cell_radius else data.unbleached,
            is_activation=not is_bleach,
            in_rings=np.eye(len(radii)),
            radii=radii,
            ring_weights=np.sqrt(layout.sizes),
            pictures=pictures.fields,
            fitted_pictures=rounded(pictures.light * models if is_bleach else earlier + models),
        )


def ring_projection(profiles: Profiles, settings: MovieSettings, reason: str) -> RingProjection:
    """Project profiles on the modes of their rings. `reason` says why rings are used."""
    radius = profiles.region_radius
    require_room(radius, profiles.cell_radius, settings.geometry)
    settings = replace(settings, symmetry="radial", radius=radius, cell_radius=profiles.cell_radius)

    layout = profiles.layout
    times = profiles.times
    has_image = bool(profiles.averaged)
    if settings.photoactivation:
        signal = profiles.means - profiles.reference * has_image
        photons = layout.sizes
    else:
        signal = profiles.means / profiles.reference
        photons = layout.sizes * profiles.reference
    basis = ring_basis(layout.means(layout.distances), photons)
    shares = _row_shares(times)

    def fitted(signal: np.ndarray, trust: float = 1.0) -> RoughFit:
        rows = shares @ signal
        rows[0] = not settings.photoactivation
        data = mode_data(
            rows @ basis.inverse.T,
            np.append(trust * profiles.averaged, (shares[1:] > 0) @ profiles.counts),
            shares[1:] @ times + settings.delay,
            basis.eigenvalues,
            level=None if settings.photoactivation else rows[1, -1],
            has_pre_bleach_image=has_image,
            mixing=ring_mixing(profiles, basis, settings),
        )
        return plain_fit(data)

    plain = fitted(signal)
    for _ in range(0 if has_image or settings.photoactivation else ROUNDS):
        static = evaluated(DIFFUSION, plain.values, plain.data).static
        signal = signal / (1 + basis.vectors[:, 1:] @ static[1:]).clip(DIMMEST)
        plain = fitted(signal)
    for _ in range(_WEIGHTING_ROUNDS):
        left = residuals(DIFFUSION, plain.values, plain.data)[1:] @ basis.vectors.T
        if (trust := worth_of_pre_bleach(left, photons)) is None:
            break
        plain = fitted(signal, trust)
    return RingProjection(
        settings=settings,
        plain=plain,
        spread=profiles.spot_radius,
        has_pre_bleach_image=has_image,
        regains_light=not settings.photoactivation
        and regains_light(profiles.means @ layout.sizes, times),
        notes=(*profiles.notes, f"Symmetry: rings about the spot, as {reason}."),
        warnings=profiles.warnings,
        profiles=profiles,
        basis=basis,
        signal=signal,
    )


def _row_shares(times: np.ndarray) -> np.ndarray:
    """The matrix that averages frames: those before the bleach, and then each run."""
    first = int(times.searchsorted(0))
    row_of = np.append(np.zeros(first, int), 1 + runs_of(len(times) - first, MOST_ROWS))
    members = np.equal.outer(np.arange(row_of[-1] + 1), row_of)
    return members / np.maximum(members.sum(axis=1, keepdims=True), 1)


def region_weights(layout: RingLayout, radius: float) -> np.ndarray:
    """Each ring's share of the pixels within `radius`."""
    inside = layout.distances <= max(radius, layout.distances[0])
    return layout.means(inside) * layout.sizes / inside.sum()
