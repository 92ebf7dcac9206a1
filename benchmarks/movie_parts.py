"""The trackers, fallbacks, corrections and guards of the movie code, and what turns each off."""

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from fitting._bleach import NoBleachError
from fitting._movies.cell.brightness import BrightnessReading
from fitting._movies.scene.registration import Motion

# These size a compiled function or a picture, or are solved to convergence, so tune no result.
UNTUNED = (
    "cell.display",
    "cell.open_edge.EDGE_MODES",
    "cell.site_mesh",
    "cell.tracers",
    "droplet.droplet_display",
    "droplet.section_modes",
    "inputs",
    "likelihood.mode_likelihood",
    "likelihood.own_rates",
    "likelihood.regression",
    "likelihood.stepping",
    "pictures",
    "region_pictures",
    "rings.ring_layout.MOST_RINGS",
    "rings.ring_modes._RATES",
    "rings.table_rings",
)


def _gives(value: Any) -> Callable[..., Any]:
    return lambda *_, **__: value


def _unchanged(first: Any, *_: Any) -> Any:
    return first


def _second(_: Any, second: Any) -> Any:
    return second


def _no_motion(binned: Any, cell: np.ndarray) -> Motion:
    count = len(binned.times)
    return Motion(np.zeros((count, 3)), np.zeros(2), 1.0, count)


def _no_patch(scene: Any) -> NoReturn:
    raise NoBleachError


_NOTHING = _gives(None)
_ALWAYS = _gives(True)
_NEVER = _gives(False)

# What each function or number of `fitting._movies` is replaced by.
PARTS: dict[str, Any] = {
    "scene.registration.follow": _no_motion,
    "scene.registration._smoothed": _unchanged,
    "scene.registration._steady_rows": lambda moves, *_: len(moves),
    "scene.registration._NOISY": math.inf,
    "scene.registration._LEVEL_GAIN": math.inf,
    "scene.registration._STRUCTURE_IN_NOISE": 0,
    "scene.registration._FAINTEST_DIRECTION": 0,
    "scene.registration._EXPLAINED": math.inf,
    "scene.registration._JUMP": math.inf,
    "scene.registration._DEFORMED": math.inf,
    "scene.threads._drift_of": lambda still, _: still.motion,
    "scene.threads._sway": lambda profiles, *_: np.zeros(profiles.shape[:2]),
    "scene.threads._within": _unchanged,
    "scene.threads._filled": lambda sums, _: 0 * sums,
    "scene.threads._CLEAR_OF_BLEACH": math.inf,
    "scene.centre_lines._next_branch": _NOTHING,
    "scene.tracking._is_real": _NEVER,
    "scene.tracking._LOST": -math.inf,
    "scene.foci._path": lambda binned, *_: np.zeros((len(binned.times), 2)),
    "scene.foci._references": _gives([]),
    "scene.foci._SPARED": 0,
    "scene.foci._ALIKE": math.inf,
    "scene.foci._BRIGHT_ENOUGH": 0,
    "scene.flow.steady_flow": _NOTHING,
    "scene.flow._LIGHT_WIDTH": 0,
    "scene.switching.find_switching": _NOTHING,
    "scene.switching._MOST_RETURNED": math.inf,
    "scene.switching._LAMP_DRIFT": 0,
    "scene.event._gains_over_the_movie": lambda first, last: (last - first)[None],
    "scene.event._surrounding_level": lambda thumbnails, *_: thumbnails.mean(axis=(1, 2)),
    "scene.event._allowed": lambda overview, _: np.ones(overview.thumbnails.shape[1:]),
    "scene.event._SECOND_FRAME": 0,
    "scene.event._LONG_MOVIE": 0,
    "scene.timeline._lies_on_the_sample": _NEVER,
    "scene.timeline._was_bleached": _ALWAYS,
    "scene.dark._floor_under_haze": _NOTHING,
    "scene.dark._unfading_part": _gives(0.0),
    "scene.dark._offset_from_noise": _NOTHING,
    "scene.dark._MOST_TEXTURE": math.inf,
    "scene.survey._DARKEST": 0,
    "scene.survey._STRAY_SATURATION": 0,
    "scene.foreground.never_visited": _second,
    "scene.foreground._WIDTHS": (1.0,),
    "scene.foreground._FLATNESS": math.inf,
    "scene.foreground.dark_level": lambda image, background: float(image[background].mean()),
    "scene.patch.find_patch": _no_patch,
    "scene.patch._only_moved": _NEVER,
    "scene.closeup._straightened": _NOTHING,
    "scene.closeup._SMOOTHINGS": (1.2,),
    "scene.closeup._PATCH_WIDTH": math.inf,
    "scene.closeup._OWN_LOSS_ON_RIDGE": -math.inf,
    "scene.closeup._SHARP": 0,
    "scene.areas._is_a_bleach": _ALWAYS,
    "scene.areas._RIM_PIXELS": 0,
    "scene.areas._BACKGROUND_CHANGE": math.inf,
    "scene.areas.reconstruction": lambda seed, smooth, **_: smooth,
    "scene.areas._evened": lambda f: f.smooth - (f.floor or 0),
    "scene.areas._SLIVER": 1e-9,
    "scene.bleach_pattern._WIDTHS": (1.5,),
    "scene.bleach_pattern._LEVEL_IN_DEPTH": 0,
    "scene.bleach_pattern._LESSER_SPOT": 0,
    "scene.bleach_pattern._TOO_DIM": 0,
    "scene.bleach_pattern.is_sudden": _ALWAYS,
    "scene.compartments._lobes": lambda blob, _: blob.astype(int),
    "scene.compartments._dim_zone": _NOTHING,
    "scene.compartments._join_bleached": _NOTHING,
    "scene.compartments._STRADDLES": math.inf,
    "scene.compartments._core": lambda pieces, label, _: pieces == label,
    "scene.compartments._pair_that_exchanges": _NOTHING,
    "scene.compartments._touches_border": _NEVER,
    "scene.compartments._LOBE_PIXELS": 0,
    "scene.compartments._LOBE_SHARE": 0,
    "scene.circles._LEAST_USED": 0,
    "scene.circles._MOST_MISFIT": math.inf,
    "scene.droplets._steady_core": _second,
    "scene.droplets._FAINTEST": 0,
    "scene.droplets._SURE_FADING": math.inf,
    "scene.droplets._spared_part": _gives((None, 1.0)),
    "scene.droplets._drops": lambda _, labels, __: np.zeros(labels.max() + 1) + 0.11,
    "scene.fading._UNLIKE": 0,
    "movie_recovery._MOST_FLICKER": 1,
    "movie_recovery._LEAST_REFILL": 1e-9,
    "measured_result._with_fading_error": _unchanged,
    "measured_result._CLEARLY_MOBILE": math.inf,
    "scene.images.denoised": _unchanged,
    "likelihood.wander.with_wander": _NOTHING,
    "likelihood.wander.WANDER_ROUNDS": 1,
    "likelihood.mode_data.with_bleach": _unchanged,
    "likelihood.mode_data.SIGNAL_IN_NOISE": 0,
    "likelihood.mode_data._LONGEST_BLEACH": 0,
    "likelihood.plain_fit._ALL_MOBILE": math.inf,
    "likelihood.plain_fit._NEAR_LIMIT": math.inf,
    "likelihood.causes.exchange": _NOTHING,
    "likelihood.causes.regains_light": _NEVER,
    "likelihood.clusters.disagreement": _gives(0.0),
    "likelihood.projection_result._by_light_doubts": _gives((1.0, 1.0)),
    "likelihood.fit_view._SLOW_DEGREE": 0,
    "cell.inflow.without_inflow": _NOTHING,
    "cell.inflow._LEAST_INFLOW": -math.inf,
    "cell.open_edge.open_edge": _NOTHING,
    "cell.open_edge._RUNS_ON": math.inf,
    "cell.brightness.read_brightness": _gives(BrightnessReading()),
    "cell.brightness._squares_in": _gives(math.inf),
    "likelihood.causes._PREFERRED_BY": 0,
    "cell.unevenness.unevenness": _NOTHING,
    "cell.amplitudes._worth_of_evenness": _gives(0.0),
    "cell.cell_modes._has_sharp_edge": _NEVER,
    "cell.cell_modes._NEARLY_ALL": math.inf,
    "cell.cell_modes.true_eigenvalues": _unchanged,
    "cell.cell_modes._LARGEST_FOCUS": 0,
    "rings.symmetry.why_not_round": _gives("never"),
    "rings.ring_noise.worth_of_pre_bleach": _NOTHING,
    "rings.ring_layout._SIGNIFICANCE_A_RING": 1e-9,
    "thread.thread_projection._BEADED": math.inf,
    "droplet.droplet_hint.looks_like_a_droplet": _NEVER,
    "droplet.droplet_hint._leaks": _NEVER,
    "droplet.droplet_projection._early_D": _NOTHING,
    "droplet.section_data._frame_variances": lambda _, levels, __: np.ones(len(levels)),
    "droplet.section_data._smooth_surface": lambda values, _: np.full(len(values), values.mean()),
    "droplet.section_data._has_signal": lambda data: np.ones(len(data.eigenvalues), bool),
    "droplet.section_data._FLICKERS": math.inf,
}
