"""Fonts for names in scripts that matplotlib's own font lacks, such as Chinese and Japanese."""

import functools
import warnings
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def give_fallback_fonts(figure: "Figure") -> None:
    """Let each text fall back on a font of this computer that has its letters."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        own = _letters_in(str(font_manager.findfont(text.get_fontproperties())))
        lacking = (
            letter for letter in text.get_text() if ord(letter) not in own and letter != "\n"
        )
        others = filter(None, map(_family_with, lacking))
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *others])))


@functools.cache
def _letters_in(path: str) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    return frozenset(FT2Font(path).get_charmap())


@functools.cache
def _installed() -> list[tuple[str, str]]:
    """Each family with a file, the plain sans-serif ones first. matplotlib's list may be old."""
    from matplotlib import font_manager

    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        try:
            manager.addfont(path)
        except (OSError, RuntimeError):  # One that it cannot draw, such as coloured emoji.
            continue
    fonts = (font for font in manager.ttflist if not font.name.startswith((".", "Last Resort")))
    ranked = sorted(fonts, key=lambda f: (f.weight != 400, "Sans" not in f.name, f.name))
    return [(font.name, font.fname) for font in ranked]


@functools.cache
def _family_with(letter: str) -> str:
    family = next((name for name, path in _installed() if ord(letter) in _letters_in(path)), "")
    if not family:
        warnings.warn(
            "No font on this computer has the letters of some names, so they are drawn as boxes. "
            "Install one, such as Noto Sans CJK, or use the SVG, which keeps the text.",
            stacklevel=2,
        )
    return family
