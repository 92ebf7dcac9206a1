"""A movie's frames, model and residuals as small images for the report."""

import base64
import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import ndimage

from .._results.fit import Fit
from .._results.parts import Regions
from .canvas import GOLD
from .region_panels import OUTLINES, drawn_masks, frame_title, is_wide

# Pictures leave out this percentage of outlying values at either end.
_OUTLYING = 0.3
# A thread is enlarged so many times, or its outline would hide it.
_ZOOM = 4


def movie_pictures(fit: Fit) -> Iterator[dict[str, Any]]:
    """A column for each time: the frame with its regions, and any model and residual.

    Long, thin frames go one above another.
    """
    if (regions := fit.regions) is None:
        yield from _model_pictures(fit)
        return
    frames = dict(_with_regions(regions))
    if regions.kymograph is not None:
        image = _in_grey(regions.kymograph, 0, np.nanpercentile(regions.kymograph, 99))
        frames["kymograph"] = _png(image.repeat(_ZOOM if is_wide(regions) else 1, axis=1))
    is_modelled = not fit._has_no_model and regions.kymograph is None
    columns = _model_pictures(fit) if is_modelled else ()
    modelled = {column["title"]: column["rows"] for column in columns}
    if is_wide(regions) and not modelled:
        yield {"title": "regions", "rows": frames}
        return
    for title, frame in frames.items():
        yield {"title": title, "rows": {"regions": frame} | modelled.get(title, {})}


def _with_regions(regions: Regions) -> Iterator[tuple[str, str]]:
    grey = np.nanpercentile(regions.pictures, [_OUTLYING, 100 - _OUTLYING])
    pixel = np.ptp(regions.extent[:2]) / regions.pictures.shape[2]
    zoom = np.ones((1, 1) if regions.kymograph is None else (_ZOOM, _ZOOM))
    for picture, time, shift in zip(
        regions.pictures, regions.picture_times, regions.shifts, strict=True
    ):
        frame = _in_grey(np.kron(picture, zoom), *grey)
        for name in drawn_masks(regions):
            colour, moves = OUTLINES[name]
            steps = np.round(shift * moves / pixel)
            mask = ndimage.shift(getattr(regions, name), steps, order=0, mode="nearest")
            frame[_edge_of(np.kron(mask, zoom) > 0.5)] = list(bytes.fromhex(colour[1:]))
        yield frame_title(time), _png(frame)


def _model_pictures(fit: Fit) -> Iterator[dict[str, Any]]:
    if (rings := fit.rings) is None:
        return
    models = [] if fit.modes is None else list(fit.modes.fitted_pictures)
    earlier = len(rings.pictures) - len(models)
    grey = np.nanpercentile(rings.pictures, [_OUTLYING, 100 - _OUTLYING])
    reach = _reach(rings.pictures[earlier:] - models) if models else 1.0
    for k, (picture, time) in enumerate(zip(rings.pictures, rings.picture_times, strict=True)):
        frame = _in_grey(picture, *grey)
        frame[_edge_of(rings.mask > 0.5)] = list(bytes.fromhex(GOLD[1:]))
        rows = {"data": _png(frame)}
        if k >= earlier:
            model = models[k - earlier]
            rows["model"] = _png(_in_grey(model, *grey))
            rows["residual"] = _png(_in_red_and_blue(picture - model, reach))
        yield {"title": frame_title(time), "rows": rows}


def data_and_model(observed: np.ndarray, fitted: np.ndarray) -> dict[str, str]:
    grey = np.nanpercentile(observed, [_OUTLYING, 100 - _OUTLYING])
    left = observed - fitted
    return {
        "data": _png(_in_grey(observed, *grey)),
        "model": _png(_in_grey(fitted, *grey)),
        "residual": _png(_in_red_and_blue(left, _reach(left))),
    }


def _reach(residuals: np.ndarray) -> float:
    return float(np.percentile(np.abs(np.nan_to_num(residuals)), 100 - _OUTLYING)) or 1.0


def _edge_of(mask: np.ndarray) -> np.ndarray:
    wide = np.pad(mask, 1, mode="edge")
    return mask & ~(wide[:-2, 1:-1] & wide[2:, 1:-1] & wide[1:-1, :-2] & wide[1:-1, 2:])


def _in_grey(image: np.ndarray, black: float, white: float) -> np.ndarray:
    shares = np.nan_to_num((image - black) / ((white - black) or 1)).clip(0, 1)
    return np.dstack([255 * shares] * 3)


def _in_red_and_blue(image: np.ndarray, reach: float) -> np.ndarray:
    shares = np.nan_to_num(image / reach).clip(-1, 1)
    return 255 * (1 - np.dstack([(-shares).clip(0), np.abs(shares), shares.clip(0)]))


def _png(colours: np.ndarray) -> str:
    from PIL import Image

    buffer = io.BytesIO()
    Image.fromarray(colours.astype(np.uint8)).quantize().save(buffer, "png")
    return f"data:image/png;base64,{base64.b64encode(buffer.getvalue()).decode()}"
