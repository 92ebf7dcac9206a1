"""A network from a TOML file, or from what a result keeps of one. Neither holds code."""

import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..._errors import InputError
from .network import Network

SCHEME_SUFFIX = ".toml"
_KEYS = ("species", "reactions", "fluorescent", "start", "name")
_EXAMPLE = (
    'It needs a [species] table, with lines such as free = "D", and a [reactions] table, with '
    'lines such as "free -> bound" = "k_on". Any fluorescent = ["bound"] comes before both.'
)


def names_a_scheme(model: Any) -> bool:
    return isinstance(model, str | os.PathLike) and Path(model).suffix.lower() == SCHEME_SUFFIX


def read_scheme(path: str | os.PathLike[str]) -> Network:
    name = Path(path).name
    try:
        written = tomllib.loads(Path(path).read_text("utf-8-sig"))
        return network_from({"name": name, **written})
    except OSError as error:
        raise InputError(
            f"The scheme {os.fspath(path)} cannot be read: {error.strerror}."
        ) from None
    except UnicodeDecodeError:
        raise InputError(f"{name} is not UTF-8 text. Save it as that.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{name} is not TOML: {error}. {_EXAMPLE}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def network_from(written: Mapping[str, Any]) -> Network:
    if "species" not in written:
        raise InputError(f"The scheme has no species. {_EXAMPLE}")
    if unknown := [key for key in written if key not in _KEYS]:
        raise InputError(f"A scheme has no entry {unknown[0]!r}. {_EXAMPLE}")
    # In TOML, a line that follows a table belongs to it.
    for table in map(written.get, ("species", "reactions", "start")):
        if isinstance(table, Mapping) and isinstance(table.get("fluorescent"), list):
            raise InputError("Move the line that says fluorescent to the top, above [species].")
    return Network(**{"reactions": {}, **written})
