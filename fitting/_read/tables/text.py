"""Delimited text, in any encoding, as rows of cells."""

import codecs
import csv
import io
import re
from itertools import pairwise

from ..._errors import InputError, flag
from ..options import Reading
from .cells import looks_numeric

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = ("\t", ";", "|", " ", ",")
_SAMPLE_LINES = 120


def text_rows(content: bytes, reading: Reading, of_words: bool = False) -> list[list[str]]:
    """A table `of_words` has the delimiter that most lines hold, numbers or not."""
    text = _decode(content, reading.encoding).replace("\ufeff", "")
    text = re.sub("\r+\n|[\r\x85\u2028]", "\n", text).rstrip("\x00\x1a\ufffd\n ")
    if len(re.findall("[\x00-\x08\x0e-\x19]", text[:4096])) > 8:
        raise InputError("The file is not a table of text. Export it as CSV or xlsx.")
    text = re.sub("[\x00\x1a]", "", text)

    delimiter = {"tab": "\t", "space": " "}.get(reading.delimiter or "", reading.delimiter)
    if declared := re.match('"?sep=(.)"?(?=\n)', text):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    if of_words and delimiter is None:
        lines = text.strip().split("\n")
        delimiter = next((d for d in "\t;|," if 2 * sum(d in n for n in lines) >= len(lines)), " ")
    rows = _split(text, delimiter or _find_delimiter(text, reading.decimal))
    # A spreadsheet that took each line for one cell saves it back in quotes.
    if max(map(len, rows), default=0) == 1 and text.count('"') >= len(rows) > 1:
        inner = "\n".join(row[0] for row in rows if row)
        return _split(inner, _find_delimiter(inner, reading.decimal))
    return rows


def _decode(content: bytes, encoding: str | None) -> str:
    if encoding is None:
        encoding = next((e for mark, e in _MARKS.items() if content.startswith(mark)), None)
    if encoding is None:
        # Digits in UTF-16 have a zero in every second byte.
        even, odd = (content[k:400:2].count(0) / max(len(content[k:400:2]), 1) for k in (0, 1))
        if max(even, odd) > 0.7 and min(even, odd) < 0.1:
            encoding = "utf-16-be" if even > odd else "utf-16-le"
    if encoding is not None:
        try:
            return content.decode(encoding, errors="replace")
        except LookupError:
            raise InputError(f"{flag('encoding')} {encoding!r} is not known.") from None
    text = content.rstrip(b"\xff\xfe\x00").decode("utf-8", errors="replace")
    # One stray byte does not make a legacy file of one whose other accents are UTF-8.
    if 2 * text.count("\ufffd") <= len(re.findall("[^\x00-\x7f\ufffd]", text)):
        return text
    return content.decode(_legacy_encoding(content), errors="replace")


def _legacy_encoding(content: bytes) -> str:
    """Only names hang on this guess, since digits are the same in every code page."""
    # A few accents or a µ are too little to go on, and are nearly always Western.
    if not re.search(rb"[\x80-\xff]{3}", content[:65536]):
        return "cp1252"
    from charset_normalizer import from_bytes

    likely = ["cp1252", "cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253"]
    best = from_bytes(content[:65536].rpartition(b"\n")[0], cp_isolation=likely).best()
    return best.encoding if best else "cp1252"


def _split(text: str, delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        return _split_on_spaces(text.split("\n"))
    try:
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        return [[cell.strip() for cell in row] for row in rows]
    except csv.Error as error:
        raise InputError(f"The table is malformed ({error}). Check its quotes.") from None


def _split_on_spaces(lines: list[str]) -> list[list[str]]:
    rows = [[a or b for a, b in re.findall(r'"([^"]*)"|(\S+)', line)] for line in lines]
    widths = [len(row) for row in rows if row and all(map(looks_numeric, row))]
    width = max(widths, default=0)
    for k, (line, row) in enumerate(zip(lines, rows, strict=True)):
        if row and all(map(looks_numeric, row)):
            if 1 < len(row) < width and k < len(rows) - 1:
                raise InputError(
                    f"Line {k + 1} has {len(row)} of {width} values, and spaces do not "
                    "show which are missing. Save the table with commas or tabs."
                )
        elif len(row) > width > 0:
            # Names hold spaces too: try wide gaps, then keep a unit with its name.
            for gap in (r"\s{2,}", r"\s+(?![\s(\[])", r"\s+(?![\s(\[\d])"):
                if len(names := re.split(gap, line.strip("# "))) == width:
                    rows[k] = names
                    break
    return rows


def _find_delimiter(text: str, decimal: str | None) -> str:
    """The one under which most of the text reads as numbers."""
    lines = text.split("\n")
    sample = [line[:2000] for line in lines[:: max(len(lines) // _SAMPLE_LINES, 1)]]

    def score(delimiter: str) -> float:
        if delimiter == " ":
            rows = [line.split() for line in sample]
        else:
            rows = [
                next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
                for line in sample
            ]
        cells = (cell.strip() for row in rows if len(row) > 1 for cell in row)
        return sum(sum(map(str.isdigit, cell)) for cell in cells if looks_numeric(cell))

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
