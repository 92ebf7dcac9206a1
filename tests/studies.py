"""Made-up studies with a known design, saved in each layout that laboratories use."""

import itertools
from typing import NamedTuple

import numpy as np
import openpyxl

T = np.arange(40) * 0.5
BLEACH = 6
LEVELS = [
    ["wt", "ko", "rescue"],
    ["ctrl", "mutant1", "mutant2"],
    ["0uM", "5uM", "10uM"],
    ["25C", "37C"],
    ["HeLa", "U2OS", "RPE1"],
    ["young", "aged"],
    ["Dox+", "Dox-"],
    ["siA", "siB", "siC"],
    ["Größe", "été"],
]
CELL_NAMES = ["cell{}", "cell_{:02}", "{:03}", "FRAP {}", "Series{:03}"]
LETTERS = list("bcdfghjklmpqrvwxz")


class Cell(NamedTuple):
    levels: tuple[str, ...]
    name: str
    spot: np.ndarray
    reference: np.ndarray
    background: np.ndarray

    @property
    def normalised(self):
        ratio = (self.spot - self.background) / (self.reference - self.background)
        return (ratio / ratio[:BLEACH].mean()).round(5)


def regions(rng):
    since = (T - T[BLEACH]).clip(0)
    left = 0.6 * (0.2 + 0.8 * np.exp(-since * rng.uniform(0.2, 0.6))) * (T[BLEACH] <= T)
    light = np.exp(-0.004 * T) * rng.uniform(600, 1200)
    return [(100 + own * light + rng.normal(0, 3, len(T))).round(3) for own in (1 - left, 0.8, 0)]


def study(rng):
    """One or two factors, with two to four cells for each combination."""
    factors = [LEVELS[k] for k in rng.choice(len(LEVELS), rng.integers(1, 3), replace=False)]
    naming = CELL_NAMES[rng.integers(len(CELL_NAMES))]
    running = itertools.count(1)
    restarts = rng.random() < 0.5
    return [
        Cell(levels, naming.format(k + 1 if restarts else next(running)), *regions(rng))
        for levels in itertools.product(*factors)
        for k in range(rng.integers(2, 5))
    ]


def heading(rng):
    return "".join(rng.choice(LETTERS, 6)).title()


def save(path, rows):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(",".join(map(str, row)) for row in rows), "utf-8")


def raw_rows(cell):
    return [["Time (s)", "Mean1", "Mean2", "Mean3"], *np.transpose([T, *cell[2:]]).tolist()]


def wide_rows(cells, *headers):
    return [*headers, *np.transpose([T, *(cell.normalised for cell in cells)]).tolist()]


def by_group(cells):
    return [(levels, list(own)) for levels, own in itertools.groupby(cells, lambda c: c.levels)]


def in_folders(folder, cells, rng):
    for cell in cells:
        save(folder.joinpath(*cell.levels, f"{cell.name}.csv"), raw_rows(cell))


def in_file_names(folder, cells, rng):
    prefix, suffix, is_last = heading(rng), heading(rng), rng.random() < 0.5
    for cell in cells:
        parts = [cell.name, *cell.levels] if is_last else [*cell.levels, cell.name]
        save(folder / f"20240110_{prefix}_{'_'.join(parts)}_{suffix}.csv", raw_rows(cell))


def a_file_for_each_group(folder, cells, rng):
    for levels, own in by_group(cells):
        rows = wide_rows(own, ["Time (s)", *(f"cell {k + 1}" for k in range(len(own)))])
        save(folder / f"{'_'.join(levels)}.csv", rows)


def a_sheet_for_each_cell(folder, cells, rng):
    book = openpyxl.Workbook(write_only=True)
    for cell in cells:
        sheet = book.create_sheet(" ".join([*cell.levels, cell.name]))
        for row in raw_rows(cell):
            sheet.append(row)
    book.save(folder / "study.xlsx")


def in_column_names(folder, cells, rng):
    header = ["Time (s)", *(" ".join([*cell.levels, cell.name]) for cell in cells)]
    save(folder / "wide.csv", wide_rows(cells, header))


def under_spanning_headings(folder, cells, rng):
    groups = by_group(cells)
    over = [" ".join(levels) * (k == 0) for levels, own in groups for k in range(len(own))]
    under = [f"cell {k + 1}" for _, own in groups for k in range(len(own))]
    save(folder / "prism.csv", wide_rows(cells, ["", *over], ["Time (s)", *under]))


def in_a_long_table(folder, cells, rng):
    has_ids = rng.random() < 0.7
    labels = [heading(rng) for _ in range(len(cells[0].levels) + has_ids)]
    rows = [
        [*cell.levels, *[cell.name] * has_ids, *frame]
        for cell in cells
        for frame in raw_rows(cell)[1:]
    ]
    save(folder / "long.csv", [[*labels, "Time (s)", "Spot", "Reference", "Background"], *rows])


def with_regions_in_rows(folder, cells, rng):
    labels = [heading(rng) for _ in range(len(cells[0].levels) + 2)]
    regions = ["bleached", "reference", "background"]
    if rng.random() < 0.5:
        regions = [heading(rng) for _ in regions]
    rows = [
        [*cell.levels, cell.name, region, time, value]
        for cell in cells
        for region, values in zip(regions, cell[2:], strict=True)
        for time, value in zip(T, values, strict=True)
    ]
    save(folder / "long.csv", [[*labels, "Time (s)", "Mean"], *rows])


def a_file_for_each_region(folder, cells, rng):
    regions = [heading(rng) for _ in range(3)]
    for cell in cells:
        for region, values in zip(regions, cell[2:], strict=True):
            rows = [["Time (s)", "Mean"], *zip(T, values, strict=True)]
            save(folder / f"{'_'.join(cell.levels)}_{cell.name}_{region}.csv", rows)


def in_a_sample_sheet(folder, cells, rng):
    for k, cell in enumerate(cells):
        save(folder / f"img{k}.csv", raw_rows(cell))
    header = ["file", *(heading(rng) for _ in cells[0].levels)]
    sheet = folder.with_suffix(".csv")
    save(sheet, [header, *([f"img{k}", *cell.levels] for k, cell in enumerate(cells))])
    return {"sample_sheet": sheet}


LAYOUTS = [
    in_folders,
    in_file_names,
    a_file_for_each_group,
    a_sheet_for_each_cell,
    in_column_names,
    under_spanning_headings,
    in_a_long_table,
    with_regions_in_rows,
    a_file_for_each_region,
    in_a_sample_sheet,
]
