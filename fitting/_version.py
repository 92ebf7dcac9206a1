"""The installed version."""

import functools
from importlib import metadata


@functools.cache
def version() -> str:
    try:
        return metadata.version("jufdm")
    except metadata.PackageNotFoundError:
        return "unknown"
