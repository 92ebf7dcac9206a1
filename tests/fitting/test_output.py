"""The command line, and what it writes."""

import csv
import json
from pathlib import Path

import closed_forms as exact
import numpy as np
import pytest
from checks import codes, value

import fitting

T = exact.frames(80, 0.1)
HOSTILE = [
    "=cmd|' /C calc'!A0",
    "<script>document.title='x'</script>",
    "../../up",
    "$\\frac{$",
    "\x1b[2Jgone",
]


def write(path, D=1.0, radius=1.0):
    path.parent.mkdir(parents=True, exist_ok=True)
    y = exact.disc_curve(T, D, radius) + np.random.default_rng(round(10 * D)).normal(
        0, 0.002, T.size
    )
    np.savetxt(path, np.c_[T, y], delimiter=",", header="time,intensity", comments="")
    return path


@pytest.fixture
def screen(tmp_path):
    for group, values in {"wt": (1, 1.2), "ko": (2, 2.5)}.items():
        for k, D in enumerate(values):
            write(tmp_path / "data" / group / f"cell{k}.csv", D)
    return tmp_path / "data"


def strict(text):
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} in the JSON"))


def test_json_has_the_promised_keys(command, tmp_path):
    status, text, messages = command("fit", write(tmp_path / "cell3.csv"), "--radius", 1, "--json")
    document = strict(text)
    (result,) = document["results"]
    assert (status, messages, document["format"]) == (0, "", 1)
    assert (result["name"], result["status"], result["model"]) == ("cell3", "ok", "diffusion")
    D = result["parameters"]["D"]
    assert (D["low"] < D["value"] < D["high"], D["unit"]) == (True, "µm²/s")
    assert result["half_time"]["D"] == pytest.approx(2 / (8 * result["half_time"]["t_half"]))


@pytest.mark.parametrize(
    ("content", "flags", "cause"),
    [
        (None, ["--radius", 1], "no such file"),
        (b"", ["--radius", 1], "empty"),
        (bytes(range(256)) * 9, ["--radius", 1], "not a table"),
        (b"t,y\n" + b"".join(b"%d,5\n" % k for k in range(40)), ["--radius", 1], "No bleach"),
        (True, ["--model", "diffusion"], "--radius"),
        (True, ["--radius", 0], "positive"),
        (True, ["--radius=-2"], "positive"),
        (True, ["--radius", "wide"], "--radius"),
        (True, ["--radius", 1, "--fix", "D"], "NAME=VALUE"),
        (True, ["--radius", 1, "--colour", "red"], "--colour"),
    ],
)
def test_unusable_input_gets_one_line_and_status_2(command, tmp_path, content, flags, cause):
    path = tmp_path / "in.csv"
    if content is not None:
        write(path) if content is True else path.write_bytes(content)
    status, text, message = command("fit", path, *flags)
    assert (status, text, message.count("\n")) == (2, "", 1)
    assert cause in message


def test_a_batch_carries_on_and_groups_by_folder(command, screen, tmp_path):
    (screen / "wt/broken.csv").write_text("nothing here")
    out = tmp_path / "out"
    status, text, _ = command(
        "fit", screen, "--radius", 1, "--out", out, "--formats", "svg", "--formats", "pdf"
    )
    assert status == 1
    assert "broken" in text.partition("\nFailed")[2]
    run = fitting.load_run(out)
    assert [(f.name, f.group) for f in run[:2]] == [("ko/cell0", "ko"), ("ko/cell1", "ko")]
    rows = list(csv.DictReader((out / "results.csv").read_text("utf-8-sig").splitlines()))
    assert [float(r["D"]) for r in rows if r["D"]] == pytest.approx([2, 2.5, 1, 1.2], rel=0.05)
    assert len((out / "curves.csv").read_text().splitlines()) == 1 + 4 * len(T)
    assert [len(list(out.glob(f"figures/*.{kind}"))) for kind in ("png", "svg", "pdf")] == [7] * 3
    assert run.plot().axes[0].get_ylabel() == "diffusivity D (µm²/s)"
    assert "<table>" in run._repr_html_() + run[0]._repr_html_()


def test_globs_and_a_sample_sheet(tmp_path):
    write(tmp_path / "a.csv", 1, 1)
    write(tmp_path / "b.csv", 1, 2)
    (tmp_path / "sheet.csv").write_text("file;group;radius\na.csv;x;1,0\nb;y;2,0\n")
    run = fitting.fit_files(str(tmp_path / "*.csv"), sample_sheet=tmp_path / "sheet.csv")
    assert {fit.group: value(fit) for fit in run} == pytest.approx({"x": 1, "y": 1}, rel=0.05)


def test_joint_fit_from_the_command_line(command, tmp_path):
    paths = [write(tmp_path / f"{D}.csv", D) for D in (1, 1.1)]
    results = strict(command("fit", *paths, "--radius", 1, "--share", "D", "--json")[1])["results"]
    (shared,) = {result["parameters"]["D"]["value"] for result in results}
    assert 1 < shared < 1.1


def test_one_command_repeats_a_run_even_after_a_move(screen, tmp_path):
    first = fitting.fit_files(
        screen, radius=1, fix={"mobile_fraction": 0.85}, until=5, out=screen / "out"
    )
    assert list(fitting.load_run(screen / "out")) == list(first)
    assert list(fitting.fit_files(screen, **first.options)) == list(first)
    moved = screen.rename(tmp_path / "moved")
    assert list(fitting.fit_files(moved / "out/results.json")) == list(first)
    write(moved / "wt/cell0.csv", 3)
    with pytest.raises(fitting.InputError, match="has changed"):
        fitting.fit_files(moved / "out/results.json")


def test_inputs_are_never_overwritten(command, tmp_path):
    path = write(tmp_path / "results.csv")
    before = path.read_bytes()
    assert command("fit", path, "--radius", 1, "--out", tmp_path)[0] == 2
    assert command("fit", path, "--radius", 1, "--out", path)[0] == 2
    assert path.read_bytes() == before


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    path, out = write(tmp_path / "a.csv"), tmp_path / "out"
    fitting.fit_files(path, radius=1, out=out)
    before = {p: p.read_bytes() for p in out.rglob("*.*")}

    def full_disk(self, content):
        self.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full_disk)
    with pytest.raises(fitting.InputError, match="No space"):
        fitting.fit_files(path, radius=2, out=out)
    assert {p: p.read_bytes() for p in out.rglob("*.*")} == before


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    with (folder / "in.csv").open("w", newline="") as file:
        curves = [exact.disc_curve(T, 1 + k / 3) for k in range(len(HOSTILE))]
        csv.writer(file).writerows([["time", *HOSTILE], *zip(T, *curves, strict=True)])
    return folder / "out", fitting.fit_files(folder / "in.csv", radius=1, out=folder / "out")


def test_names_stay_text(hostile):
    out, run = hostile
    assert [fit.name for fit in run] == HOSTILE
    assert "\x1b" not in repr(run)
    for name in ("results.csv", "curves.csv"):
        first_cells = {
            row[0] for row in csv.reader((out / name).read_text("utf-8-sig").splitlines())
        }
        assert not any(cell.startswith("=") for cell in first_cells)
    assert {path.name for path in out.parent.iterdir()} == {"in.csv", "out"}
    assert len(list(out.glob("figures/*.png"))) == 8
    assert (out / "report.html").read_text("utf-8").count("<script") == 2


def test_no_figures(command, screen, tmp_path):
    out = tmp_path / "out"
    fitting.fit_files(screen, radius=1, out=out)
    assert command("fit", screen, "--radius", 1, "--out", out, "--no-figures")[0] == 0
    assert not list(out.glob("figures/*"))
    assert (out / "report.html").exists()
    status, _, message = command("fit", screen, "--out", out, "--no-figures", "--formats", "svg")
    assert (status, "Leave one out" in message) == (2, True)


def test_a_figure_does_not_depend_on_those_drawn_before_it(screen, tmp_path):
    first, *_, last = fitting.fit_files(screen, radius=1)
    short = fitting.fit_curve(T[:40], exact.disc_curve(T[:40], 3.0))
    fitting.Run([last]).save(tmp_path / "alone")
    fitting.Run([first, short, last]).save(tmp_path / "after")
    (alone,), (after,) = tmp_path.glob("alone/figures/001*"), tmp_path.glob("after/figures/003*")
    assert alone.read_bytes() == after.read_bytes()


def test_methods_follow_the_settings(tmp_path):
    options = {"radius": 1, "geometry": "ball", "cell_radius": 9, "fading": "fit", "bootstrap": 100}
    (fit,) = fitting.fit_files(write(tmp_path / "a.csv"), out=tmp_path / "out", **options)
    methods = (tmp_path / "out/report.html").read_text("utf-8").partition("<h2>Methods")[2]
    for phrase in ("a ball of radius 9 µm", "Fading", "100 block resamples", "uniform disc"):
        assert phrase in methods
    assert "no_convergence" not in codes(fit)


def test_simulate_is_read_back(command, tmp_path):
    truth = ["--model", "binding", "--radius", 2]
    assert (
        command("simulate", *truth, "--D", 5, "--k-on", 0.5, "--k-off", 0.3, "--out", tmp_path)[0]
        == 0
    )
    fit = fitting.Fit.from_json(command("fit", tmp_path / "curve.csv", *truth, "--json")[1])
    assert [value(fit, n) for n in ("D", "k_on", "k_off")] == pytest.approx([5, 0.5, 0.3], rel=0.01)


@pytest.mark.slow
def test_demo(command, tmp_path):
    status, text, _ = command("demo", "--json", "--out", tmp_path)
    ufdm, fdm = (result["parameters"]["D"]["value"] for result in strict(text)["results"])
    assert (status, ufdm) == (0, pytest.approx(0.1, rel=0.03))
    assert fdm > 0.2
    assert (tmp_path / "demo.png").exists()
