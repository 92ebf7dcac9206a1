"""Curves of a droplet that exchanges with its surroundings."""

import math

import condensates as exact
import numpy as np
import pytest
from checks import codes, holds, value

import fitting
from fitting import InputError

R, D = 3.0, 0.8
DROPLET = {"geometry": "droplet", "cell_radius": R}


def times(biot, frames=200):
    """Over five times the mean time in which the droplet refills."""
    return np.arange(-10, frames) * 5 * R**2 / D * (1 / 15 + 1 / (3 * biot)) / frames


def noisy(y, noise=0.005, seed=0):
    return y + np.random.default_rng(seed).normal(0, noise, np.shape(y))


def table(path, **columns):
    np.savetxt(
        path,
        np.transpose(list(columns.values())),
        delimiter=",",
        header=",".join(columns),
        comments="",
    )
    return path


@pytest.mark.parametrize("biot", [1e-3, 0.1, 1, 10, 100, 1e4])
@pytest.mark.parametrize("radius", [None, 2.5, 1.0, 0.3])
def test_curves_match_the_series(biot, radius):
    t = np.append([-1, 0], np.geomspace(1e-4, 1e5, 60))
    kappa = biot * D / R
    found = fitting.simulate(t, D=D, permeability=kappa, radius=radius, depth=1, **DROPLET)
    assert found == pytest.approx(exact.curve(t, D, kappa, R, radius, depth=1), abs=1e-3)


@pytest.mark.parametrize("biot", [0.01, 3, 300])
def test_halves_match_the_series(biot):
    t, kappa = np.append([-1, 0], np.geomspace(8e-3, 1e4, 40)), biot * D / R
    found = [
        fitting.simulate(t, D=D, permeability=kappa, profile=half, depth=1, **DROPLET)
        for half in ("half", "other-half")
    ]
    assert np.array(found) == pytest.approx(np.array(exact.halves(t, D, kappa, R, 1)), abs=1e-3)


@pytest.mark.parametrize(("biot", "radius"), [(3, None), (20, None), (0.5, 1.2), (10, 1.8)])
def test_both_are_found_from_an_exact_curve(biot, radius):
    t, kappa = times(biot, 400), biot * D / R
    result = fitting.fit_curve(
        t, exact.curve(t, D, kappa, R, radius, mobile=0.9), radius=radius, **DROPLET
    )
    found = [value(result, name) for name in ("D", "permeability", "mobile_fraction")]
    assert found == pytest.approx([D, kappa, 0.9], rel=0.01)
    assert result.derived["biot_number"].value == pytest.approx(biot, rel=0.02)
    assert ("Mixing inside is" if biot > 5 else "Exchange at the surface is") in repr(result)
    assert fitting.Fit.from_json(result.to_json()) == result


def test_pure_exchange_gives_a_limit_for_D_and_no_value():
    t = np.arange(-10, 200) * 0.5
    result = fitting.fit_curve(t, noisy(1 - 0.7 * (t >= 0) * np.exp(-0.05 * t)), **DROPLET)
    found, biot = result.parameters["D"], result.derived["biot_number"]
    assert math.isnan(found.value)
    assert (found.high, biot.low) == (math.inf, -math.inf)
    assert 0 < found.low < math.inf
    assert result.parameters["permeability"].low == pytest.approx(0.05, rel=0.01)
    assert math.isnan(result.half_time.D)
    assert "at least" in repr(result).splitlines()[0]
    assert fitting.Fit.from_json(result.to_json()) == result


def test_pure_mixing_gives_D_and_a_limit_for_the_permeability():
    t = times(1e4)
    fits = fitting.fit_curves(t, noisy(np.tile(exact.curve(t, D, 1e4, R), (20, 1))), **DROPLET)
    assert sum(math.isnan(value(fit, "permeability")) for fit in fits) >= 18
    assert [value(fit) for fit in fits] == pytest.approx([D] * 20, rel=0.06)
    assert sum(holds(fit, D) for fit in fits) >= 17
    assert all("Mixing inside is the slow step" in repr(fit) for fit in fits)


@pytest.mark.slow
def test_intervals_hold():
    t, kappa = times(5), 5 * D / R
    clean = np.tile(exact.curve(t, D, kappa, R), (200, 1))
    fits = fitting.fit_curves(t, noisy(clean, 0.003), **DROPLET)
    biots = [fit.derived["biot_number"] for fit in fits]
    held = [
        np.mean([holds(f, D) for f in fits]),
        np.mean([holds(f, kappa, "permeability") for f in fits]),
        np.mean([e.low < 5 < e.high for e in biots]),
    ]
    assert held == pytest.approx([0.955] * 3, abs=0.035)


@pytest.fixture(scope="module")
def half_bleach():
    t = times(0.5) / 2
    return t, *exact.halves(t, D, 0.5 * D / R, R, spill=0.08)


@pytest.mark.slow
def test_the_two_halves_are_fitted_jointly(half_bleach):
    t, bleached, other = half_bleach
    result = fitting.fit_curve(t, 900 * bleached, other_half=1100 * other, **DROPLET)
    assert [value(result), value(result, "permeability")] == pytest.approx(
        [D, 0.5 * D / R], rel=0.005
    )
    assert result.measured["spill"] == pytest.approx(0.08, abs=0.002)
    assert result.other_half.fitted == pytest.approx(other, abs=1e-3)
    assert (result.shared, codes(result)) == ((), [])
    assert fitting.Fit.from_json(result.to_json()) == result


@pytest.mark.parametrize(
    "names", [("bleached", "unbleached"), ("ROI1", "ROI2"), ("bleached half", "other half")]
)
def test_a_table_of_two_halves_is_known_by_its_values(half_bleach, names, tmp_path):
    t, *both = half_bleach
    fading = 1000 * np.exp(-0.002 * t)
    columns = dict(zip(names, 50 + fading * noisy(np.array(both)), strict=True))
    path = table(
        tmp_path / "a.csv", time=t, **columns, reference=50 + fading, background=50 + 0 * t
    )
    (result,) = fitting.fit_files(path, **DROPLET)
    assert "other half" in " ".join(result.notes)
    assert holds(result, D)
    assert holds(result, 0.5 * D / R, "permeability")


def test_an_unbleached_droplet_is_a_reference_and_no_half(tmp_path):
    t = times(3)
    fading = np.exp(-0.03 * t)
    bleached, other = noisy(fading * [exact.curve(t, D, D, R), 1 + 0 * t], 0.002)
    (result,) = fitting.fit_files(
        table(tmp_path / "a.csv", time=t, bleached=bleached, unbleached=other), **DROPLET
    )
    assert (result.other_half, result.settings["profile"]) == (None, "disc")
    assert holds(result, D, "permeability")


@pytest.mark.slow
def test_a_spot_divided_by_its_own_droplet(tmp_path):
    t, kappa = times(2, 400), 2 * D / R
    spot, whole = (exact.curve(t, D, kappa, R, 1.8, seen) for seen in (1.8, R))
    (result,) = fitting.fit_files(
        table(tmp_path / "a.csv", time=t, spot=spot, whole=whole), radius=1.8, **DROPLET
    )
    assert result.settings["whole_cell"]
    assert [value(result), value(result, "permeability")] == pytest.approx([D, kappa], rel=0.02)


def test_droplets_of_several_sizes_share_both(tmp_path):
    radii, kappa, t = [1.0, 2.0, 4.0, 8.0], 1.0, np.arange(-10, 300) * 0.08
    for k, r in enumerate(radii):
        table(tmp_path / f"{k}.csv", time=t, spot=noisy(exact.curve(t, D, kappa, r), seed=k))
    sheet = tmp_path / "sheet.csv"
    sheet.write_text("file,cell_radius\n" + "".join(f"{k}.csv,{r}\n" for k, r in enumerate(radii)))
    run = fitting.fit_files(
        tmp_path, geometry="droplet", sample_sheet=sheet, share=True, out=tmp_path / "out"
    )
    assert holds(run[0], D)
    assert holds(run[0], kappa, "permeability")
    expected = [r**2 / (15 * D) + r / (3 * kappa) for r in radii]
    for key in ("recovery_time", "joint_recovery_time"):
        assert [fit.measured[key] for fit in run] == pytest.approx(expected, rel=0.04)
    assert (tmp_path / "out/figures/sizes.png").exists()


@pytest.mark.slow
def test_a_plan_predicts_the_scatter():
    t, kappa = np.arange(-10, 200) * 0.04, 5 * D / R
    found = fitting.plan(
        frames=200, frame_interval=0.04, noise=0.002, D=D, permeability=kappa, **DROPLET
    )
    clean = np.tile(exact.curve(t, D, kappa, R), (200, 1))
    fits = fitting.fit_curves(t, noisy(clean, 0.002), **DROPLET)
    for name in found.targets:
        scatter = np.std(np.log([value(f, name) for f in fits]))
        assert found.relative_error[name] == pytest.approx(scatter, rel=0.15)
    assert found.targets == ("D", "permeability")
    assert {design.radius for design in found.recommendations} == {R}


@pytest.mark.slow
def test_the_radius_scales_D_by_its_square_and_the_permeability_by_itself():
    t = times(5)
    result = fitting.fit_curve(t, noisy(exact.curve(t, D, 5 * D / R, R), 0.001), **DROPLET)
    for name, power in (("D", 2), ("permeability", 1)):
        exponents = fitting.input_sensitivity(result, name).exponents
        assert (exponents["cell_radius"], exponents["radius"]) == pytest.approx(
            (power, 0), abs=0.01
        )


@pytest.mark.slow
def test_other_kinetics_work_in_a_droplet():
    """Binding that is fast slows both mixing and exchange by the same factor."""
    t = times(3) * 4
    bound = fitting.simulate(
        t, model="binding", D=D, permeability=D, k_on=3e3, k_off=1e3, **DROPLET
    )
    assert bound == pytest.approx(exact.curve(t, D / 4, D / 4, R), abs=1e-3)
    assert fitting.fit_curve(t, noisy(bound, 0.002), model="auto", **DROPLET).model == "diffusion"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"geometry": "droplet"}, "--cell-radius"),
        (DROPLET | {"radius": 2.9}, "leave out radius"),
        (DROPLET | {"solver": "scan"}, "by its modes"),
        (DROPLET | {"whole_cell": True}, "own signal"),
        (DROPLET | {"profile": "other-half"}, "both curves"),
        ({"radius": 1, "profile": "half"}, "--geometry droplet"),
    ],
)
def test_unusable_settings(options, cause):
    t = times(3)
    with pytest.raises(InputError, match=cause):
        fitting.fit_curve(t, exact.curve(t, D, D, R), **options)
