"""A design, and what is known about it."""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from problems.arrays import Floats


@dataclass(frozen=True, eq=False)
class Design:
    """Points (n, factors) in natural units, with a category as its index.

    `weights` sum to one in an approximate design, and are None in any other.
    """

    points: Floats
    weights: Floats | None = None

    @property
    def shares(self) -> Floats:
        """The weights, or equal shares for runs."""
        count = len(self.points)
        return np.full(count, 1 / count) if self.weights is None else self.weights


@dataclass(frozen=True, eq=False)
class Assessment:
    """A design's value and evidence, recomputed from the design alone.

    `value` is infinite or NaN where the design has none, as when it is singular. `peak` is
    where the problem's landscape is highest (for an objective, the point itself), and `maximum`
    says how the sensitivity's maximum was found. `diagnostics` holds only what JSON can.
    """

    design: Design
    value: float
    efficiency_bound: float | None = None
    peak: Floats | None = None
    maximum: Literal["enumerated", "searched"] | None = None
    diagnostics: dict[str, Any] = field(default_factory=dict)
