"""Start the command, even where a user's own `fitting.py` or `jufdm.py` hides a package of ours.

The wheel holds this file as the top-level module `_jufdm_launcher`, which no such file hides.
"""

import sys
from importlib.machinery import PathFinder
from pathlib import Path

# A file that only our own package of each name holds.
_MARKS = {"fitting": "_cli/commands.py", "jufdm": "_ufdm.py"}


def main() -> None:
    # Worker processes inherit this path too.
    sys.path[:] = [folder for folder in sys.path if not _hides_us(folder)]
    from fitting._cli import main

    main()


def _hides_us(folder: str) -> bool:
    for name, mark in _MARKS.items():
        found = PathFinder.find_spec(name, [folder])
        if found and found.origin and not Path(folder, name, mark).exists():
            return True
    return False
