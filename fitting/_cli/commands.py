"""The commands. Each returns its exit status."""

import importlib.util
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from cyclopts import Parameter

import fitting

from .._errors import InputError, number
from .._models.kinetic_model import KineticModel
from .._models.kinetics import DIFFUSION
from .._paper.demo import run_demo
from .._paper.demo_report import demo_figure, demo_text
from .._report import sheets
from .._report.canvas import rendered
from .._report.output import require_folder, write_atomically
from .._report.ownership import require_replaceable
from .._report.phrases import printable
from .._results import serialise
from .._settings import checked_model, models_of
from .flags import AnyInput, Fitting, Groups, Movies, Optics, Showing, Tables, Truth, keywords

# A simulated curve lasts this many of its time constants, and so nearly finishes.
_TIME_CONSTANTS = 5
# The noise of a second column must not be that of the first under the next seed.
_SEEDS_APART = 2**32


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def progress(items: Iterable[Any], total: int, description: str) -> Iterable[Any]:
    """A bar on a terminal, and a line now and then in a log."""
    if total > 1 and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import track

        yield from track(items, description, total, console=Console(stderr=True), transient=True)
        return
    for done, item in enumerate(items, 1):
        yield item
        if total > 1 and (done == total or done % max(total // 10, 5) == 0):
            say(f"{description}: {done} of {total}")


def fit(
    *paths: str,
    experiment: Optics | None = None,
    method: Fitting | None = None,
    groups: Groups | None = None,
    showing: Showing | None = None,
    source: AnyInput | None = None,
    tables: Tables | None = None,
    movies: Movies | None = None,
    json: bool = False,
    out: Path | None = None,
    formats: list[Literal["png", "svg", "pdf"]] | None = None,
    no_figures: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
) -> int:
    """Fit D, t½ and the mobile fraction to FRAP tables or movies.

    ```
    jufdm fit exports/ --out results              # t½, with a group for each folder
    jufdm fit exports/ --radius 1 --out results   # and D
    jufdm fit Results.csv --frame-interval 0.5    # a table with no times
    jufdm fit movie.czi --out results             # a cell, a neurite or a focus
    ```

    Most people need only these five flags:

    - `--out`: the folder for the report, the figures and the tables
    - `--radius`: of the bleached spot in µm. A table needs it for D
    - `--frame-interval`: seconds between frames, if the file does not say
    - `--pixel-size`: in µm, if a movie does not say
    - `--control`: the group that the others are compared with

    Args:
        paths: Files, folders or globs; - for standard input; or a results.json or project.json to
            repeat.
        json: Print JSON alone on standard output.
        out: Write the tables, figures and report to this folder.
        formats: Also write the figures in this format. Repeat for more.
        no_figures: With --out, write no figure files. The report still has its charts.
        jobs: Fit this many files at once, in separate processes.
        scheduler: Fit the files on the Dask cluster at this address.
    """
    options = keywords(experiment, method, groups, showing, source, tables, movies)
    run = fitting.fit_files(
        paths,
        out=out,
        formats=formats or (),
        figures=not no_figures,
        jobs=jobs,
        scheduler=scheduler,
        progress=progress,
        **options,
    )
    print(run.to_json() if json else run)
    if out is not None:
        say(f"The report is {out / 'report.html'}")
    failures = [result for result in run if result.status != "ok"]
    for result in failures:
        if json:
            say(f"Failed: {result.name}: {result.warnings[0].message}")
    return 1 if failures else 0


def app(
    folder: Path | None = None,
    /,
    *,
    projects: Path | None = None,
    port: int = 0,
    no_browser: bool = False,
) -> int:
    """Open a page on this computer: check files, fit them, judge the cells, and make a figure.

    Args:
        folder: Your data, which are opened where they lie and never changed; or a download of
            the page. Default: a list of your projects, and a place to drop files.
        projects: Where the work is kept. Default: your system's folder for such data.
        port: The port to listen on. Default: any free one.
        no_browser: Only print the page's address.
    """
    if importlib.util.find_spec("nicegui") is None:
        raise InputError(
            'The page needs more packages. In jufdm\'s folder, run: pip install ".[app]"'
        )
    from .._app.server import serve

    serve(folder, projects, port, opens_browser=not no_browser)
    return 0


def demo(
    *, noise: float = 0.005, seed: int = 0, json: bool = False, out: Path = Path("jufdm-demo")
) -> int:
    """Simulate the paper's FRAP experiment in 2D, and fit it in 1D. Needs no input.

    Args:
        noise: The standard deviation of the added noise.
        seed: Seeds the noise.
        json: Print JSON alone on standard output.
        out: The folder for the figure.
    """
    require_folder(out)
    require_replaceable([out / "demo.png"], known=[Path("jufdm-demo", "demo.png")])
    say("Simulating and fitting; most of the wait is compilation.")
    true_D, *fits = run_demo(noise, seed)
    print(serialise.dumps({"true_D": true_D, "results": fits}) if json else demo_text(true_D, fits))
    if any(fit.status != "ok" for fit in fits):
        say("A fit failed: lower --noise.")
        return 1
    write_atomically(out / "demo.png", rendered(demo_figure(true_D, fits)))
    say(f"The figure is {out / 'demo.png'}")
    return 0


def simulate(
    *,
    truth: Truth | None = None,
    experiment: Optics | None = None,
    frames: int = 200,
    frame_interval: float | None = None,
    pre_bleach_frames: int = 10,
    noise: float = 0.0,
    seed: int = 0,
    out: Path | None = None,
) -> int:
    """Write a recovery curve that `jufdm fit` reads back. D and the radius default to 1.

    A droplet is bleached whole unless it is given a radius, or the profile half.

    Args:
        frames: The number of frames after the bleach.
        frame_interval: Seconds between frames. The default suits D and the radius.
        pre_bleach_frames: The number before it.
        noise: The standard deviation of the added noise.
        seed: Seeds the noise.
        out: A file, or a folder for curve.csv. Default: standard output.
    """
    options = keywords(truth, experiment)
    is_droplet = options.get("geometry") == "droplet"
    options.setdefault("radius", options.get("cell_radius", 1.0) if is_droplet else 1.0)
    model = models_of(checked_model(options.get("model", DIFFUSION)))[0]
    if "D" in model._units:
        options.setdefault("D", 1.0)
    if frame_interval is None:
        duration = _TIME_CONSTANTS * _slowest_time(options, model)
        frame_interval = float(f"{duration / number('frames', frames):.1g}")
    if not (0 < frames <= 10**6 and 0 <= pre_bleach_frames <= 10**6):
        raise InputError("--frames must be from 1, and --pre-bleach-frames from 0, to a million.")
    t = np.arange(-pre_bleach_frames, frames) * number("frame_interval", frame_interval)
    curves = {"intensity": options}
    if options.get("profile") == "half":
        curves = {"bleached_half": options, "other_half": options | {"profile": "other-half"}}
    columns = [
        fitting.simulate(t, noise=noise, seed=seed + k * _SEEDS_APART, **own)
        for k, own in enumerate(curves.values())
    ]
    content = sheets.as_csv(["time_s", *curves], zip(t, *columns, strict=True))
    if out is None:
        sys.stdout.write(content.decode())
    else:
        out = out / "curve.csv" if out.is_dir() or not out.suffix else out
        require_replaceable([out], kind="curve.csv")
        write_atomically(out, content)
        say(f"The curve is {out}")
    return 0


def _slowest_time(options: dict[str, Any], model: KineticModel) -> float:
    """About the seconds that diffusion, unbinding or exchange takes to refill the spot."""
    radius = number("radius", options["radius"])
    area = radius**2 + (options.get("effective_radius") or radius) ** 2
    scales = {"D": area, "k_off": 1.0, "permeability": options.get("cell_radius", 1.0) / 3}
    if isinstance(model, fitting.Network):
        scales |= {p.name: area if p._length_power else 1.0 for p in model.parameters}
    return max(
        (scale / number(n, options[n]) for n, scale in scales.items() if n in options), default=1
    )


def plan(
    *,
    truth: Truth | None = None,
    experiment: Optics | None = None,
    frames: int = 200,
    frame_interval: float,
    noise: float = 0.02,
    pre_bleach_frames: int = 10,
    targets: list[str] | None = None,
    min_interval: float | None = None,
    max_duration: float | None = None,
    min_radius: float | None = None,
    max_radius: float | None = None,
    json: bool = False,
    out: Path | None = None,
) -> int:
    """Predict the precision of an experiment, and recommend a better one.

    Args:
        frames: The number of frames after the bleach.
        frame_interval: Seconds between them.
        noise: The standard deviation of one frame, where the pre-bleach signal is 1.
        pre_bleach_frames: The number before the bleach.
        targets: A parameter to determine best. Default: D, or the binding rates.
        min_interval: The shortest time between frames. Default: a tenth of the plan's.
        max_duration: The longest recording. Default: ten times the plan's.
        min_radius: The smallest spot. Default: half the plan's.
        max_radius: The largest spot. Default: twice the plan's.
        json: Print JSON alone on standard output.
        out: Write the plan, its figure and each design's times to this folder.
    """
    found = fitting.plan(
        frames=frames,
        frame_interval=frame_interval,
        noise=noise,
        pre_bleach_frames=pre_bleach_frames,
        targets=targets or (),
        min_interval=min_interval,
        max_duration=max_duration,
        min_radius=min_radius,
        max_radius=max_radius,
        **keywords(truth, experiment),
    )
    if out is not None:
        found.save(out)
        say(f"The plan is in {out}")
    print(found.to_json() if json else found)
    return 0


def paper(
    *,
    only: Annotated[list[str] | None, Parameter(consume_multiple=True)] = None,
    full: bool = False,
    json: bool = False,
    out: Path = Path("jufdm-paper"),
) -> int:
    """Recompute the figures and tables of the paper, and check its claims.

    Args:
        only: The items to do, such as fig2 figS4 tableS1. Default: all.
        full: Use the paper's own sweeps and sub-steps, which takes far longer.
        json: Print JSON alone on standard output.
        out: The folder for the figures and tables.
    """
    names = [name for text in only or () for name in text.split(",")]
    found = fitting.reproduce_paper(out, only=names, full=full, progress=progress)
    print(found.to_json() if json else found)
    say(f"The figures and tables are in {out}")
    return 0
