"""What every figure shares: colours, a canvas, and saving. Loads matplotlib on use."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from .._labels import printable
from .fonts import give_fallback_fonts
from .ownership import MARK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under every common colour blindness.
BLUE = "#0072B2"
ORANGE = "#D55E00"
GREEN = "#009E73"
PINK = "#CC79A7"
SKY = "#56B4E9"
GOLD = "#E69F00"
GREY = "#555555"
COLOURS = (BLUE, ORANGE, GREEN, PINK, SKY, GOLD, GREY)
# Paul Tol's, for further groups.
MORE_COLOURS = (
    "#332288",
    "#999933",
    "#882255",
    "#44AA99",
    "#AA4499",
    "#117733",
    "#661100",
    "#000000",
)
# Enough for the screen.
DPI = 130
# The least that journals take.
PRINT_DPI = 300
# Where each format says what made it.
_MAKER_KEYS = {"png": "Software", "svg": "Description", "pdf": "Creator"}


def canvas(width: float, height: float, show: bool = False) -> "Figure":
    """A figure. Only one to `show` is known to pyplot, which would otherwise keep it."""
    if show:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(width, height), layout="constrained")
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), layout="constrained")


def literal(text: str, most: int = 70) -> str:
    """A user's text for a label, where a pair of dollars would start a formula."""
    text = printable(text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}")
    return text.replace("$", r"\$")


@contextmanager
def without_glyph_warnings() -> Iterator[None]:
    """A name may be in a script that the font lacks."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def rendered(figure: "Figure", kind: str = "png", dpi: int = DPI) -> bytes:
    from matplotlib import rc_context

    buffer = io.BytesIO()
    give_fallback_fonts(figure)
    # Journals ask for text that can be edited.
    with without_glyph_warnings(), rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):
        figure.savefig(buffer, format=kind, dpi=dpi, metadata={_MAKER_KEYS[kind]: MARK})
    return buffer.getvalue()


def in_formats(figure: "Figure", kinds: Sequence[str], dpi: int = DPI) -> list[bytes]:
    return [rendered(figure, kind, dpi) for kind in kinds]


def kymograph(axes: Any, x: Any, y: Any, values: Any, title: str, **style: Any) -> None:
    """Draw `values[y, x]` in colour, with its own scale beside it."""
    mesh = axes.pcolormesh(x, y, values, shading="nearest", rasterized=True, **style)
    axes.figure.colorbar(mesh, ax=axes)
    axes.set_title(title, fontsize="medium")
