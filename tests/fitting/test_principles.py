"""Two properties that hold for any table: the design comes back, and working changes nothing."""

import numpy as np
import pytest
import studies

import fitting

SEEDS = range(12)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("layout", studies.LAYOUTS, ids=lambda layout: layout.__name__)
def test_a_random_design_comes_back_from_every_layout(tmp_path, layout, seed):
    rng = np.random.default_rng(seed)
    cells = studies.study(rng)
    (folder := tmp_path / "data").mkdir()
    options = layout(folder, cells, rng) or {}
    read = fitting.fit_files(folder, dry_run=True, **options).planned
    assert [fit.status for fit in read] == ["ok"] * len(cells)

    def levels_of(fit):
        curve = fit.curve.observed / fit.curve.observed[: studies.BLEACH].mean()
        (cell,) = (cell for cell in cells if np.allclose(cell.normalised, curve, atol=1e-4))
        return cell.levels

    pairs = {(fit.group, levels_of(fit)) for fit in read}
    assert len(pairs) == len(dict(pairs)) == len({cell.levels for cell in cells})
    assert all(level in group for group, levels in pairs for level in levels)


def workings(spot, reference, background, rng):
    ratio = (spot - background) / (reference - background)
    before = slice(studies.BLEACH)
    return [
        spot - background,
        reference - background,
        spot / reference,
        ratio,
        100 * ratio / ratio[before].mean(),
        (ratio - ratio.min()) / np.ptp(ratio),
        (spot - 100) / (reference - 100),
        spot / spot[before].mean(),
        reference / reference[before].mean(),
        reference[before].mean() / reference,
        rng.uniform(0.1, 3) * background + rng.uniform(-5, 5),
        np.arange(len(spot)) + 1.0,
    ]


def as_read(path, names, columns):
    studies.save(path, [["Time (s)", *names], *np.transpose([studies.T, *columns]).tolist()])
    read = fitting.fit_files(path, dry_run=True).planned
    return [(fit.status, fit.group, fit.curve and fit.curve.observed.tolist()) for fit in read]


def added(names, columns, computed, rng):
    """Under any headings, rounded or not, and each anywhere after what it was computed from."""
    names, columns, measured = list(names), list(columns), len(columns)
    for values in computed:
        place = rng.integers(measured, len(columns) + 1)
        names.insert(place, studies.heading(rng))
        columns.insert(place, values.round(rng.choice([4, 6, 15])))
    return names, columns


@pytest.mark.parametrize("seed", range(40))
def test_the_working_beside_a_cells_regions_changes_nothing(tmp_path, seed):
    rng = np.random.default_rng(seed)
    regions = studies.regions(rng)
    names = [["Mean1", "Mean2", "Mean3"], ["FRAP", "Ref", "BG"]][seed % 2]
    computed = [own for own in workings(*regions, rng) if rng.random() < 0.4]
    plain = as_read(tmp_path / "a.csv", names, regions)
    assert [status for status, _, _ in plain] == ["ok"]
    assert as_read(tmp_path / "a.csv", *added(names, regions, computed, rng)) == plain


@pytest.mark.parametrize("seed", range(20))
def test_copies_and_summaries_beside_cells_change_nothing(tmp_path, seed):
    rng = np.random.default_rng(seed)
    cells = np.array([cell.normalised for cell in studies.study(rng)])
    spread = cells.std(axis=0, ddof=1)
    summaries = [cells.mean(axis=0), spread, spread / len(cells) ** 0.5][: rng.integers(1, 4)]
    names = [f"cell {k + 1}" for k in range(len(cells))]
    plain = as_read(tmp_path / "a.csv", names, cells)
    assert len(plain) == len(cells)
    with_summaries = added(names, cells, summaries, rng)
    copies = [100 * cell for cell in cells if rng.random() < 0.5]
    assert as_read(tmp_path / "a.csv", *added(*with_summaries, copies, rng)) == plain
