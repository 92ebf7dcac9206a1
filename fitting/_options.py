"""Every option of a fit, declared once.

The flags, the headings of a sample sheet and the settings of a project follow from this. A test
holds the public signatures, the page's questions and the cache's key to it.
"""

from typing import Any, Literal, NamedTuple

from ._choices import KINETIC_MODELS, Geometry, Normalisation, Scheme, Solver, Symmetry, Test

Stage = Literal["reading", "fitting", "showing"]


class Option(NamedTuple):
    """A keyword of `fit_files`, and the flag of the same name. Lengths are in µm, and times in s.

    Attributes:
        kind: The type of what the command takes.
        only_for: The kind of input without which it has no effect.
        heading: Its column in a sample sheet, if each file can have its own. A bare word such as
            "channel" would more often head a user's own remarks.
        stage: If a project can set it for all files, the first step that it changes.
        names_files: Whether its value is a path, or a list of them.
        can_be_denied: Whether its default may be yes, so that it needs a flag with --no-.
    """

    name: str
    kind: Any
    help: str
    only_for: Literal["table", "movie"] | None = None
    heading: str | None = None
    stage: Stage | None = None
    names_files: bool = False
    can_be_denied: bool = False

    @property
    def is_list(self) -> bool:
        return bool(self.kind == list[str])


_MODELS = (
    f"exponential, {', '.join(KINETIC_MODELS)}, auto, sites, or a scheme.toml of species and "
    "arrows. Default: t½ is measured with no model, and a radius adds D. exponential, also called "
    "reaction, and double-exponential are the conventional fits. auto ranks the mechanisms, and "
    "sites is for a movie of molecules that bind where it is bright."
)

EXPERIMENT = (
    Option(
        "radius",
        float,
        "The radius r_n of the bleached spot in µm, over which a curve was averaged. A table needs "
        "it for D.",
    ),
    Option("effective_radius", float, "r_e, the 1/e² radius of the first post-bleach profile."),
    Option(
        "profile",
        str,
        "disc, gaussian (default with r_e), axelrod, half (a droplet), or a table of radius, "
        "intensity.",
    ),
    Option(
        "geometry",
        Geometry,
        "Where the molecules move. A droplet also exchanges with its surroundings. Default: plane.",
        heading="sample_geometry",
    ),
    Option(
        "cell_radius",
        float,
        "The radius of the compartment; for a line, its half length. Default: unbounded.",
    ),
    Option("model", str, _MODELS, stage="fitting"),
    Option(
        "delay", float, "The time from the bleach to the first frame after it.", stage="fitting"
    ),
    Option(
        "fading", str, "The rate at which imaging fades the signal in 1/s, or fit.", stage="fitting"
    ),
    Option("photoactivation", bool, "The spot was switched on and decays.", stage="reading"),
    Option(
        "whole_cell",
        bool,
        "The curve is divided by the whole compartment's signal.",
        can_be_denied=True,
    ),
    Option(
        "fix",
        list[str],
        "Hold a parameter, as in mobile_fraction=1. Repeat for more.",
        stage="fitting",
    ),
)

FIT = (
    Option(
        "solver",
        Solver,
        "Default: modal. scan checks that by time steps. A curve's gradient then passes through "
        "them, while a movie only reads the rates of its modes from them.",
    ),
    Option("scheme", Scheme, "Default: ufdm. fdm leaves out the flux across, for comparison."),
    Option("until", float, "Fit only this many seconds after the bleach.", stage="fitting"),
    Option(
        "at",
        float,
        "The time in seconds of the share regained. Default: the last tenth of the recording.",
        stage="fitting",
    ),
    Option(
        "baseline",
        float,
        "The signal before the bleach, for a curve with no frames from then.",
        stage="fitting",
    ),
    Option(
        "bounds",
        list[str],
        "Bound a parameter, as in D=0.1:10 or mobile_fraction=:1. Repeat for more.",
    ),
    Option(
        "uncertainty",
        list[str],
        "One standard deviation of a length, as in radius=0.05. Widens the intervals.",
    ),
    Option(
        "share",
        list[str],
        "Fit all curves or movies jointly with these parameters in common, as in D,k_on,k_off.",
        stage="fitting",
    ),
    Option("bootstrap", int, "The number of resamples for a second set of intervals."),
    Option("seed", int, "Seeds the bootstrap."),
)

GROUPS = (
    Option(
        "group_by",
        list[str],
        "The label that makes the groups, or none. Repeat for two factors. Default: every label "
        "that does more than count. --dry-run lists them.",
        stage="fitting",
    ),
    Option(
        "replicate_by",
        list[str],
        "The label of the days or dishes, each of which then counts once.",
        stage="fitting",
    ),
    Option(
        "only",
        list[str],
        "Fit only the curves with this label, as in region=Focus. Repeat for more.",
        stage="fitting",
    ),
    Option(
        "average",
        bool,
        "Also fit each group's mean curve, with an interval from resampling its cells.",
        stage="fitting",
    ),
    Option(
        "control",
        str,
        "The group to compare the others with. Default: one named like a control, else the first "
        "by name.",
        stage="showing",
    ),
    Option(
        "paired",
        bool,
        "Whether a replicate of one name is the same day or dish in every group. Default: it is.",
        stage="showing",
        can_be_denied=True,
    ),
    Option(
        "test",
        Test,
        "Between groups. Default: welch. student takes their spreads for equal, and rank is the "
        "test of Mann and Whitney.",
        stage="showing",
    ),
    Option(
        "all_pairs",
        bool,
        "Compare every pair of groups, and not only each with the control.",
        stage="showing",
    ),
    Option(
        "exclude",
        list[str],
        "Leave a curve or a file out of the statistics, by its name. Repeat for more.",
    ),
)

SHOWING = (
    Option(
        "normalise",
        Normalisation,
        "Default: double. single is not divided by the reference, and full-scale runs from 0 at "
        "the bleach to 1. It changes no fitted value.",
        stage="showing",
    ),
    Option(
        "spread",
        Literal["sd", "sem"],
        "What the bands and bars show. Default: sd.",
        stage="showing",
    ),
    Option(
        "panels",
        list[str],
        "A parameter to show in the summary figure, such as k_off. Repeat for more.",
        stage="showing",
    ),
    Option(
        "panel_axis",
        Literal["auto", "linear", "log"],
        "The scale of those panels. Default: log for values that span over 30-fold.",
        stage="showing",
    ),
    Option("order", list[str], "A group to show first. Repeat for more.", stage="showing"),
    Option(
        "colours",
        list[str],
        "A group's colour, as in wt=#0072B2. Repeat for more.",
        stage="showing",
    ),
    Option(
        "figure_width",
        float,
        "Of the summary figure, in mm. Default: 183, which is two columns of a journal. One is 89.",
        stage="showing",
    ),
    Option("figure_height", float, "Of that figure, in mm.", stage="showing"),
)

INPUT = (
    Option("frame_interval", float, "Seconds between frames, for input without times."),
    Option(
        "times",
        str,
        "One time for each frame of the input: a file, or a comma-separated list.",
        heading="times_file",
        names_files=True,
    ),
    Option(
        "time_unit",
        Literal["us", "ms", "s", "min", "h"],
        "The unit of the times, if the file does not say.",
        heading="time_unit",
    ),
    Option(
        "bleach_frame",
        int,
        "The first frame after the bleach, counted from 1.",
        heading="bleach_frame",
    ),
    Option("offset", float, "The camera's dark level.", heading="dark_level"),
    Option(
        "sample_sheet",
        str,
        "A table that gives each file or curve its group, radius and so on.",
        names_files=True,
    ),
    Option(
        "ignore",
        list[str],
        "A file in the folders that is not to be read. Repeat for more.",
        names_files=True,
    ),
)

TABLES = (
    Option("time_column", str, "The column of times.", only_for="table", heading="time_column"),
    Option(
        "columns",
        list[str],
        "The bleached regions, between commas.",
        only_for="table",
        heading="bleached_columns",
    ),
    Option(
        "reference",
        str,
        "The reference region, or none.",
        only_for="table",
        heading="reference_column",
    ),
    Option(
        "background", str, "The background, or none.", only_for="table", heading="background_column"
    ),
    Option(
        "skip_frames",
        int,
        "Drop this many of the first frames, which fade fastest.",
        only_for="table",
        heading="skip_frames",
        stage="reading",
    ),
    Option(
        "id_column",
        str,
        "In a long table, the column that says which curve a row is of.",
        only_for="table",
        heading="id_column",
    ),
    Option(
        "series_in",
        Literal["columns", "rows"],
        "Which way each series runs.",
        only_for="table",
        heading="series_in",
    ),
    Option("sheet", str, "Read only this sheet of a workbook.", only_for="table"),
    Option(
        "delimiter",
        str,
        "The character between cells; also tab or space.",
        only_for="table",
        heading="delimiter",
    ),
    Option(
        "decimal", Literal[".", ","], "The decimal mark.", only_for="table", heading="decimal_mark"
    ),
    Option("encoding", str, "The text encoding, such as cp1252.", heading="text_encoding"),
    Option(
        "profiles",
        bool,
        "The table holds line or radial profiles: a position, and then a column for each frame.",
        only_for="table",
        stage="reading",
    ),
    Option(
        "flip",
        bool,
        "The curves lose their signal under a repeated bleach. Default: as the table shows.",
        stage="reading",
        can_be_denied=True,
    ),
)

MOVIES = (
    Option(
        "symmetry",
        Symmetry,
        "radial fits rings, and none the cell's own shape. Default: auto, which chooses.",
        only_for="movie",
        stage="reading",
    ),
    Option("pixel_size", float, "The width of a pixel in µm, if the file does not say."),
    Option(
        "pre_bleach",
        str,
        "A separate image from before the bleach.",
        only_for="movie",
        heading="pre_bleach_file",
        names_files=True,
    ),
    Option(
        "channel", int, "The channel, counted from 1.", only_for="movie", heading="movie_channel"
    ),
    Option(
        "plane", int, "The focal plane, counted from 1.", only_for="movie", heading="movie_plane"
    ),
    Option(
        "sum_planes",
        bool,
        "Add up the focal planes, which keeps a body that leaves one of them.",
        only_for="movie",
        heading="sum_planes",
    ),
    Option(
        "line_scan",
        bool,
        "Each row of the image is a time. It crosses a spot, or with --geometry line a thread.",
        only_for="movie",
        heading="line_scan",
    ),
    Option(
        "roi",
        list[str],
        "An ImageJ .roi or .zip file with regions named spot, cell, reference or background.",
        only_for="movie",
        heading="roi_file",
        names_files=True,
    ),
)

OPTIONS = {
    option.name: option
    for topic in (EXPERIMENT, FIT, GROUPS, SHOWING, INPUT, TABLES, MOVIES)
    for option in topic
}


def options_at(stage: Stage) -> tuple[str, ...]:
    return tuple(name for name, option in OPTIONS.items() if option.stage == stage)
