"""Refuse a small workbook that unpacks to a huge one, or holds one cell in a far corner.

The reader makes room for every cell up to the furthest, and dies if it cannot.
"""

import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

from .cells import MOST_CELLS, too_large

_MOST_UNPACKED = 400 * 2**20
# In an xlsb sheet, the type of the record that starts a row.
_ROW_RECORD = 0
# The types of the records of filled cells.
_CELL_RECORDS = range(2, 12)
_ODF_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

# The row and column, from 1, of filled cells that include the furthest in each direction.
Places = Iterator[tuple[int, int]]


def check_workbook_size(archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
        raise too_large()
    for name in archive.namelist():
        if name == "content.xml":
            _check_ods(archive.open(name))
        elif re.fullmatch(r"xl/worksheets/[^/]*\.(xml|bin)", name):
            _check((_in_xlsx if name.endswith("xml") else _in_xlsb)(archive.read(name)))


def _check(places: Places) -> None:
    height = width = 0
    for row, column in places:
        height, width = max(height, row), max(width, column)
        if height * width > MOST_CELLS:
            raise too_large()


def _in_xlsx(sheet: bytes) -> Places:
    for cell in re.finditer(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>', sheet):
        yield int(cell[2]), sum((letter - 64) * 26**k for k, letter in enumerate(cell[1][::-1]))


def _in_xlsb(sheet: bytes) -> Places:
    place = row = 0

    def next_number() -> int:
        """Seven bits a byte, for as long as the eighth is set."""
        nonlocal place
        number = shift = 0
        while place < len(sheet):
            byte = sheet[place]
            place = place + 1
            number = number | (byte & 0x7F) << shift
            shift = shift + 7
            if byte < 0x80:
                break
        return number

    while place < len(sheet):
        kind = next_number()
        size = next_number()
        index = 1 + int.from_bytes(sheet[place : place + 4], "little")
        place = place + size
        if kind == _ROW_RECORD:
            row = index
        elif kind in _CELL_RECORDS:
            yield row, index


def _check_ods(content: IO[bytes]) -> None:
    """Rows and cells repeat by a count, which is how a far one is reached."""
    row = height = width = 0
    for _, element in ElementTree.iterparse(content):
        if element.tag == f"{_ODF_TABLE}table":
            row = height = width = 0
        elif element.tag == f"{_ODF_TABLE}table-row":
            row = row + int(element.get(f"{_ODF_TABLE}number-rows-repeated", 1))
            column = 0
            for cell in element:
                column += int(cell.get(f"{_ODF_TABLE}number-columns-repeated", 1))
                if len(cell) or any(key.endswith("value-type") for key in cell.attrib):
                    height, width = row, max(width, column)
            if height * width > MOST_CELLS:
                raise too_large()
            element.clear()
