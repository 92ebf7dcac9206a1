"""report.html, in a real browser."""

import re
from dataclasses import replace

import closed_forms as exact
import numpy as np
import pytest

import fitting
from fitting._report.chart import shown_points
from fitting._results import catalogue

T = exact.frames(80, 0.1)
MARKUP = "</script><img src=x onerror=alert(1)>"
TRUE_D = {"cell 10": 2.0, "cell 9": 0.5, MARKUP: 1.0, "slow": 0.004, "cell 2": 12.0}


@pytest.fixture(scope="module")
def fits():
    rng = np.random.default_rng(0)
    curves = {name: rng.normal(exact.disc_curve(T, D), 0.003) for name, D in TRUE_D.items()}
    found = fitting.fit_curves(T, curves, radius=1)
    return [replace(fit, group=[MARKUP, "wt"][k % 2]) for k, fit in enumerate(found)]


def opened(page, fits, folder):
    fitting.Run(fits).save(folder, figures=False)
    page.goto((folder / "report.html").as_uri())


def names(page):
    return page.locator("tbody[data-fit]:visible > tr:first-child button").all_text_contents()


def dots(row):
    """Where the data of an open curve are drawn, in pixels."""
    path = row.locator("svg").first.locator("path[stroke-linecap]").get_attribute("d")
    return np.array(re.findall(r"M([\d.]+),([\d.]+)", path), float).T


def test_groups_come_first_and_names_stay_text(page, fits, tmp_path):
    opened(page, fits, tmp_path)
    assert page.locator("h2").all_text_contents() == [
        "Design",
        "Groups",
        "Warnings",
        "Curves",
        "Methods",
    ]
    assert page.locator("[data-chart] svg").count() == 6
    assert f"{MARKUP} (n = 3)" in page.locator("[data-chart=means]").inner_text()
    assert names(page) == list(TRUE_D)
    page.get_by_text("Open all").click()
    assert page.locator("img").count() == 0


def test_the_table_sorts_and_filters(page, fits, tmp_path):
    opened(page, fits, tmp_path)
    page.get_by_role("button", name="curve", exact=True).click()
    assert [name for name in names(page) if "cell" in name] == ["cell 2", "cell 9", "cell 10"]
    for order in (1, -1):
        page.get_by_role("button", name="D (µm²/s)").click()
        by_D = [name for name in names(page) if name != "slow"]
        assert by_D == ["cell 9", MARKUP, "cell 10", "cell 2"][::order]
    page.get_by_label("Filter").fill("WT cell")
    assert names(page) == ["cell 9"]
    page.get_by_label("Filter").fill("")
    page.get_by_label("Only those with warnings").check()
    assert set(names(page)) == {fit.name for fit in fits if fit.warnings} >= {"slow"}


def test_a_curve_is_drawn_on_demand_on_either_time_axis(page, fits, tmp_path):
    opened(page, fits, tmp_path)
    row, curve = page.locator("tbody[data-fit='1']"), fits[1].curve
    assert row.locator("svg").count() == 0
    row.get_by_role("button").click()
    x, y = dots(row)
    assert np.corrcoef(x, curve.times)[0, 1] > 0.99999
    assert np.corrcoef(y, curve.observed)[0, 1] < -0.99999
    page.get_by_label("Log time axis").check()
    assert np.corrcoef(dots(row)[0], np.log(curve.times[curve.times > 0]))[0, 1] > 0.99999


def test_it_prints_its_charts_and_remedies(page, fits, tmp_path):
    opened(page, fits, tmp_path)
    page.get_by_text("Open all").click()
    page.set_viewport_size({"width": 720, "height": 1000})
    page.emulate_media(media="print")
    assert page.evaluate("document.documentElement.scrollWidth") <= 720
    assert page.locator("svg:visible").count() >= 4 + len(fits)
    assert not page.get_by_label("Filter").is_visible()
    for warning in (w for fit in fits for w in fit.warnings):
        assert f"What to do: {warning.remedy}" in page.inner_text("body")


def test_every_warning_says_what_to_do():
    assert [e.code for e in catalogue.ENTRIES if not e.remedy] == ["bad_input"]


@pytest.mark.slow
def test_two_thousand_curves_open_and_scroll(page, fits, tmp_path):
    opened(page, [replace(fits[k % 3], name=f"cell {k}") for k in range(2000)], tmp_path)
    last = page.locator("tbody[data-fit='1999']")
    last.get_by_role("button").click()
    assert page.evaluate("scrollY") > 2000 * 20
    assert len(dots(last)[0]) == len(T)


@pytest.mark.parametrize("before", [0, 10, 3000])
def test_a_long_curve_is_thinned_but_for_the_frames_about_the_bleach(before):
    frames = np.arange(-before, 5000)
    shown = frames[shown_points(frames * 0.01)]
    assert len(shown) <= 600
    assert {-before, *range(20), 4999} <= set(shown)
