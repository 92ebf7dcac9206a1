"""What a user of the command waits for: `python -m benchmarks.waits`. It needs a Unix."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .tools import SHARED, duration, record_table

JUFDM = Path(sys.executable).with_name("jufdm")
IMPORT = [sys.executable, "-c", "import jax, optax"]
FLOOR = [sys.executable, Path(__file__).with_name("plain_script.py")]
_ROUNDS, _BATCH = 5, 9


class Wait(NamedTuple):
    seconds: float
    megabytes: float


def timed(words: Sequence[Any], cache: Path, status: int = 0) -> Wait:
    quiet: Any = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    start = time.perf_counter()
    child = subprocess.Popen(words, env=os.environ | {"XDG_CACHE_HOME": str(cache)}, **quiet)
    _, ended, usage = os.wait4(child.pid, 0)
    child.returncode = os.waitstatus_to_exitcode(ended)
    assert child.returncode == status, words
    return Wait(time.perf_counter() - start, usage.ru_maxrss / 1024)


def in_turn(commands: Sequence[Sequence[Any]], cache: Path, status: int = 0) -> list[Wait]:
    """The median of each, and of the import last. Only the first may end with another `status`."""
    rounds = [
        [timed(words, cache, 0 if k else status) for k, words in enumerate([*commands, IMPORT])]
        for _ in range(_ROUNDS)
    ]
    by_command = zip(*rounds, strict=True)
    return [Wait(*map(statistics.median, zip(*own, strict=True))) for own in by_command]


def verdict(ratio: float, target: float) -> list[str]:
    return [f"{ratio:.2f}", f"{target:g}, {'met' if ratio <= target else 'missed'}"]


def row(work: str, words: Sequence[Any], target: float, status: int = 0) -> list[str]:
    floor = [[*FLOOR, words[1]]] if "--json" in words else []
    with tempfile.TemporaryDirectory() as cache:
        first = timed([JUFDM, *words], Path(cache), status)
        ours, *plain, unit = in_turn([[JUFDM, *words], *floor], Path(cache), status)
    return [
        work,
        duration(ours.seconds),
        *verdict(ours.seconds / unit.seconds, target),
        f"{first.seconds / unit.seconds:.1f}",
        f"{ours.megabytes:.0f} / {first.megabytes:.0f} MB",
        f"{plain[0].seconds / unit.seconds:.2f}" if plain else "",
    ]


def further_movie(movie: Path, folder: Path) -> list[str]:
    (batch := folder / "batch").mkdir()
    for k in range(_BATCH):
        shutil.copy(movie, batch / f"{'abcdefghi'[k]}.tif")
    timed([JUFDM, "fit", movie], folder)
    many, one, unit = in_turn([[JUFDM, "fit", batch], [JUFDM, "fit", movie]], folder)
    each = (many.seconds - one.seconds) / (_BATCH - 1)
    memory = f"{many.megabytes:.0f} MB a process"
    work = "Each further small movie of a batch"
    return [work, duration(each), *verdict(each / unit.seconds, 1), "", memory, ""]


def rows(folder: Path) -> Iterator[list[str]]:
    # In another process, as a child's peak memory starts from its parent's.
    write = f"import fitting; fitting.write_examples({str(folder)!r})"
    subprocess.run([sys.executable, "-c", write], check=True)
    table, movie, real = folder / "control/cell1.csv", folder / "cell/cell.tif", SHARED / "real"
    yield row("`jufdm --help`", ["--help"], 0.3)
    yield row("`jufdm fit --help`", ["fit", "--help"], 0.3)
    yield row("A mistyped flag", ["fit", table, "--radios", "1"], 0.3, status=2)
    yield row("One table", ["fit", table, "--json", "--radius", "1.5"], 2)
    yield row("A small movie of a cell", ["fit", movie, "--json"], 2.5)
    if real.is_dir():
        neurite = real / "neurites/20210224_NK2335_FRAP_013.tif"
        times = ["--times", real / "neurites-times/5s.txt"]
        yield row("A real neurite of 2.7 MB", ["fit", neurite, "--json", *times], 3)
        droplet = ["--geometry", "droplet", "--frame-interval", "1", "--pixel-size", "1"]
        yield row(
            "A real droplet", ["fit", real / "droplets/droplet_01.tif", "--json", *droplet], 4
        )
    yield further_movie(movie, folder)


if __name__ == "__main__":
    for package in ("fitting", "jufdm"):
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    header = ["work", "time", "over the import", "target", "very first run"]
    with tempfile.TemporaryDirectory() as scratch:
        record_table([*header, "peak memory: later / first", "plain script"], rows(Path(scratch)))
