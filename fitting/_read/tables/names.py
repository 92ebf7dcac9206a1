"""What the name of a column says about it."""

import functools
import re
from typing import Literal

from ..options import MICRONS

Kind = Literal[
    "time", "counter", "background", "reference", "bleached", "derived", "mean", "other", ""
]

# Each choice of roles asks about the same names again.
_REMEMBERED = 4096

_UNITS = {
    "us": "us µs μs usec µsec μsec microsecond microseconds",
    "ms": "ms msec msecs millisecond milliseconds millisec",
    "s": "s sec secs second seconds sek sekunden",
    "min": "min mins minute minutes minuten",
    "h": "h hr hrs hour hours",
}
_UNIT_OF = {word: unit for unit, words in _UNITS.items() for word in words.split()}


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_TIME = _set("time times timestamp elapsed zeit temps tiempo tempo tijd время 时间 時間")
_COUNTER = _set("frame frames slice index idx num no nr timepoint cycle img image unnamed")
_BACKGROUND = _set("background bg bkg bkgd bkgr backgr bgd back blank dark hintergrund fond base")
_REFERENCE = _set("ref reference referenz référence whole total unbleached nonbleached entire")
_BLEACHED = _set("bleach bleached bleaching frap spot stim stimulation activated")
_DERIVED = _set(
    "sd std stdev stddev dev sem se err error errors stderr ci var variance lower upper "
    "lo hi low high fit fitted model residual residuals band sigma cv uncertainty"
)
_AVERAGE = _set("mean avg average averaged median mittelwert")
# What ImageJ and its kin measure besides the mean, and what an instrument logs.
_OTHER = _set(
    "area min max minimum maximum intden xm ym bx by width height perim perimeter "
    "major minor angle circ feret feretx ferety feretangle minferet ar round solidity mode "
    "skew kurt count pixels size radius diameter temperature temp event events marker "
    "markers exposure power id position quality snr"
)
_STAGES = {
    "raw": 0,
    "norm": 1,
    "normalised": 1,
    "normalized": 1,
    "corr": 2,
    "corrected": 2,
    "double": 2,
}
_FILLER = _set("intensity int signal value values fluorescence frap mean a u au f i gray grey")
_REGION = _set("roi region r ch channel y nd")
_PIXELS = _set("px pixel pixels")
_LENGTHS = _set("distance position radius inch") | _PIXELS | MICRONS.keys()
_INTENSITY = _set("intensity int signal fluorescence gray grey mean roi region")
_KEYS = _set("id cell file filename sample replicate rep curve name roi region label experiment")
_CONDITIONS = _set("group condition treatment genotype construct strain dose drug")
_TOTALS = _set("total sum n count min max")
_NUMBERED_REGION = re.compile(r"(?i)(?:(?<![a-z])(?:roi|region|r|mean)[ _.#-]*|#)(\d+)")
_IMAGEJ_MEAN = re.compile(r"\s*Mean\s*\((.+)\)")
_CHANNEL = re.compile(r"(?i)(?<![a-z])(ch(annel)?[a-z]?[ _.-]*\d|c\d|[a-z]?[cgry]fp|\d{3}(?!\d))")


def words_of(name: str) -> list[str]:
    """In lower case, split at punctuation, digits and inner capitals."""
    name = re.sub(r"(?i)(raw ?)?int ?den(?![a-z])", "intden", name)
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z][a-z])", " ", name)
    spaced = re.sub(r"(?i)\b(non|un)[- _]bleach(ed)?", "unbleached", spaced)
    return re.findall(r"[^\W\d_]+", spaced.lower())


def time_unit(name: str) -> str | None:
    return next((_UNIT_OF[word] for word in words_of(name)[::-1] if word in _UNIT_OF), None)


def is_unit(text: str) -> bool:
    bracketed = re.fullmatch(r"[(\[].*[)\]]|a\.? ?u\.?|%|counts?", text, re.I)
    return bool(bracketed) or text.lower() in _UNIT_OF.keys() | _LENGTHS


@functools.lru_cache(_REMEMBERED)
def kind_of(name: str) -> Kind:
    """The role that a name states, or "" if only the values can tell."""
    listed = words_of(name)
    words = set(listed)
    first = listed[0] if listed else ""
    # In ImageJ's Mean(low dose), only the first word is a statistic.
    if inner := _IMAGEJ_MEAN.fullmatch(name):
        kind = kind_of(inner[1])
        return kind if kind in ("background", "reference", "bleached") else ""
    if words & (_DERIVED - {"low", "high", "lo", "hi"}) or (words and words <= _DERIVED):
        return "derived"
    bracketed = re.search(r"[(\[]\s*(\w+)\s*[)\]]", name)
    if bracketed and bracketed[1].lower() in ("frame", "frames"):
        return "counter"
    only_unit = bool(words) and words - {"t", "x", "axis"} <= _UNIT_OF.keys() - {"min"}
    numbered = any(map(str.isdigit, name)) and not bracketed
    if words & _TIME or (only_unit and words - {"x", "axis"} and not numbered):
        return "counter" if "point" in words else "time"
    if (bracketed and bracketed[1].lower() in _UNIT_OF) or listed == ["t", "min"]:
        return "time"
    if words and words <= _COUNTER | {"number"}:
        return "counter"
    if (
        first in _OTHER
        or listed[-1:] == ["id"]
        or words & {"position", "distance", "length"}
        or ("area" in words - _BLEACHED and not words & (_BLEACHED | _REFERENCE | _BACKGROUND))
    ):
        return "other"
    if name.strip().lower() == "n" or (
        words and words <= _LENGTHS | {"x", "y", "z", "r", "axis"} and words & _LENGTHS
    ):
        return "other"
    if not words & {
        "corrected",
        "corr",
        "subtracted",
        "sub",
        "minus",
        "normalised",
        "normalized",
        "norm",
    }:
        if words & _BACKGROUND:
            return "background"
        if words & _REFERENCE:
            return "reference"
    if words & _BLEACHED:
        return "bleached"
    return "mean" if words & _AVERAGE and not any(map(str.isdigit, name)) else ""


def is_statistic(name: str) -> bool:
    return kind_of(name) in ("derived", "other")


def is_only_a_statistic(name: str) -> bool:
    """Such as Max or StdDev, with nothing that could name a sample."""
    return name.strip().lower() in _OTHER | {"sd", "std", "stdev", "stddev", "sem"}


def is_summary(name: str, of_samples: bool = False) -> bool:
    """Whether a label says that it sums up other rows, or other whole samples."""
    words = set(words_of(name.rpartition(": ")[2])) - {"all", "of"}
    summing = _AVERAGE | _DERIVED - {"low", "high", "lo", "hi"} | (set() if of_samples else _TOTALS)
    return bool(words) and words <= summing and not any(map(str.isdigit, name.rpartition(": ")[2]))


def is_length(name: str) -> bool:
    return bool(set(words_of(name)) & (_LENGTHS | {"r"}))


def length_unit(name: str) -> str | None:
    """A key of `MICRONS`, or a word for pixels."""
    return next((word for word in words_of(name)[::-1] if word in MICRONS or word in _PIXELS), None)


def is_intensity(name: str) -> bool:
    return bool(_INTENSITY & set(words_of(name)))


def is_key(name: str) -> bool:
    """Whether a column of this name may say which curve a row is of."""
    return bool(_KEYS & set(words_of(name)))


def is_condition(name: str) -> bool:
    return bool(_CONDITIONS & set(words_of(name)))


@functools.lru_cache(_REMEMBERED)
def is_region(name: str) -> bool:
    """Whether a name only numbers a region, as ROI2 does, whatever else it says of the channel."""
    words = words_of(_CHANNEL.sub("", re.sub(r"\(.*\)|\[.*\]", "", name)))
    is_numbered = _NUMBERED_REGION.match(name) or {"roi", "region"} & set(words)
    return bool(is_numbered) or all(word in _REGION | _FILLER for word in words)


def says_only_a_role(name: str) -> bool:
    """Such as Mean1, "bleached ROI" or "normalised intensity", which any lab's spot may be."""
    plain = _REGION | _FILLER | _BLEACHED | _AVERAGE | _STAGES.keys()
    return plain.issuperset(words_of(re.sub(r"\(.*\)|\[.*\]", "", name)))


def region_name(name: str) -> str:
    """The user's own name for a region: Focus, for ImageJ's Mean(Focus)."""
    inner = _IMAGEJ_MEAN.fullmatch(name)
    return inner[1].strip() if inner else name


def is_sample_like(name: str, other: str) -> bool:
    """Whether two names differ only in their numbers, and are those of samples."""
    return not is_region(other) and words_of(name) == words_of(other)


def region_number(name: str) -> tuple[str, str]:
    """The number of the region that a name gives, if any, and the rest of the name."""
    found = _NUMBERED_REGION.search(name)
    return (found[1], name.replace(found[0], " ", 1)) if found else ("", name)


def differ_by_channel(names: list[str]) -> bool:
    return all(map(_CHANNEL.search, names)) and len({_CHANNEL.sub("", name) for name in names}) == 1


def stage_of(name: str) -> tuple[str, int]:
    """What a column measures, and how far it has been processed."""
    words = words_of(name)
    skipped = (
        _FILLER | _STAGES.keys() | _BLEACHED | {"roi", "full", "scale", "subtracted"} | _BACKGROUND
    )
    subject = [word for word in words if word not in skipped] + re.findall(r"\d+", name)
    return " ".join(subject), max((_STAGES.get(word, 0) for word in words), default=0)


def without_role(name: str) -> str:
    """The sample that a name such as "cell 3 background" belongs to, as it was typed."""
    roles = _BACKGROUND | _REFERENCE | _BLEACHED | {"roi", "region", "intensity", "mean", "signal"}
    # Each role goes with the mark before it, so that the minus of Dox-_1_background stays.
    role = (
        rf"(?i)[-_. ]*(?<![^\W\d_])(whole[- _]?cell|non[- _]bleached|{'|'.join(roles)})(?![^\W\d_])"
    )
    return re.sub(r"\(\s*\)", "", re.sub(role, "", name)).lstrip("-_. ").rstrip("_. ")
