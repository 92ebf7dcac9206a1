"""The ways in which a user may give many curves: arrays, lists, dicts and DataFrames."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import as_numbers
from .._errors import InputError


def curves_in(t: Any, Y: Any) -> tuple[list[Any], list[Any]]:
    """The name and the values of each curve."""
    if isinstance(Y, Mapping) or (_is_data_frame(Y) and _has_curves_in_columns(t, Y)):
        named = list(Y.items())
        return [name for name, _ in named], [curve for _, curve in named]
    curves = _items("Y", Y)
    if curves and np.ndim(curves[0]) == 0:
        raise InputError("Y must hold one curve a row. For a single curve, use fit_curve.")
    if isinstance(Y, np.ndarray) and Y.ndim == 2 and not _is_nested(t) and np.size(t) != Y.shape[1]:
        raise InputError(
            f"There are {np.size(t)} times, but Y has shape {Y.shape}. Each curve must be a row."
        )
    return list(range(len(curves))), curves


def for_each_curve(name: str, values: Any, Y: Any, count: int) -> list[Any]:
    """Times or weights, which are for all the curves of `Y` or are laid out as they are."""
    if isinstance(values, Mapping):
        if not isinstance(Y, Mapping) or values.keys() != Y.keys():
            raise InputError(f"If {name} is a dict, Y must be one with the same keys.")
        return [values[key] for key in Y]
    if not _is_nested(values):
        return [None if values is None else as_numbers(name, values)] * count
    if _is_data_frame(values) and len(values) != count:
        return one_each(name, [column for _, column in values.items()], count)
    return one_each(name, _items(name, values), count)


def one_each(name: str, values: Any, count: int) -> list[Any]:
    if len(values) != count:
        raise InputError(f"{name} has {len(values)} entries for {count} curves.")
    return list(values)


def _is_data_frame(values: Any) -> bool:
    return hasattr(values, "columns") and hasattr(values, "iloc")


def _is_nested(values: Any) -> bool:
    """Whether it holds a series for each curve. A pandas label is not a position."""
    if _is_data_frame(values) or isinstance(values, Mapping):
        return True
    return np.iterable(values) and np.ndim(next(iter(values), 0)) > 0


def _items(name: str, values: Any) -> list[Any]:
    if _is_nested(values) and not _is_data_frame(values):
        return list(values)
    return list(np.atleast_1d(as_numbers(name, values)))


def _has_curves_in_columns(t: Any, table: Any) -> bool:
    """Told by which side of the table is as long as the time axis."""
    rows, columns = table.shape
    if _is_data_frame(t):
        return rows > columns
    frames = np.size(_items("t", t)[0]) if _is_nested(t) else np.size(t)
    if frames not in table.shape:
        raise InputError(f"There are {frames} times, but Y has {rows} rows. Filter both alike.")
    if rows != columns:
        return frames == rows
    index = t if not hasattr(t, "iloc") else t.index
    in_columns, in_rows = (np.array_equal(index, labels) for labels in (table.index, table.columns))
    if in_columns == in_rows:
        raise InputError(
            "Y has as many rows as columns, so either could be the curves. Pass "
            "Y.to_dict('series') if they are its columns, or Y.to_numpy() if they are its rows."
        )
    return in_columns
