"""What the pictures share: the look, and rendering."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from duckmine.errors import import_extra
from duckmine.output.display import inert, shortened
from duckmine.output.private_paths import in_option
from duckmine.output.summary import headline
from duckmine.results.rows import ResultRows
from duckmine.sides import Floats

INK, MUTED, FAINT, ACCENT = "#1c2733", "#5b6773", "#e9edf1", "#0b5394"
# Vermilion and blue of Okabe and Ito, for more and less, or with and without.
WARM, COLD = "#d55e00", "#0072b2"
# Journals ask for the first. A picture of poster size gets less, down to the second.
_PRINT_DPI, _SCREEN_DPI, _MOST_PIXELS = 300, 150, 30_000_000
# More shapes than this become one image inside an SVG or PDF file.
MOST_VECTOR_SHAPES = 5000
_LINE_INCHES, _MOST_LINES = 0.16, 3
_STYLE = {
    # A name with dollar signs is no formula.
    "text.parse_math": False,
    "text.usetex": False,
    # Text stays text in a file, and the same picture gives the same bytes.
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
    "svg.hashsalt": "duckmine",
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": FAINT,
    "legend.frameon": False,
}
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def library(module: str) -> Any:
    return import_extra(f"matplotlib.{module}", "plot")


@contextmanager
def _styled() -> Iterator[None]:
    with import_extra("matplotlib", "plot").rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def drawing(title: str, subtitle: str, width: float, height: float) -> Iterator[Any]:
    """A figure of that many inches with a heading, to fill within the block."""
    lines = textwrap.wrap(inert(in_option(subtitle)), int(14.5 * width), max_lines=_MOST_LINES, placeholder=" …")
    height += (more := _LINE_INCHES * len(lines[1:]))
    with _styled():
        dpi = max(_SCREEN_DPI, min(_PRINT_DPI, int(math.sqrt(_MOST_PIXELS / width / height))))
        figure = library("figure").Figure((width, height), dpi=dpi, layout="constrained")
        figure.get_layout_engine().set(rect=(0.01, 0.01, 0.98, 0.99 - (0.62 + more) / height))
        left = 0.15 / width
        figure.text(left, 1 - 0.14 / height, shortened(title, int(9 * width)), size=12, weight="bold", va="top")
        figure.text(left, 1 - 0.39 / height, "\n".join(lines), color=MUTED, va="top", linespacing=1.3)
        # A notebook shows a figure by itself only once pyplot has been used.
        figure._repr_png_ = lambda: rendered(figure, "png", io.BytesIO(), _SCREEN_DPI).getvalue()
        yield figure


def title_of(result: ResultRows) -> str:
    return f"{result.name}: " * bool(result.name) + headline(result.summary)


def plain_numbers(axis: Any, whole: bool = True) -> None:
    """Ticks such as 1,000, on a linear or a logarithmic axis."""
    ticker = library("ticker")
    if axis.get_scale() == "linear":
        axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))
    else:
        low, high = axis.get_view_interval()
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 2000 * max(low, 0.5) else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_locator(ticker.NullLocator())


def size_of(texts: Sequence[str], points: float) -> Floats:
    """The width and the height of each text, in inches."""
    font, paths = library("font_manager").FontProperties(size=points), library("textpath").text_to_path
    with _styled():
        lines = [[paths.get_text_width_height_descent(one, font, False)[0] for one in t.split("\n")] for t in texts]
    return np.array([(max(widths) / 72, 1.2 * points * len(widths) / 72) for widths in lines]).reshape(-1, 2)


def elided(text: str, width: int) -> str:
    """Shortened in the middle, since the names of items often differ at the end."""
    text = inert(text)
    return text if len(text) <= width else f"{text[: width - 1 - width // 3]}…{text[-(width // 3) :]}"


def p_text(surprise: float) -> str:
    """A p-value from −ln p, however small."""
    if (p := math.exp(-surprise)) > 1e-300:
        return f"{p:.2g}"
    exponent, fraction = divmod(-surprise / math.log(10), 1)
    digits, carry = f"{10**fraction:.1e}".split("e")
    return f"{digits}e{int(exponent) + int(carry)}"


def warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=5)


def rendered(figure: Any, format: str, file: Any, dpi: int | None = None) -> Any:
    with _styled():
        figure.savefig(file, format=format, dpi=dpi, metadata=_UNDATED.get(format))
    return file
