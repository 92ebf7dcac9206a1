"""The paths and keywords that the calls on files take."""

import datetime
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, get_args

import numpy as np

from .._arrays import as_numbers, holds_durations
from .._choices import Test
from .._curves.experiment import read_profile
from .._design.named_labels import as_conditions
from .._errors import InputError, choice, flag, number
from .._keywords import require_keywords
from .._models.kinetic_model import KineticModel
from .._options import OPTIONS
from .._report.style import style_in
from .._results import serialise
from .._settings import checked_model, checked_profile

File = str | os.PathLike[str]
Paths = File | Sequence[File]
PATH_OPTIONS = [name for name, own in OPTIONS.items() if own.names_files and not own.is_list]
_LISTS_OF_PATHS = {name for name, own in OPTIONS.items() if own.names_files and own.is_list}


def patterns_of(paths: Paths) -> list[str]:
    return [os.fspath(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]


def portable(options: dict[str, Any]) -> dict[str, Any]:
    """Options as JSON holds them, and good from any folder."""
    require_keywords(options, OPTIONS)
    options = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in options.items()}
    for name in (
        "columns",
        "roi",
        "ignore",
        "exclude",
        "order",
        "panels",
        "group_by",
        "replicate_by",
    ):
        if isinstance(options.get(name), str | int):
            options[name] = [options[name]]
    for name in PATH_OPTIONS:
        if isinstance(options.get(name), str) and os.path.isfile(options[name]):  # noqa: PTH113
            options[name] = str(Path(options[name]).absolute())
    for name in options.keys() & _LISTS_OF_PATHS:
        options[name] = [str(Path(path).absolute()) for path in options[name]]
    if "only" in options:
        options["only"] = as_conditions(options["only"])
    choice("test", options.get("test", "welch"), get_args(Test))
    style_in(options)
    if "profile" in options:
        options["profile"] = checked_profile(read_profile(options["profile"]), None)
    if "model" in options:
        options["model"] = checked_model(options["model"])
    if not isinstance(options.get("times", ""), str):
        options["times"] = _listed_times(options["times"], options.get("time_unit"))
    for name in ("frame_interval", "until", "delay"):
        if isinstance(options.get(name), datetime.timedelta | np.timedelta64):
            options[name] = number(name, options[name], zero_allowed=True)
    # JSON would turn a value that is not finite into null, which means "not given".
    return {
        k: v if isinstance(v, float | KineticModel) else serialise.plain(v)
        for k, v in options.items()
    }


def _listed_times(times: Any, unit: str | None) -> np.ndarray:
    if unit not in (None, "s") and holds_durations(times):
        raise InputError(f"The times carry their own unit, so leave out {flag('time_unit')}.")
    return as_numbers("times", times, from_any_origin=True)
