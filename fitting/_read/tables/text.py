"""Delimited text as rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise

from ..._errors import InputError
from ..options import Reading
from .cells import looks_numeric

_LABEL = re.compile(r"[^\t;|]*[^\W\d_][^\t;|]*")
_DELIMITERS = ("\t", ";", "|", " ", ",")
_SAMPLE_LINES = 120


def text_rows(text: str, reading: Reading, of_words: bool = False) -> Iterable[list[str]]:
    """A table `of_words` has the delimiter that most lines hold, numbers or not."""
    text = text.replace("\ufeff", "")
    text = re.sub("\r+\n|[\r\x85\u2028]", "\n", text).rstrip("\x00\x1a\ufffd\n ")
    if len(re.findall("[\x00-\x08\x0e-\x19]", text[:4096])) > 8:
        raise InputError("The file is not a table of text. Export it as CSV or xlsx.")
    text = re.sub("[\x00\x1a]", "", text)

    delimiter = {"tab": "\t", "space": " "}.get(reading.delimiter or "", reading.delimiter)
    if declared := re.match('"?sep=(.)"?(?=\n)', text):
        delimiter = delimiter or declared[1]
        text = text[declared.end() :]
    if of_words and delimiter is None:
        lines = text.strip().split("\n")
        delimiter = next((d for d in "\t;|," if 2 * sum(d in n for n in lines) >= len(lines)), " ")
    delimiter = delimiter or _find_delimiter(text, reading.decimal)
    # A spreadsheet that took each line for one cell saves it back in quotes.
    if text.count('"') > text.count("\n") > 0 and all(len(r) < 2 for r in _split(text, delimiter)):
        text = "\n".join(row[0] for row in _split(text, delimiter) if row)
        delimiter = _find_delimiter(text, reading.decimal)
    return _split(text, delimiter)


def _lines(text: str) -> Iterator[str]:
    """One at a time, as a list of them all would take several times the room of the text."""
    return (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))


def _split(text: str, delimiter: str) -> Iterator[list[str]]:
    if delimiter == " ":
        yield from _split_on_spaces(text)
        return
    try:
        for row in csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True):
            yield [cell.strip() for cell in row]
    except csv.Error as error:
        raise InputError(f"The table is malformed ({error}). Check its quotes.") from None


def _split_on_spaces(text: str) -> Iterator[list[str]]:
    def cells(line: str) -> list[str]:
        return [a or b for a, b in re.findall(r'"([^"]*)"|(\S+)', line)]

    rows = map(cells, _sample(text))
    width = max((len(row) for row in rows if row and all(map(looks_numeric, row))), default=0)
    for number, line in enumerate(_lines(text), 1):
        row = cells(line)
        if len(row) != width and all(map(looks_numeric, row)):
            if 1 < len(row) < width and line.endswith("\n"):
                raise InputError(
                    f"Line {number} has {len(row)} of {width} values, and spaces do not "
                    "show which are missing. Save the table with commas or tabs."
                )
        elif len(row) > width > 0:
            # Names hold spaces too: try wide gaps, then keep a unit with its name.
            gaps = (r"\s{2,}", r"\s+(?![\s(\[])", r"\s+(?![\s(\[\d])")
            splits = (re.split(gap, line.strip("# \n")) for gap in gaps)
            row = next((names for names in splits if len(names) == width), row)
        yield row


def _sample(text: str) -> list[str]:
    """Lines from all through the text."""
    step = max((text.count("\n") + 1) // _SAMPLE_LINES, 1)
    return [line.rstrip("\n") for line in islice(_lines(text), 0, None, step)]


def _find_delimiter(text: str, decimal: str | None) -> str:
    """The one under which most of the text reads as numbers."""
    sample = [line[:2000] for line in _sample(text)]

    def score(delimiter: str) -> float:
        if delimiter == " ":
            rows = [line.split() for line in sample]
        else:
            rows = [
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                for line in sample
            ]
        cells = (cell.strip() for row in rows if len(row) > 1 for cell in row)
        # The number in a label such as "cell 3" must not speak for spaces against these.
        has_labels = delimiter in "\t;|"
        read = (c for c in cells if looks_numeric(c) or (has_labels and _LABEL.fullmatch(c)))
        return sum(sum(map(str.isdigit, cell)) for cell in read)

    scores = {delimiter: score(delimiter) for delimiter in _DELIMITERS}
    best = max(scores.values())
    whole = sum(sum(map(str.isdigit, line)) for line in sample if looks_numeric(line.strip('" ')))
    delimiter = next(d for d in _DELIMITERS if scores[d] >= 0.95 * best)
    if whole > 1.05 * best or (delimiter == "," and _is_decimal_comma(sample, decimal)):
        return "\t"
    return delimiter


def _is_decimal_comma(lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as 0,52 are one column of numbers rather than two."""
    pairs = [re.fullmatch(r"\s*(-?\d+)(,\d+)?\s*", line) for line in lines if line.strip()]
    wholes = [int(pair[1]) for pair in pairs if pair]
    if decimal is not None or len(wholes) < len(pairs) - 3:
        return decimal == "," and len(wholes) >= len(pairs) - 3
    if any("," in line for line in lines[:1]) and not pairs[0]:
        return False
    return any(a >= b for a, b in pairwise(wholes))
