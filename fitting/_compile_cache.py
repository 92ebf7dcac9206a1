"""Compiling is most of a short run, so the command keeps JAX's cache between runs."""

import contextlib
import os
import re
import warnings
from pathlib import Path
from typing import Any

import platformdirs

_DAMAGED = re.compile(r"Error reading persistent compilation cache entry for '([^']+)'")

# This holds the compilations of some hundreds of kinds of fit.
_MOST_BYTES = 2**28


def _own_folder() -> Path:
    return platformdirs.user_cache_path("jufdm", appauthor=False)


def keep_compilations() -> None:
    """Before JAX is imported, here or in the processes that this one starts."""
    if "JAX_COMPILATION_CACHE_DIR" in os.environ:
        return
    try:
        folder = _own_folder()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except (OSError, RuntimeError):
        return
    if os.access(folder, os.W_OK):
        prune(folder, _MOST_BYTES)
        os.environ["JAX_COMPILATION_CACHE_DIR"] = str(folder)
        os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"


def prune(folder: Path, most_bytes: int) -> None:
    """Delete the oldest compilations. JAX's own limit locks and touches a file at every read."""
    with contextlib.suppress(OSError):  # Another run may be pruning too.
        entries = [(own.stat(), own) for own in folder.glob("*-cache")]
        total = 0
        for status, entry in sorted(entries, key=lambda own: -own[0].st_mtime):
            total += status.st_size
            if total > most_bytes:
                entry.unlink()


def heal_when_damaged() -> None:
    """JAX compiles anew past a damaged entry, but never replaces it. So it is deleted."""
    folder = Path(os.environ.get("JAX_COMPILATION_CACHE_DIR", ""))
    show = warnings.showwarning
    if folder != _own_folder():  # The user's own cache is not ours to prune.
        return

    def heal_or_show(message: Warning | str, *details: Any, **more: Any) -> None:
        if (damaged := _DAMAGED.match(str(message))) is None:
            show(message, *details, **more)
            return
        for entry in folder.iterdir():
            if entry.name.startswith(f"{damaged[1]}-"):
                entry.unlink(missing_ok=True)

    warnings.filterwarnings("always", _DAMAGED.pattern)
    warnings.showwarning = heal_or_show
