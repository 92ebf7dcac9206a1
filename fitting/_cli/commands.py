"""The commands. Each returns its exit status, and imports what it needs only when it runs."""

import importlib.util
from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

import fitting

from .._errors import InputError
from .flags import AnyInput, Fitting, Groups, Movies, Optics, Showing, Tables, keywords
from .messages import progress, say


def fit(
    *paths: str,
    experiment: Optics | None = None,
    method: Fitting | None = None,
    groups: Groups | None = None,
    showing: Showing | None = None,
    source: AnyInput | None = None,
    tables: Tables | None = None,
    movies: Movies | None = None,
    dry_run: bool = False,
    json: bool = False,
    out: Path | None = None,
    formats: list[Literal["png", "svg", "pdf"]] | None = None,
    no_figures: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> int:
    """Fit D, t½ and the mobile fraction to FRAP tables or movies.

    ```
    jufdm fit exports/ --out results              # t½; each folder is a group
    jufdm fit exports/ --radius 1 --out results   # and D
    jufdm fit Results.csv --frame-interval 0.5    # a table with no times
    jufdm fit movie.czi --out results             # a cell, a neurite or a focus
    ```

    Args:
        paths: Files, folders or globs; - for standard input; or a results.json or project.json to
            repeat.
        dry_run: Show the groups and how each file is read, and fit nothing.
        json: Print JSON alone on standard output.
        out: Write the tables, figures and report to this folder.
        formats: Also write the figures in this format. Repeat for more.
        no_figures: With --out, write no figure files. The report still has its charts.
        jobs: Fit this many files at once, in separate processes. Default: for movies, as many as
            the cores and the memory allow.
        scheduler: Fit the files on the Dask cluster at this address.
    """
    options = keywords(experiment, method, groups, showing, source, tables, movies)
    run = fitting.fit_files(
        paths,
        dry_run=dry_run,
        out=out,
        formats=formats or (),
        figures=not no_figures,
        jobs="auto" if jobs is None else jobs,
        scheduler=scheduler,
        progress=progress,
        **options,
    )
    print(run.to_json() if json else run)
    if out is not None and not dry_run:
        say(f"The report is {out / 'report.html'}")
    failures = [result for result in (*run, *run.planned) if result.status != "ok"]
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
    from .._paper.demo import run_demo
    from .._paper.demo_report import demo_figure, demo_text
    from .._report.canvas import rendered
    from .._report.output import require_folder, write_atomically
    from .._report.ownership import require_replaceable
    from .._results import serialise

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
