"""How curves are normalised and shown, the summary figure, and the workbook."""

import csv
import re
import shutil
import warnings
from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from checks import value
from PIL import Image

import fitting
from fitting._app.outcome import Judged
from fitting._groups.run_statistics import statistics_of
from fitting._report import fonts
from fitting._report.style import palette_of
from fitting._report.summary_figure import summary_figure

T = np.arange(-10, 80) * 0.25
FADING, DARK = np.exp(-0.02 * (T - T[0])), 50


def recovery(rate):
    return np.where(T < 0, 1, 0.9 - 0.6 * np.exp(-rate * T))


def write_cell(path, rate, noise=0.0, first_frames=1.0):
    spot = 1000 * FADING * recovery(rate) * np.where(T < -1.8, first_frames, 1)
    regions = np.c_[spot, 800 * FADING, 0 * T] + DARK
    noisy = np.random.default_rng(int(1e3 * rate)).normal(regions, noise)
    path.parent.mkdir(parents=True, exist_ok=True)
    header = "time_s,spot,reference,background"
    np.savetxt(path, np.c_[T, noisy], delimiter=",", header=header, comments="")
    return path


def rows_of(path):
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.fixture(scope="module")
def cells(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cells")
    for group, rates in {"wt": (0.9, 1.0, 1.1, 1.2), "ko": (0.4, 0.45, 0.5)}.items():
        for k, rate in enumerate(rates):
            write_cell(folder / group / f"cell{k}.csv", rate, noise=3)
    return folder


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ("double", recovery(1)),
        ("single", recovery(1) * FADING / FADING[T < 0].mean()),
        ("full-scale", (recovery(1) - 0.3) / 0.7),
    ],
)
def test_a_normalisation_follows_its_formula_and_changes_no_value(how, expected, tmp_path):
    cell = write_cell(tmp_path / "cell.csv", 1.0)
    (fit,) = fitting.fit_files(cell, normalise=how, out=tmp_path / "out", figures=False)
    shown = [float(row["normalised"]) for row in rows_of(tmp_path / "out/curves.csv")]
    assert shown == pytest.approx(expected, abs=2e-3)
    assert fit == fitting.fit_files(cell)[0]


def test_the_first_frames_can_be_dropped(tmp_path):
    cell = write_cell(tmp_path / "cell.csv", 1.0, first_frames=1.06)
    (kept,), (dropped,) = (fitting.fit_files(cell, skip_frames=n) for n in (None, 3))
    assert value(dropped, "mobile_fraction") == pytest.approx(6 / 7, abs=0.005)
    assert value(kept, "mobile_fraction") < 6 / 7 - 0.015
    with pytest.raises(fitting.InputError, match="--skip-frames"):
        fitting.fit_files(cell, skip_frames=10, bleach_frame=11)


def test_the_figure_has_the_size_order_and_colours_that_were_asked(cells, command, tmp_path):
    flags = "--formats svg --figure-width 89 --figure-height 100 --order ko --colours wt=#123456"
    assert command("fit", cells, "--radius", 1, "--out", tmp_path, *flags.split())[0] == 0
    with Image.open(tmp_path / "figures/summary.png") as picture:
        assert picture.size == pytest.approx(np.array([89, 100]) / 25.4 * 300, abs=1)
    drawing = (tmp_path / "figures/summary.svg").read_text("utf-8")
    words = re.findall(r">([^<>]+)</text>", drawing)
    assert [w for w in words if w in ("ko (3)", "wt (4)")] == ["ko (3)", "wt (4)"] * 3
    assert sum(word.startswith("p ") for word in words) == 3
    assert any("Diffusivity D" in word for word in words)
    for name in ("summary", "means", "groups"):
        assert "#123456" in (tmp_path / f"figures/{name}.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"order": ["kk"]}, "--order"),
        ({"colours": {"wt": "blue"}}, "#0072B2"),
        ({"figure_width": 3.5}, "mm"),
        ({"normalise": "triple"}, "full-scale"),
    ],
)
def test_a_style_that_cannot_be_had_is_named(cells, options, named):
    with pytest.raises(fitting.InputError, match=named):
        fitting.fit_files(cells, **options)


def test_the_workbook_names_each_value_and_has_no_blank_curves(cells, tmp_path):
    run = fitting.fit_files(cells, out=tmp_path, figures=False, exclude="wt/cell0")
    book = openpyxl.load_workbook(tmp_path / "results.xlsx")
    header, *means = book["mean curves"].values
    assert len(means) == len(T)
    assert all(cell is not None for row in means for cell in row)
    assert {word.split()[0] for word in header[1:]} == {"wt", "ko"}

    header, *frames = book["curves"].values
    column = next(k for k, name in enumerate(header) if "ko/cell1" in name)
    (fit,) = (own for own in run if own.name == "ko/cell1")
    assert [row[column] for row in frames] == pytest.approx(fit.curve.observed, abs=1e-5)

    first = [cell for row in book.worksheets[0].values for cell in row]
    assert {own.name for own in run if not own.excluded} <= set(first)
    assert "Of 7 cells, 1 was excluded" in (tmp_path / "report.html").read_text("utf-8")


def test_a_cache_fits_only_what_is_new(tmp_path):
    def fit(**options):
        counts = []

        def count(items, total, description):
            counts.append(total)
            return items

        run = fitting.fit_files(
            tmp_path / "cells", cache=tmp_path / "kept", progress=count, **options
        )
        assert list(run) == list(fitting.fit_files(tmp_path / "cells", **options))
        return counts[0]

    write_cell(tmp_path / "cells/wt/a.csv", 1.0, noise=3)
    assert fit() == 1
    write_cell(tmp_path / "cells/ko/b.csv", 0.5, noise=3)
    assert (fit(), fit(exclude="b", normalise="single")) == (1, 0)
    write_cell(tmp_path / "cells/wt/a.csv", 2.0, noise=3)
    assert (fit(), fit(radius=1)) == (1, 2)


@pytest.mark.parametrize("width", [89, 183])
def test_long_names_leave_the_panels_their_room(cells, tmp_path, width):
    for group in ("wt", "ko"):
        shutil.copytree(cells / group, tmp_path / f"Normalised_condition_{group}_without_PEG")
    run = fitting.fit_files(tmp_path, radius=1, figure_width=width)
    judged = Judged(run)
    figure = summary_figure(run, judged.statistics, judged.means)
    figure.draw_without_rendering()
    (key,) = (legend.get_window_extent() for legend in figure.legends)
    assert figure.bbox.containsx(key.x1)
    for ax in figure.axes:
        assert 25.4 * ax.bbox.height / figure.dpi > 35
        assert not key.overlaps(ax.bbox)


def fits_of(groups, **options):
    t, rng = np.arange(-10, 100) * 0.2, np.random.default_rng(0)
    names = np.repeat(groups, 3)
    rates = 0.4 * 1.1 ** np.repeat(np.arange(len(groups)), 3) * rng.lognormal(0, 0.1, len(names))
    curves = [fitting.simulate(t, model="reaction", k_off=k, noise=0.01, seed=0) for k in rates]
    return fitting.fit_curves(t, curves, groups=names, **options)


def panels_of(run):
    return summary_figure(run, statistics_of(run), fitting.mean_curves(run)).axes[1:]


def test_the_figure_shows_what_was_fitted_or_picked():
    fits = fits_of(["wt", "ko"], model="reaction")
    labels = " ".join(ax.get_ylabel() for ax in panels_of(fitting.Run(fits)))
    assert "Unbinding rate" in labels
    picked = fitting.Run(
        fits_of(["wt", "ko"], model="reaction"), {"panels": ["k_off"], "panel_axis": "log"}
    )
    assert [(ax.get_ylabel(), ax.get_yscale()) for ax in panels_of(picked)] == [
        ("Unbinding rate (1/s)", "log")
    ]


@pytest.mark.parametrize("how", [{"share": ["k_off"]}, {"fix": {"k_off": 0.4}}])
def test_what_was_shared_or_held_is_stated_and_the_rest_compared(how):
    run = fitting.Run(fits_of(["wt", "ko"], model="reaction", **how), how)
    compared = [own.parameter for own in statistics_of(run)]
    assert "mobile_fraction" in compared
    assert not {"k_off", "t_half"} & set(compared)
    assert re.search(r"share one k_off|k_off was held", repr(run))


@pytest.mark.parametrize("width", [89, 183])
@pytest.mark.parametrize(
    "groups",
    [
        ["wt", "ko"],
        [f"line {k}" for k in range(14)],
        [f"{k} a very long name for a line, with its dose" for k in "abcd"],
    ],
)
def test_every_word_of_the_figure_lies_within_it(groups, width):
    run = fitting.Run(fits_of(groups), {"figure_width": width})
    figure = summary_figure(run, statistics_of(run), fitting.mean_curves(run))
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert (np.array([*drawn.min, *(figure.get_size_inches() - drawn.max)]) > -0.01).all()
    assert len(set(palette_of(run).values())) == len(groups)


def test_a_name_in_another_script_has_a_font_or_a_warning():
    run = fitting.Run(fits_of(["野生型", "変異体"]))
    figure = summary_figure(run, statistics_of(run), fitting.mean_curves(run))
    fonts._family_with.cache_clear()
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        fonts.give_fallback_fonts(figure)
        if fonts._family_with("野"):
            figure.draw_without_rendering()
    expected = set() if fonts._family_with("野") else {"No font"}
    assert {str(own.message)[:7] for own in said} == expected


def test_the_figure_shows_the_replicates_every_pair_of_four_groups_and_its_legend(tmp_path):
    fits = fits_of(["a", "b", "Kontrolle", "c"])
    days = [replace(fit, replicate=f"day {k % 3}") for k, fit in enumerate(fits)]
    run = fitting.Run(days, {"all_pairs": True})
    panel = panels_of(run)[0]
    assert panel.get_xticklabels()[0].get_text() == "Kontrolle (3)"
    assert panel.get_xlabel() == "◇ 3 replicates"
    assert [len(line.get_xdata()) for line in panel.lines if line.get_marker() == "D"] == [3] * 4
    assert len(panel.texts) == 6
    run.save(tmp_path)
    assert "(diamonds), which are what is tested" in (tmp_path / "report.html").read_text("utf-8")
