"""Results as strict JSON, in which null stands for unknown or for an open end."""

import dataclasses
import json
import math
from typing import Any

import numpy as np

from .._errors import InputError
from .parts import (
    Curve,
    Estimate,
    Event,
    Field,
    HalfTime,
    Levels,
    Measurement,
    ModeRates,
    Notice,
    Preparation,
    Rank,
    RawCurve,
    Regions,
    Rings,
)

FORMAT = 1


def plain(value: Any) -> Any:
    """Dataclasses, arrays and tuples as the dicts, lists and numbers of JSON."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if dataclasses.is_dataclass(value):
        return plain(vars(value))
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if np.isfinite(value).all() else plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def dumps(document: dict[str, Any]) -> str:
    """ASCII, so that it survives any console and any code page."""
    return json.dumps({"format": FORMAT, **plain(document)}, allow_nan=False)


def loads(text: str | bytes, fit_class: type) -> dict[str, Any]:
    """A document that `dumps` wrote, with its `results` as instances of `fit_class`."""
    try:
        document = json.loads(text)
        if (version := document["format"]) == FORMAT:
            stored = {"results": document["results"], "averages": document.get("averages", ())}
            return document | {
                k: [_fit(fit_class, x) for x in items] for k, items in stored.items()
            }
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"This is not a whole results.json from jufdm ({type(error).__name__}: {error})."
        ) from None
    raise InputError(
        f"These results are in format {version}, and this jufdm reads format {FORMAT}. "
        "Upgrade jufdm."
    )


def _known(kind: type, item: dict[str, Any]) -> dict[str, Any]:
    """The fields of `kind` that `item` gives. Others keep their defaults."""
    names = (field.name for field in dataclasses.fields(kind))
    return {name: item[name] for name in names if item.get(name) is not None}


def _numbers(item: dict[str, Any]) -> dict[str, Any]:
    return {key: math.nan if value is None else value for key, value in item.items()}


def _arrays(kind: type, item: dict[str, Any]) -> Any:
    return kind(**{key: np.array(value, float) for key, value in _known(kind, item).items()})


def _estimates(item: dict[str, Any]) -> dict[str, Estimate]:
    return {name: Estimate(**_known(Estimate, entry)) for name, entry in item.items()}


def _field(item: dict[str, Any]) -> Field:
    known = _known(Field, item)
    for key, missing in {"value": math.nan, "low": -math.inf, "high": math.inf}.items():
        array = np.array(known[key], float)
        known[key] = np.where(np.isnan(array), missing, array)
    return Field(**known)


def _measurement(item: dict[str, Any]) -> Measurement:
    names = ("t_half", "mobile_fraction", "depth", "regained")
    figures: dict[str, Any] = _estimates({name: item[name] for name in names})
    return Measurement(
        **figures,
        **_numbers({name: item[name] for name in ("at", "complete", "is_quoted")}),
        levels=Levels(**_known(Levels, item["levels"])),
        smooth=np.array(item["smooth"], float),
    )


_READERS: dict[str, Any] = {
    "parameters": _estimates,
    "bootstrap": _estimates,
    "derived": _estimates,
    "by_model": _estimates,
    "preparation": lambda item: Preparation(**_known(Preparation, item)),
    "other_half": lambda item: _arrays(Curve, item),
    "half_time": lambda item: HalfTime(**_known(HalfTime, item)),
    "warnings": lambda items: tuple(Notice(**_known(Notice, item)) for item in items),
    "correlations": lambda item: {name: _numbers(row) for name, row in item.items()},
    "measured": _numbers,
    "notes": tuple,
    "events": lambda items: tuple(Event(**item) for item in items),
    "shared": tuple,
    "ranking": lambda items: tuple(Rank(**_numbers(item)) for item in items),
    "curve": lambda item: _arrays(Curve, item),
    "fields": lambda item: {name: _field(own) for name, own in item.items()},
    "experiments": lambda item: {name: _arrays(Curve, own) for name, own in item.items()},
    "raw": lambda item: _arrays(RawCurve, item),
    "rings": lambda item: _arrays(Rings, item),
    "regions": lambda item: _arrays(Regions, item),
    "measurement": _measurement,
    "modes": lambda item: _arrays(ModeRates, item),
}


def _preparation_in(notes: list[str]) -> dict[str, bool]:
    """Results that were stored with no such field say it only in these words."""
    regions = " ".join(note for note in notes if note.startswith("Regions:"))
    return {
        "subtracted_background": "; background " in regions,
        "divided_by_reference": "; reference " in regions,
        "dropped_first_frames": any(note.startswith("Dropped, as asked") for note in notes),
    }


def _fit(fit_class: type, item: dict[str, Any]) -> Any:
    fields = _known(fit_class, item)
    if "preparation" not in fields:
        fields["preparation"] = _preparation_in(fields.get("notes", ()))
    return fit_class(**{k: _READERS[k](v) if k in _READERS else v for k, v in fields.items()})
