"""Every movie whose answer is known: real ones, simulated ones, and those that once went wrong."""

import functools
import importlib
import json
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from .tools import SHARED

ROOT = Path(__file__).resolve().parents[1]
# Simulating takes longer than fitting, so each movie is made once.
_STORE = ROOT / "build/movies"
_PHOTONS = 200
# A simulated movie passes if its D and its mobile fraction are this close.
_WITHIN = 0.1
_REGAINED_WITHIN = 0.15
_DROPLET = ("--geometry", "droplet")


class Case(NamedTuple):
    """`jufdm fit` is run in the `folder` with the `words`.

    `expected` has true values by name, and the other keys that `shared/faults/README.md` lists.
    """

    family: str
    folder: Path
    words: tuple[str, ...]
    expected: dict[str, Any]

    @property
    def name(self) -> str:
        return " ".join(self.words)


class Simulated(NamedTuple):
    """The counts of a movie, its pixel size and frame interval, and what is expected of it."""

    counts: np.ndarray
    pixel: float
    interval: float
    expected: dict[str, Any]


def all_cases() -> list[Case]:
    sys.path.append(str(ROOT / "tests"))
    own = [*_cells(), *_threads_and_foci(), *_condensates()]
    if not SHARED.is_dir():
        return own
    sys.path.insert(0, str(SHARED / "scenes"))  # The tests have a scenes.py too.
    return [*own, *_shared_scenes(), *_real(), *_faults()]


def _stored(family: str, name: str, make: Callable[[], Simulated], *flags: str) -> Case:
    path = _STORE / f"{family}-{name}.tif".replace(" ", "-")
    facts = path.with_suffix(".json")
    if not facts.exists():
        movie = make()
        _STORE.mkdir(parents=True, exist_ok=True)
        metadata = {"axes": "TYX", "unit": "um", "finterval": movie.interval}
        resolution = (1 / movie.pixel, 1 / movie.pixel)
        tifffile.imwrite(path, movie.counts, imagej=True, resolution=resolution, metadata=metadata)
        facts.write_text(json.dumps({"within": _WITHIN} | movie.expected))
    return Case(family, _STORE, (path.name, *flags), json.loads(facts.read_text()))


def _cells() -> Iterator[Case]:
    cells, bodies = map(importlib.import_module, ("cells", "bodies"))
    truth = {"D": cells.D, "mobile_fraction": cells.MOBILE}

    def recorded(pixels: np.ndarray, expected: dict[str, Any] = truth) -> Simulated:
        return Simulated(cells.recorded(pixels, _PHOTONS), cells.PIXEL, cells.INTERVAL, expected)

    def of_kind(name: str) -> Simulated:
        pixels = cells.in_pixels(cells.expected(cells.KINDS[name]))
        return recorded(pixels, {"flagged": True} if name in cells.UNSOUND else truth)

    def switching() -> Simulated:
        frames = bodies.switching(cells.expected(cells.KINDS["near edge"]), 0.2, 1.5)
        return recorded(cells.in_pixels(frames))

    for name in cells.KINDS:
        yield _stored("cells", name, functools.partial(of_kind, name))
    yield _stored("cells", "switching", switching)
    yield _stored("cells", "zoomed", lambda: recorded(bodies.zoomed(0.004)))


def _threads_and_foci() -> Iterator[Case]:
    cells, bodies = map(importlib.import_module, ("cells", "bodies"))

    def recorded(
        draw: Callable[..., np.ndarray], truth: dict[str, float], **more: Any
    ) -> Simulated:
        counts = cells.recorded(draw(**more), _PHOTONS)
        return Simulated(counts, bodies.PIXEL, bodies.T[1] - bodies.T[0], truth)

    threads: dict[str, dict[str, Any]] = {shape: {"shape": shape} for shape in bodies.SHAPES}
    troubles = {"beads": 0.5, "sway": 0.4, "drift": 1.0 + 0.5j, "haze": 0.3}
    threads |= {name: {name: size} for name, size in troubles.items()}
    threads["strip"] = {"turn": -0.5, "frame": (21, 200), "haze": 1.0}
    for name, options in threads.items():
        make = functools.partial(recorded, bodies.thread, {"D": 0.6}, **options)
        yield _stored("threads", name, make)
    truth = {"t_half": 4.0, "mobile_fraction": 0.7}
    for name, options in {"wandering": {}, "alone": {"count": 1}, "dark": {"pool": 0}}.items():
        make = functools.partial(recorded, bodies.foci, truth, mobile=0.7, **options)
        yield _stored("foci", name, make)


def _condensates() -> Iterator[Case]:
    cells, condensates = map(importlib.import_module, ("cells", "condensates"))

    def recorded(dose: str, biot: float, mobile: float) -> Simulated:
        frames = condensates.section(condensates.DOSES[dose], 1.2, biot, 3.6, mobile=mobile)
        counts = cells.recorded(condensates.in_field(frames), _PHOTONS)
        return Simulated(counts, condensates.PIXEL, 0.15, {"D": 1.2, "mobile_fraction": mobile})

    for dose in condensates.DOSES:
        for biot, mobile in ((10.0, 0.7), (0.1, 1.0))[: 1 if dose == "whole" else 2]:
            make = functools.partial(recorded, dose, biot, mobile)
            yield _stored("droplets", f"{dose} {biot:g}", make, *_DROPLET)


def _shared_scenes() -> Iterator[Case]:
    scenes, droplets, confocal = map(importlib.import_module, ("scenes", "droplets", "confocal"))

    def recorded(source: Any, kind: str) -> Simulated:
        frames, truth = source.draw(kind, 0)
        counts = scenes.observe(frames, np.random.default_rng(0), _PHOTONS)
        expected = {name: truth[name] for name in ("D", "mobile_fraction")}
        interval = truth.get("interval", scenes.INTERVAL)
        is_sound = kind != "two_zones"
        return Simulated(
            counts, scenes.PIXEL, interval, expected if is_sound else {"flagged": True}
        )

    families = {"cells": scenes, "droplets": droplets, "confocal": confocal}
    for family, source in families.items():
        flags = _DROPLET if source is droplets else ()
        for kind in source.KINDS:
            yield _stored(
                family, f"scene {kind}", functools.partial(recorded, source, kind), *flags
            )


def _real() -> Iterator[Case]:
    real = SHARED / "real"

    def case(expected: dict[str, Any], *words: str) -> Case:
        return Case("real", real, words, expected)

    for name, facts in json.loads((real / "neurites-times/authors.json").read_text()).items():
        expected = {"regained": facts["regained"], "off_by": _REGAINED_WITHIN}
        yield case(expected, f"neurites/{name}.tif", "--times", f"neurites-times/{facts['times']}")
    bilayer = {"D": 2.15, "mobile_fraction": 1.0, "within": 0.05}
    yield case(bilayer, "bilayer-movie", "--pixel-size", "0.3185")
    yield case({"D": 0.85, "off_by": 0.65}, "touching-cells")
    unit_steps = ("--pixel-size", "1", "--frame-interval", "1")
    for path in sorted(real.glob("droplets/*.tif")):
        yield case({"curves": 1, "bounded": "D"}, f"droplets/{path.name}", *_DROPLET, *unit_steps)
    nucleus = ("yeast-nucleus/frames", "--frame-interval", "1.1", "--pixel-size", "0.1")
    yield case({"t_half": 1.5, "within": 0.35}, *nucleus)
    yield case({"t_half": 1.5, "within": 0.35}, *nucleus, *_DROPLET)


def _faults() -> Iterator[Case]:
    for name, facts in json.loads((SHARED / "exact/cases.json").read_text()).items():
        if name.endswith(".tif"):
            expected = facts["truth"] | {"within": 0.03}
            yield Case("cells", SHARED / "exact", (name, *facts["flags"].split()), expected)
    for path in sorted((SHARED / "faults").rglob("cases.json")):
        for case in json.loads(path.read_text("utf-8")):
            is_movie = {"movies", "native"} & set(Path(case["args"][0]).parts)
            if is_movie and "expect" in case:
                yield Case("faults", path.parent, tuple(case["args"]), case["expect"])
