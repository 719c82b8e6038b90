"""Pictures of what a study's settings do. Scores come as shares, and are shown in per cent."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from orchestrator.plots.picture import new_figure, png
from orchestrator.plots.style import BLUE, house_style, shorten
from problems.arrays import Floats

_NAMED_LEVELS = 12
_NUMBERED_CELLS = 8


@dataclass(frozen=True)
class Effect:
    """A setting's mean score at each level, and half the width of its interval."""

    name: str
    levels: Sequence[str]
    means: Floats
    halves: Floats


def effects_png(effects: Sequence[Effect], label: str) -> bytes:
    """A panel for each setting, all on one scale."""
    with house_style():
        figure, axes = _panels(len(effects), 4, (2.7, 2.9))
        for ax, effect in zip(axes, effects, strict=True):
            joined = "-" if pd.to_numeric(pd.Series(effect.levels), "coerce").notna().all() else ""
            places, means, halves = (
                range(len(effect.levels)),
                100 * effect.means,
                100 * effect.halves,
            )
            ax.errorbar(places, means, halves, fmt=f"o{joined}", color=BLUE, ms=4, capsize=3)
            _name_levels(ax.xaxis, effect.name, effect.levels)
            ax.margins(x=0.12)
            ax.grid(axis="y")
            if ax is not axes[0]:
                ax.sharey(axes[0])
        axes[0].autoscale(axis="y")
        figure.supylabel(label, size=9)
        return png(figure)


def heat_maps_png(maps: Sequence[pd.DataFrame], label: str) -> bytes:
    """A map for each pair of settings, all on one scale."""
    tables = [100 * table.to_numpy(float) for table in maps]
    low, high = min(map(np.nanmin, tables)), max(map(np.nanmax, tables))
    with house_style():
        figure, axes = _panels(len(maps), 3, (3.1, 2.9))
        for ax, names, table in zip(axes, maps, tables, strict=True):
            image = ax.imshow(table, vmin=low, vmax=high, origin="lower", aspect="auto")
            _name_levels(ax.xaxis, names.columns.name, list(names.columns))
            _name_levels(ax.yaxis, names.index.name, list(names.index))
            for (row, column), value in np.ndenumerate(table):
                if max(table.shape) <= _NUMBERED_CELLS and not np.isnan(value):
                    colour = "black" if value > (low + high) / 2 else "white"
                    ax.text(
                        column, row, f"{value:.1f}", ha="center", va="center", size=7.5, c=colour
                    )
        figure.colorbar(image, ax=axes, label=label)
        return png(figure)


def shares_png(shares: Mapping[str, float]) -> bytes:
    """A bar for each source of variance."""
    with house_style():
        figure = new_figure(6.4, 0.7 + 0.25 * len(shares), fitted=True)
        ax = figure.subplots()
        bars = ax.barh(range(len(shares)), [100 * share for share in shares.values()], color=BLUE)
        ax.bar_label(bars, fmt="{:.1f}", padding=3, size=8)
        ax.set_yticks(range(len(shares)), [shorten(name, 44) for name in shares])
        ax.invert_yaxis()
        ax.margins(x=0.1)
        ax.set_xlabel("share of the variance within problems (%)")
        return png(figure)


def _panels(count: int, across: int, size: tuple[float, float]) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / across)
    columns = math.ceil(count / rows)
    figure = new_figure(1 + size[0] * columns, size[1] * rows, fitted=True)
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def _name_levels(axis: Axis, name: str, levels: Sequence[str]) -> None:
    places = range(0, len(levels), 1 + (len(levels) - 1) // _NAMED_LEVELS)
    names = [shorten(levels[place], 20) for place in places]
    if axis.axis_name == "x" and max(map(len, names)) * len(names) > 30:  # type: ignore[attr-defined]
        axis.set_ticks(places, names, rotation=40, ha="right", rotation_mode="anchor")
    else:
        axis.set_ticks(places, names)
    axis.set_label_text(shorten(name, 36))
