"""Tables of FLIP curves, whose signal is lost under a repeated bleach."""

import json

import numpy as np
import pytest
from checks import codes

import fitting
from fitting import InputError

T, START = np.arange(120) * 2.0, 20.0
FADING = np.exp(-T / 1500)


def loss(t_half, share=0.9):
    return 1 - share * (1 - 0.5 ** ((T - START).clip(0) / t_half))


SPOT = np.where(T <= START, 1, 0.15 * loss(25))


def table(folder, **columns):
    """Any column but the times gets noise."""
    rng = np.random.default_rng(0)
    rows = [own if own is T else own + rng.normal(0, 6, len(T)) for own in columns.values()]
    path = folder / "flip.csv"
    np.savetxt(path, np.transpose(rows), delimiter=",", header=",".join(columns), comments="")
    return path


def test_the_command_gives_each_cell_its_half_time_of_loss(command, tmp_path):
    truths = [15, 20, 25, 30, 40]
    path = table(tmp_path, **{f"Mean{k}": 1000 * loss(own) for k, own in enumerate(truths, 1)})
    status, text, _ = command(
        "fit", path, "--frame-interval", 2, "--json", "--out", tmp_path / "out"
    )
    results = json.loads(text)["results"]
    assert status == 0
    assert [r["derived"]["t_half"]["value"] for r in results] == pytest.approx(truths, rel=0.04)
    shares = [r["parameters"]["mobile_fraction"]["value"] for r in results]
    assert shares == pytest.approx([0.9] * 5, abs=0.02)
    assert not any(r["warnings"] for r in results)
    assert "Under a repeated bleach (FLIP)" in (tmp_path / "out/report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "names", [("ROI1", "ROI2", "ROI3", "ROI4"), ("bleach", "nucleus", "reference", "background")]
)
def test_the_spot_the_reference_and_the_background_are_told_from_the_loss(tmp_path, names):
    columns = [100 + 900 * FADING * own for own in (SPOT, loss(25), 1.2, 0)]
    (fit,) = fitting.fit_files(table(tmp_path, time_s=T, **dict(zip(names, columns, strict=True))))
    assert fit.derived["t_half"].low < 25 < fit.derived["t_half"].high
    assert fit.parameters["mobile_fraction"].value == pytest.approx(0.9, abs=0.015)
    assert f"the spot that the FLIP bleaches: '{names[0]}'" in " ".join(fit.notes)
    assert "lost at" in repr(fit)


def test_a_loss_that_starts_with_a_lag():
    t = T - START
    y = (1.5 * 0.5 ** (t / 20) - 0.5 * 0.5 ** (3 * t / 20)) ** (t > 0)
    truth = np.interp(-0.5, -y, t)
    fit = fitting.fit_curve(t, y + np.random.default_rng(0).normal(0, 0.005, len(t)), flip=True)
    assert fit.derived["t_half"].value == pytest.approx(truth, rel=0.04)


def test_fading_is_not_taken_for_a_flip_in_silence(tmp_path):
    with pytest.raises(InputError, match="No bleach found"):
        fitting.fit_files(table(tmp_path, time_s=T, cell=1000 * np.exp(-T / 500)))
    (fit,) = fitting.fit_files(table(tmp_path, time_s=T, cell=1000 * np.exp(-T / 50)))
    assert "not fading" in fit.warnings[0].message
    # An immobile spot beside a reference that fades fast.
    faded = 1000 * np.exp(-T / 200)
    (fit,) = fitting.fit_files(
        table(tmp_path, time_s=T, ROI1=faded * (1 - 0.6 * (T > 20)), ROI2=faded)
    )
    assert codes(fit) == ["no_recovery"]


def test_the_flag_overrules_the_table(command, tmp_path):
    path = table(tmp_path, time_s=T, cell=1000 * loss(25, share=0.15))
    assert "FLIP" not in command("fit", path)[1]
    (fit,) = fitting.fit_files(path, flip=True, radius=1)
    assert fit.derived["t_half"].low < 25 < fit.derived["t_half"].high
    assert "without_D" in codes(fit)
    assert command("fit", table(tmp_path, time_s=T, cell=1000 * loss(25)), "--no-flip")[0] == 2
    with pytest.raises(InputError, match="No column loses"):
        fitting.fit_files(table(tmp_path, time_s=T, cell=1000 + 0 * T), flip=True)


def test_losses_are_averaged_with_each_other_and_not_with_recoveries():
    t, rng = T - START, np.random.default_rng(0)
    losses = fitting.fit_curves(t, loss(25) + rng.normal(0, 0.01, (3, len(t))), flip=True)
    recovery = fitting.fit_curve(t, np.where(t < 0, 1, 1 - 0.7 * 0.5 ** (t / 5)))
    assert fitting.summarise([*losses, recovery], "t_half").cells == 0
    assert "mixes FLIP with recoveries" in repr(fitting.Run([*losses, recovery]))
    group = fitting.summarise(losses, "t_half")
    (average,) = fitting.fit_averages(losses)
    assert [group.mean, average.derived["t_half"].value] == pytest.approx([25, 25], rel=0.03)
