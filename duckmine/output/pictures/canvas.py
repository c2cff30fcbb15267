"""What the pictures share: the look, and rendering."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from duckmine.errors import import_extra
from duckmine.output.display import shortened

INK, MUTED, FAINT, ACCENT = "#1c2733", "#5b6773", "#e9edf1", "#0b5394"
_STYLE = {
    # A name with dollar signs is no formula.
    "text.parse_math": False,
    "text.usetex": False,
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


@contextmanager
def drawing(title: str, subtitle: str, width: float, height: float) -> Iterator[Any]:
    """A figure of that many inches with a heading, to fill within the block."""
    with import_extra("matplotlib", "plot").rc_context(_STYLE):
        figure = import_extra("matplotlib.figure", "plot").Figure((width, height), dpi=150, layout="constrained")
        figure.get_layout_engine().set(rect=(0.01, 0.01, 0.98, 0.99 - 0.62 / height))
        left = 0.15 / width
        figure.text(left, 1 - 0.14 / height, shortened(title, int(9 * width)), size=12, weight="bold", va="top")
        figure.text(left, 1 - 0.39 / height, shortened(subtitle, int(15 * width)), color=MUTED, va="top")
        # A notebook shows a figure by itself only once pyplot has been used.
        figure._repr_png_ = lambda: rendered(figure, "png", io.BytesIO()).getvalue()
        yield figure


def plain_numbers(axis: Any, whole: bool = True) -> None:
    """Ticks such as 1,000, on a linear or a logarithmic axis."""
    ticker = import_extra("matplotlib.ticker", "plot")
    if axis.get_scale() == "linear":
        axis.set_major_locator(ticker.MaxNLocator("auto", steps=[1, 2, 5, 10], integer=whole, min_n_ticks=1))
    else:
        low, high = axis.get_view_interval()
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 2000 * max(low, 0.5) else (1,)))
    axis.set_major_formatter(ticker.StrMethodFormatter("{x:,.10g}"))
    axis.set_minor_locator(ticker.NullLocator())


def rendered(figure: Any, format: str, file: Any) -> Any:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(file, format=format)
    return file
