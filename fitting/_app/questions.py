"""Each option as the page asks for it: in plain words, and with its unit."""

import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, NamedTuple

from nicegui import ui

from .._models.kinetics import BUILT_IN
from .._read.sample_sheet import LABELS
from .number_fields import number_field


class Question(NamedTuple):
    """`answer` is its kind, or the words for each value that it may have."""

    label: str
    answer: Literal["amount", "level", "count", "text", "yes"] | Mapping[Any, str]
    hint: str = ""


_GEOMETRIES = {
    "plane": "A flat cell or membrane",
    "droplet": "A droplet that exchanges",
    "ball": "A volume, in 3D",
    "sphere": "The surface of a round cell",
    "line": "A tube, or a bleached strip",
}
_USUAL_NAMES = {
    "diffusion": "Diffusion",
    "reaction": "Single exponential",
    "double-exponential": "Double exponential",
    "binding": "Diffusion and binding",
    "two-component": "Two diffusing species",
    "anomalous": "Anomalous diffusion",
}
MODELS = {
    **_USUAL_NAMES,
    **{name: own.description for name, own in BUILT_IN.items() if name not in _USUAL_NAMES},
    "sites": "Binding where a movie is bright",
    "auto": "Let the data choose",
}
HOLDING = "Hold at"
SHARING = "The same in all cells"
_ENCODINGS = {
    "utf-8": "UTF-8",
    "utf-16": "UTF-16",
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp932": "Japanese",
    "gb18030": "Chinese",
}
QUESTIONS = {
    "group": Question("Group", "text", "Such as control or treated"),
    "replicate": Question("Day or dish", "text", "It is then the unit of the statistics"),
    "radius": Question("Radius of the bleached spot (µm)", "amount", "Without it: t½, but no D"),
    "pixel_size": Question("Width of a pixel (µm)", "amount", "Only if the file lacks it"),
    "frame_interval": Question("Time between frames (s)", "amount", "Only if the file lacks it"),
    "bleach_frame": Question("First frame after the bleach", "count", "Counted from 1"),
    "skip_frames": Question("Drop the first frames of each table", "count", "They fade fastest"),
    "geometry": Question("Where the molecules move", _GEOMETRIES, "If not said: a flat cell"),
    "time_unit": Question(
        "Unit of the times", {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours"}
    ),
    "effective_radius": Question("Effective radius (µm)", "amount", "Of the first dip, at 1/e²"),
    "cell_radius": Question("Radius of the cell or droplet (µm)", "amount"),
    "offset": Question("Dark level of the camera (counts)", "level"),
    "channel": Question("Channel", "count", "Counted from 1"),
    "plane": Question("Focal plane", "count", "Counted from 1"),
    "sum_planes": Question("Add up the focal planes", "yes"),
    "line_scan": Question("Each row of the image is a time", "yes"),
    "roi": Question("Regions from ImageJ", {}, "Drop the .roi or .zip file first"),
    "times": Question("File with each frame's time", {}, "Drop it first"),
    "pre_bleach": Question("Separate image from before the bleach", {}, "Drop it first"),
    "id_column": Question("Column that names the cell", "text", "For a table of stacked cells"),
    "series_in": Question("Each curve runs", {"columns": "down a column", "rows": "along a row"}),
    "decimal": Question("Decimal mark", {".": "a point, as in 0.5", ",": "a comma, as in 0,5"}),
    "delimiter": Question(
        "Between the cells", {",": "commas", ";": "semicolons", "tab": "tabs", "space": "spaces"}
    ),
    "encoding": Question("Character set", _ENCODINGS, "If names look wrong"),
    "photoactivation": Question("The spot was switched on, not bleached", "yes"),
    "profiles": Question("The tables hold line profiles", "yes"),
    "flip": Question(
        "The bleach is repeated (FLIP)",
        {True: "yes", False: "no"},
        "If not said: as the table shows",
    ),
    "normalise": Question(
        "Normalisation",
        {
            "double": "Double",
            "single": "Single: with the fading",
            "full-scale": "Full scale: from 0 to 1",
        },
    ),
    "spread": Question("Bands and bars", {"sd": "SD", "sem": "SEM"}),
    "panels": Question("Panels", {}, "If not said: what was fitted"),
    "panel_axis": Question(
        "Their axes", {"auto": "By their range", "linear": "Linear", "log": "Logarithmic"}
    ),
    "model": Question(
        "Model",
        MODELS,
        "If not said: a radius adds D. Or drop a scheme.toml",
    ),
    "group_by": Question("Groups by", {}, "If not said: each label that does more than count"),
    "replicate_by": Question("Days or dishes by", {}, "If not said: each cell counts once"),
    "only": Question("Fit only", {}, "If not said: every curve"),
    "control": Question("Control group", {}, "If not said: one named so, or the first"),
    "paired": Question(
        "Days or dishes of one name are",
        {True: "the same in every group", False: "unrelated"},
        "If not said: the same, so they are paired",
    ),
    "test": Question(
        "Test between groups",
        {
            "welch": "Welch's t test",
            "student": "Student's t test",
            "rank": "Mann–Whitney, by ranks",
        },
        "If not said: Welch's",
    ),
    "all_pairs": Question("Compare every pair of groups", "yes"),
    "at": Question("Compare the share regained at (s)", "amount", "If not said: the end"),
    "average": Question("Also fit each group's mean curve", "yes"),
    "until": Question("Fit only the first (s)", "amount"),
    "delay": Question("From the bleach to the next frame (s)", "level"),
    "fading": Question("Fading by imaging", {"fit": "Fit it"}, "For tables with no reference"),
    "baseline": Question("Signal before the bleach", "amount", "For tables that start after it"),
    "formats": Question("Figures also as", {"svg": "SVG", "pdf": "PDF"}, "Besides PNG"),
    "symmetry": Question("Fit movies in", {"none": "the cell's own shape", "radial": "rings"}),
}
# These always show a choice.
_USUAL = {"normalise": "double", "spread": "sd", "panel_axis": "auto"}
# What stands for an option that is given by clicking.
_CLICKED = {
    "columns": "the role “bleached”",
    "reference": "the role “reference”",
    "background": "the role “background”",
    "time_column": "the role “time”",
    "fix": f"“{HOLDING}”",
    "share": f"“{SHARING}”",
    "exclude": "a click on the cell in step 4",
    "ignore": "“Remove this file”",
    "sample_sheet": "“Use a sample sheet”",
    "sheet": "“Remove this file”, and add that sheet alone",
}
_SAID_BY_CLICKING = {
    "--reference none": "the reference the role “not used”",
    "--background (or none)": "the role “background”",
    "--no-paired": "“Days or dishes of one name are” as “unrelated”",
    "--out or --json": "the download",
    "The sample sheet gives no radius for this curve": "This curve has no radius",
    "--no-flip": "“The bleach is repeated” as “no”",
}


def in_plain_words(message: str) -> str:
    """With the page's own labels in place of flags and keywords."""

    def label(found: re.Match[str]) -> str:
        flag = found["named"] or found["bare"]
        word = found["word"] or ""
        name = flag.replace("-", "_")
        if name not in QUESTIONS:
            return _CLICKED.get(name, f"--{flag} of the command `jufdm fit`") + word
        words, answer, _ = QUESTIONS[name]
        control = f"“{words.partition(' (')[0]}”"
        if isinstance(answer, str) or word.strip() not in answer:
            return control + word
        return f"{control} as “{answer[word.strip()]}”"

    for flags, clicking in _SAID_BY_CLICKING.items():
        message = message.replace(flags, clicking)
    flag = r"(?:The bleach )?\w+ \(--(?P<named>[a-z-]+)\)|(?<![\w-])--(?P<bare>[a-z][a-z-]*)"
    return re.sub(rf"(?:{flag})(?P<word> [a-z][a-z-]*)?", label, message)


def ask(
    name: str,
    value: Any,
    on_answer: Callable[[Any], None],
    choices: Mapping[str, str] | None = None,
) -> ui.element:
    """A field for one option. An empty or impossible answer is None, for "not said"."""
    label, answer, hint = QUESTIONS[name]
    field: Any
    if answer == "yes":
        return ui.checkbox(label, value=bool(value), on_change=lambda e: on_answer(e.value or None))
    if answer == "text":
        field = ui.input(label, value=value or "", on_change=lambda e: on_answer(e.value.strip()))
    elif isinstance(answer, str):
        field = number_field(label, answer, value, on_answer)
    else:
        offered = {**({value: value} if value else {}), **(choices or answer)}
        usual = _USUAL.get(name)
        chosen = usual if value is None else value
        field = ui.select(offered, label=label, value=chosen, clearable=usual is None)
        field.on_value_change(lambda e: on_answer(e.value))
    if hint:
        field.props["hint"] = hint
    if name not in LABELS:
        field.tooltip(f"In the command: --{name.replace('_', '-')}")
    return field.props("dense outlined stack-label debounce=500").classes("w-full")
