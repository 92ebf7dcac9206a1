"""Random tables as laboratories write them, each with the curves that it was made from."""

from typing import NamedTuple

import numpy as np

from fitting import InputError, Reading
from fitting._curves.corrected import correct
from fitting._design.factors import grouping_of
from fitting._design.labels import Origin
from fitting._read.tables.trace import Trace
from fitting._read.tables.traces import read_tables, traces_in

LABELS = ["1", "2", "1.1", "1.10", "007", "a", "cell 3", "ROI1", "ROI2", "REF52", "dark 1", "Größe"]
GROUPS = ["wt", "5%", "10 min", "1h", "none", "NA", "control", "background", "0", "1:10", "µM"]
LAYOUTS = ("long", "wide", "headings", "regions", "ImageJ", "cells and regions", "tracks")


class Curve(NamedTuple):
    group: str
    times: np.ndarray
    signal: np.ndarray


class Made(NamedTuple):
    """`flags` say outright which column is which."""

    rows: list
    curves: list
    flags: dict


def pick(rng, options):
    return options[rng.integers(len(options))]


class Microscope:
    """One recording's frames, fading, noise and dark level. Some have a black frame."""

    def __init__(self, rng):
        self.rng, self.count, self.before = rng, pick(rng, [40, 70, 200]), pick(rng, [3, 5, 10])
        self.step = pick(rng, [0.1, 0.25, 2.0])
        self.age = np.arange(self.count) - self.before
        self.fading = np.exp(-pick(rng, [0, 0.05, 0.25]) * np.arange(self.count) / self.count)
        self.noise, self.dark = pick(rng, [0.003, 0.01, 0.025]), pick(rng, [0, 20, 100])
        self.is_lit = np.ones(self.count, bool)
        if rng.random() < 0.25:
            self.is_lit[pick(rng, [0, 1, self.before + 9, self.count - 5])] = False
        heading, scale = pick(rng, [("Time [s]", 1), ("t (ms)", 1000), ("time (s)", 1)])
        self.clock = heading, (np.arange(self.count) * self.step * scale).round(3)

    def seen(self, level, share=1.0):
        light = level * share * self.fading + self.rng.normal(0, self.noise * level, self.count)
        return (self.dark + light * self.is_lit + self.rng.normal(0, 0.2, self.count)).round(2)

    def spot(self, level=None):
        depth, mobile = self.rng.uniform(0.45, 0.85), self.rng.uniform(0.55, 1)
        age, t_half = self.age.clip(0), self.rng.uniform(2, self.count / 8)
        back = pick(self.rng, [1 - 0.5 ** (age / t_half), age / (age + t_half)])
        share = np.where(self.age < 0, 1, 1 - depth * (1 - mobile * back))
        return self.seen(level or self.rng.uniform(600, 1500), share)

    def reference(self):
        loss = pick(self.rng, [0, 0, 0.05, 0.12])
        return self.seen(self.rng.uniform(700, 2000), 1 - loss * (self.age >= 0))

    def background(self):
        values = self.seen(self.rng.uniform(10, 40))
        if self.rng.random() < 0.3:
            values[pick(self.rng, [self.before, self.before + 5])] *= 0.75
        return values.round(2)

    def statistics(self, spot):
        """Up to two columns that a program or its user has put beside a spot."""
        scatter = self.rng.normal(0, 1, (3, self.count))
        every = {
            pick(self.rng, ["SD", "StdDev", "error"]): 0.12 * spot + scatter[0],
            "Residuals": 900 * self.noise * scatter[1],
            "Area": 50 + scatter[2].round(),
            "Max": 1.4 * spot + 20 * scatter[2],
        }
        names = self.rng.choice(list(every), self.rng.integers(3), replace=False)
        return [(str(name), every[name].round(2)) for name in names]

    def curve(self, spot, reference=None, background=0, group=""):
        light = 1 if reference is None else (reference - background)[self.is_lit]
        signal = (spot - background)[self.is_lit] / light
        return Curve(group, (self.age * self.step)[self.is_lit], signal)


def made_up(rng, layout):
    scope = Microscope(rng)
    if layout in ("long", "tracks"):
        return _stacked(scope, layout)
    columns, curves, flags = (_of_cells if layout in LAYOUTS[1:3] else _of_regions)(scope, layout)
    rows = [[name, *values.tolist()] for name, values in [scope.clock, *columns]]
    if layout in ("wide", "regions") and rng.random() < 0.2:
        return Made(rows, curves, flags)
    header, *body = map(list, zip(*rows, strict=True))
    return Made([header, *_perhaps_shuffled(rng, body)], curves, flags)


def _perhaps_shuffled(rng, rows):
    return [rows[k] for k in rng.permutation(len(rows))] if rng.random() < 0.2 else rows


def _of_cells(scope, layout):
    rng = scope.rng
    names = rng.choice(LABELS, rng.integers(2, 6), replace=False).tolist()
    groups = [""] * len(names)
    if layout == "headings":
        conditions = rng.choice(["WT", "Mutant", "ΔN", "siRNA 2"], 2, replace=False).tolist()
        groups = [group for group in conditions for _ in range(rng.integers(2, 5))]
        is_repeated = rng.random() < 0.5
        names = [g if is_repeated or groups.index(g) == k else "" for k, g in enumerate(groups)]
    spots = [scope.spot() for _ in names]
    columns = list(zip(names, spots, strict=True))
    if layout == "wide" and rng.random() < 0.3:
        columns += [("Mean", np.mean(spots, 0).round(2)), ("SD", np.std(spots, 0).round(2))]
    curves = [scope.curve(spot, group=group) for spot, group in zip(spots, groups, strict=True)]
    return columns, curves, {"reference": "none", "background": "none"}


def _of_regions(scope, layout):
    rng = scope.rng
    spots = [scope.spot() for _ in range(1 if layout == "regions" else rng.integers(1, 6))]
    reference = scope.reference() if rng.random() < 0.8 else None
    background = scope.background() if rng.random() < 0.8 else None
    regions = [*spots, reference, background]
    order = [k for k in rng.permutation(len(regions)) if regions[k] is not None]
    numbered = {k: number for number, k in enumerate(order, 1)}
    if layout == "ImageJ":
        names = {k: f"Mean{number}" for k, number in numbered.items()}
    elif rng.random() < 0.5:
        style = pick(rng, ["ROI{}", "Intensity Region {}", "#{}"])
        names = {k: style.format(number) for k, number in numbered.items()}
    else:
        own = [f"cell {k}" for k in range(len(spots))] if spots[1:] else ["bleach"]
        others = pick(rng, [["ref", "bg"], ["Nucleus", "Outside"], ["whole cell", "Empty"]])
        names = dict(enumerate([*own, *others]))
    columns = []
    for k in order:
        columns.append((names[k], regions[k]))
        if layout == "ImageJ":
            for name, factor in {"StdDev": 0.2, "IntDen": 31.0, "Min": 0.5}.items():
                values = factor * regions[k] * rng.normal(1, 0.02, scope.count)
                columns.append((f"{name}{numbered[k]}", values.round(2)))
    columns += scope.statistics(spots[0]) if layout == "regions" else []
    bleached, dark = [k for k in order if k < len(spots)], 0 if background is None else background
    flags = {"columns": [names[k] for k in bleached]}
    for k, role in enumerate(("reference", "background"), len(spots)):
        flags[role] = "none" if regions[k] is None else names[k]
    return columns, [scope.curve(spots[k], reference, dark) for k in bleached], flags


def _stacked(scope, layout):
    rng, (heading, times) = scope.rng, scope.clock
    count = rng.integers(2, 5)
    names, groups = (rng.choice(x, count, replace=x is GROUPS).tolist() for x in (LABELS, GROUPS))
    header = ["cell", "condition", heading, "intensity"]
    if layout == "tracks":
        header = ["Track ID", "condition", heading, "Mean intensity", pick(rng, ["Spot", "ID"])]
        header += pick(rng, [["x", "y"], ["POSITION_X", "POSITION_Y"]])
    spots, body = [scope.spot() for _ in names], []
    for name, group, spot in zip(names, groups, spots, strict=True):
        places = rng.uniform(5, 900, 2) + rng.normal(0, 0.1, (scope.count, 2)).cumsum(axis=0)
        for t, y, place in zip(times.tolist(), spot.tolist(), places.round(3), strict=True):
            body.append([name, group, t, y, 500 + len(body), *place.tolist()])
    order = rng.permutation(len(header))
    rows = [[row[k] for k in order] for row in [header, *_perhaps_shuffled(rng, body)]]
    curves = [scope.curve(spot, group=group) for spot, group in zip(spots, groups, strict=True)]
    return Made(rows, curves, {"columns": [header[3]], "reference": "none", "background": "none"})


def as_text(rng, rows):
    delimiter = pick(rng, ",;\t")
    mark = "," if delimiter != "," and rng.random() < 0.5 else "."
    lines = [[c if isinstance(c, str) else str(c).replace(".", mark) for c in row] for row in rows]
    return "FRAP export\n\n" * rng.integers(2) + "\n".join(map(delimiter.join, lines))


def verdict(content, curves, **flags):
    """Whether the table is read "right" or "wrong", or else the question that it asks."""
    reading, found = Reading(**flags), []
    try:
        for trace in traces_in(read_tables(content, reading), reading, None, False, "no"):
            if not isinstance(trace, Trace):
                raise trace[1]
            found.append((trace.labels, *correct(trace, None, None, False)))
    except InputError as error:
        return str(error) or "No bleach was found."

    groups = grouping_of([Origin((), "", labels) for labels, _ in found]).groups

    def is_found(curve):
        # Where no group was meant, random names such as ROI1, ROI2 and REF52 may well make two.
        return any(
            curve.group in (group, "")
            and own.times.shape == curve.times.shape
            and np.allclose([own.times, own.signal], [curve.times, curve.signal])
            for group, (_, own) in zip(groups, found, strict=True)
        )

    return "right" if len(found) == len(curves) and all(map(is_found, curves)) else "wrong"
