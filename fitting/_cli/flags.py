"""The flags, in groups that the commands share. None stands for "not given"."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from .._choices import KINETIC_MODELS, Geometry, Normalisation, Scheme, Solver, Symmetry
from .._errors import InputError

_MODELS = (
    f"{', '.join(KINETIC_MODELS)}, auto, sites, or a scheme.toml of species and arrows. Default: "
    "t½ is measured with no model, and a radius adds D. auto ranks the mechanisms, and sites is "
    "for a movie of molecules that bind where it is bright."
)


@Parameter(name="*", group="Experiment (µm and seconds)")
@dataclass(kw_only=True)
class Optics:
    radius: float | None = None
    "The nominal bleach radius r_n, over which a curve was averaged. A curve needs it for D."
    effective_radius: float | None = None
    "r_e, the 1/e² radius of the first post-bleach profile."
    profile: str | None = None
    "disc, gaussian (default with r_e), axelrod, half (a droplet), or a table of radius, intensity."
    geometry: Geometry | None = None
    "Where the molecules move. A droplet also exchanges with its surroundings. Default: plane."
    cell_radius: float | None = None
    "The radius of the compartment; for a line, its half length. Default: unbounded."
    model: Annotated[str | None, Parameter(help=_MODELS)] = None
    delay: float | None = None
    "The time from the bleach to the first frame after it."
    fading: str | None = None
    "The rate at which imaging fades the signal in 1/s, or fit."
    photoactivation: bool | None = None
    "The spot was switched on and decays."
    whole_cell: Annotated[bool | None, Parameter(negative="--no-whole-cell")] = None
    "The curve is divided by the whole compartment's signal."
    fix: list[str] | None = None
    "Hold a parameter, as in mobile_fraction=1. Repeat for more."


@Parameter(name="*", group="Fit")
@dataclass(kw_only=True)
class Fitting:
    solver: Solver | None = None
    """Default: modal. scan checks that by time steps. A curve's gradient then passes through them,
    while a movie only reads the rates of its modes from them."""
    scheme: Scheme | None = None
    "Default: ufdm. fdm leaves out the flux across, for comparison."
    until: float | None = None
    "Fit only this many seconds after the bleach."
    at: float | None = None
    "The time in seconds of the share regained. Default: the last tenth of the recording."
    baseline: float | None = None
    "The signal before the bleach, for a curve with no frames from then."
    bounds: list[str] | None = None
    "Bound a parameter, as in D=0.1:10 or mobile_fraction=:1. Repeat for more."
    uncertainty: list[str] | None = None
    "One standard deviation of a length, as in radius=0.05. Widens the intervals."
    share: list[str] | None = None
    "Fit all curves or movies jointly with these parameters in common, as in D,k_on,k_off."
    bootstrap: int | None = None
    "The number of resamples for a second set of intervals."
    seed: int | None = None
    "Seeds the bootstrap."


@Parameter(name="*", group="Groups")
@dataclass(kw_only=True)
class Groups:
    average: bool | None = None
    "Also fit each group's mean curve, with an interval from resampling its cells."
    control: str | None = None
    "The group to compare the others with. Default: one named like a control, else the first."
    paired: Annotated[bool | None, Parameter(negative="--no-paired")] = None
    "Whether a replicate of one name is the same day or dish in every group. Default: it is."
    exclude: list[str] | None = None
    "Leave a curve or a file out of the statistics, by its name. Repeat for more."


@Parameter(name="*", group="Figures and exported curves")
@dataclass(kw_only=True)
class Showing:
    normalise: Normalisation | None = None
    """Default: double. single is not divided by the reference, and full-scale runs from 0 at the
    bleach to 1. It changes no fitted value."""
    spread: Literal["sd", "sem"] | None = None
    "What the bands and bars show. Default: sd."
    order: list[str] | None = None
    "A group to show first. Repeat for more."
    colours: list[str] | None = None
    "A group's colour, as in wt=#0072B2. Repeat for more."
    figure_width: float | None = None
    "Of the summary figure, in mm. Default: 183, which is two columns of a journal. One is 89."
    figure_height: float | None = None
    "Of that figure, in mm."


@Parameter(name="*", group="Input")
@dataclass(kw_only=True)
class AnyInput:
    frame_interval: float | None = None
    "Seconds between frames, for input without times."
    times: Annotated[str | None, Parameter(allow_leading_hyphen=True)] = None
    "One time for each frame of the input: a file, or a comma-separated list."
    time_unit: Literal["us", "ms", "s", "min", "h"] | None = None
    "The unit of the times, if the file does not say."
    bleach_frame: int | None = None
    "The first frame after the bleach, counted from 1."
    offset: float | None = None
    "The camera's dark level."
    sample_sheet: str | None = None
    "A table that gives each file or curve its group, radius and so on."
    ignore: list[str] | None = None
    "A file in the folders that is not to be read. Repeat for more."


@Parameter(name="*", group="Tables (columns by name, or by number from 1)")
@dataclass(kw_only=True)
class Tables:
    time_column: str | None = None
    "The column of times."
    columns: list[str] | None = None
    "The bleached regions, between commas."
    reference: str | None = None
    "The reference region, or none."
    background: str | None = None
    "The background, or none."
    skip_frames: int | None = None
    "Drop this many of the first frames, which fade fastest."
    id_column: str | None = None
    "In a long table, the column that says which curve a row is of."
    series_in: Literal["columns", "rows"] | None = None
    "Which way each series runs."
    sheet: str | None = None
    "Read only this sheet of a workbook."
    delimiter: str | None = None
    "The character between cells; also tab or space."
    decimal: Literal[".", ","] | None = None
    "The decimal mark."
    encoding: str | None = None
    "The text encoding, such as cp1252."
    profiles: bool | None = None
    "The table holds line or radial profiles: a position, and then a column for each frame."
    flip: Annotated[bool | None, Parameter(negative="--no-flip")] = None
    "The curves lose their signal under a repeated bleach. Default: as the table shows."


@Parameter(name="*", group="Movies")
@dataclass(kw_only=True)
class Movies:
    symmetry: Symmetry | None = None
    "radial fits rings, and none the cell's own shape. Default: auto, which chooses."
    pixel_size: float | None = None
    "The width of a pixel in µm."
    pre_bleach: str | None = None
    "A separate image from before the bleach."
    channel: int | None = None
    "The channel, counted from 1."
    plane: int | None = None
    "The focal plane, counted from 1."
    sum_planes: bool | None = None
    "Add up the focal planes, which keeps a body that leaves one of them."
    roi: list[str] | None = None
    "An ImageJ .roi or .zip file with regions named spot, cell, reference or background."


def keywords(*groups: Any) -> dict[str, Any]:
    """The flags that were given, as the keyword arguments of the Python call."""
    given = {k: v for group in groups if group for k, v in vars(group).items() if v is not None}
    for name in given.keys() & {"fix", "bounds", "uncertainty", "values", "share", "columns"}:
        given[name] = [item.strip() for text in given[name] for item in text.split(",")]
    for name in given.keys() & {"fix", "bounds", "uncertainty", "values"}:
        given[name] = dict(_assignment(name, item) for item in given[name])
    if "colours" in given:
        given["colours"] = dict(text.rpartition("=")[::2] for text in given["colours"])
    values = given.pop("values", {})
    return given | values


def _assignment(flag: str, text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    name = name.strip().replace("-", "_")
    try:
        if flag != "bounds":
            return name, float(value)
        low, high = (float(end) if end.strip() else None for end in value.split(":"))
    except ValueError:
        form = "NAME=LOW:HIGH" if flag == "bounds" else "NAME=VALUE"
        raise InputError(f"--{flag} takes {form}, but got {text!r}.") from None
    return name, (low, high)
