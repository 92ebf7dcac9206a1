"""The commands that start from true values. They have a flag for each model's parameters."""

import sys
from dataclasses import make_dataclass
from pathlib import Path
from typing import Annotated, Any

import numpy as np
from cyclopts import Parameter

import fitting

from .._errors import InputError, number
from .._models.in_droplet import PERMEABILITY
from .._models.kinetic_model import KineticModel
from .._models.kinetics import BUILT_IN, DIFFUSION
from .._models.parameter import Parameter as ModelParameter
from .._report import sheets
from .._report.output import write_atomically
from .._report.ownership import require_replaceable
from .._settings import checked_model, models_of
from .flags import Optics, keywords
from .messages import say

# A simulated curve lasts this many of its time constants, and so nearly finishes.
_TIME_CONSTANTS = 5
# The noise of a second column must not be that of the first under the next seed.
_SEEDS_APART = 2**32


def _flag_for(parameter: ModelParameter) -> tuple[str, Any, Any]:
    unit = f" in {parameter.unit}" if parameter.unit else ""
    name = f"--{parameter.name.replace('_', '-')}"
    text = f"{parameter.description}{unit}."
    return parameter.name, Annotated[float | None, Parameter(name=name, help=text)], None


_TRUE_VALUES = [
    *{p.name: p for model in BUILT_IN.values() for p in model.parameters}.values(),
    PERMEABILITY,
    ModelParameter("depth", description="The depth of the bleach, K. Default: 0.7"),
    ModelParameter("mobile_fraction", description="The share of molecules that move. Default: 1"),
]
_OTHER_VALUES = Annotated[
    list[str] | None, Parameter(help="The parameters of a scheme.toml, as in k1=2,k2=0.5.")
]
# A flag for each parameter of every built-in model.
Truth: Any = Parameter(name="*", group="Sample and recording")(
    make_dataclass(
        "Truth",
        [*map(_flag_for, _TRUE_VALUES), ("values", _OTHER_VALUES, None)],
        kw_only=True,
        namespace={"__module__": __name__},
    )
)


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
