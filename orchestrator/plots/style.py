"""The look that all pictures share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import matplotlib
from matplotlib import font_manager

# Okabe and Ito's colours, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#8c8c8c")
BLUE, RED = COLOURS[:2]
INK, GREY, PALE = "#222222", "#777777", "#e4e4e4"

SUPPORT: dict[str, Any] = {"marker": "o", "ls": "", "mfc": "white", "mec": INK, "ms": 5.5}
PEAK: dict[str, Any] = {"marker": "X", "ls": "", "mfc": RED, "mec": "white", "mew": 0.5, "ms": 8}

_WIDE_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
_OURS = {
    "axes.edgecolor": GREY,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 9,
    "font.size": 9,
    "grid.color": PALE,
    "grid.linewidth": 0.6,
    "legend.fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "text.parse_math": False,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Our settings in place of the user's, which come back afterwards."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", message="Glyph .* missing|constrained_layout not")
        # These were validated once already; doing so for each picture would cost milliseconds.
        dict.update(matplotlib.rcParams, _settings())
        yield


def line_style(index: int) -> dict[str, Any]:
    """A colour, and past the last colour a dash pattern, for the series at `index`."""
    turn, colour = divmod(index, len(COLOURS))
    return {"color": COLOURS[colour], "linestyle": ("-", "--", ":", "-.")[turn % 4]}


def shorten(text: str, width: int) -> str:
    """The text, cut in the middle if it is longer than `width`."""
    if len(text) <= width:
        return text
    return f"{text[: width // 2]}…{text[len(text) - (width - 1) // 2 :]}"


@cache
def _settings() -> dict[Any, Any]:
    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(name for name in _WIDE_FONTS if name in installed)]
    ours = matplotlib.RcParams({**_OURS, "font.family": fonts})
    defaults = dict.items(matplotlib.rcParamsDefault)
    kept = ("backend", "backend_fallback", "interactive")
    return {key: value for key, value in defaults if key not in kept} | dict(ours)
