"""One factor: its name, unit and the settings it can take."""

from dataclasses import dataclass

import numpy as np

from problems.arrays import Floats


@dataclass(frozen=True, eq=False)
class Factor:
    """`levels` are sorted, and None for a continuous factor. Categories have levels 0, 1, ..."""

    name: str
    low: float
    high: float
    unit: str = ""
    levels: Floats | None = None
    categories: tuple[str, ...] | None = None

    @property
    def label(self) -> str:
        """The name with its unit, for headings and axes."""
        return f"{self.name} ({self.unit})" if self.unit else self.name

    def grid(self, count: int) -> Floats:
        """At most `count` settings, evenly spread from the lowest to the highest."""
        if self.levels is None:
            return np.linspace(self.low, self.high, count)
        picks = np.linspace(0, len(self.levels) - 1, min(count, len(self.levels)))
        return self.levels[picks.round().astype(int)]
