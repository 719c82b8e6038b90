"""One problem of a study: what its runs are measured against."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from problems.arrays import Floats

SUCCESS = 0.99
"""Where the user set no target, a run succeeds at this efficiency."""
NEAR = 1e-3
"""Or, for an objective, this near the reference: relatively, but absolutely below 1."""


@dataclass(frozen=True)
class Case:
    """`reference` is the catalogue's best known value, unless a run beat it or there is none.

    `sign` times a value is smaller for the better run.
    """

    name: str
    criterion: str
    sign: float
    parameters: float
    reference: float
    source: str
    published: float

    @classmethod
    def of(cls, name: str, runs: pd.DataFrame) -> "Case":
        """The case of all of a study's runs on one problem."""
        done = runs[runs["finished"]]
        if done.empty:
            return cls(name, "", 1.0, math.nan, math.nan, "no run finished", math.nan)
        first = done.iloc[0]
        sign, known = first["sign"], done["best_known"].max()
        reference, source = sign * (sign * done["value"]).min(), "best run of this study"
        # The catalogue's figures are rounded, so a run that matches one gives its further digits.
        is_same = abs(known - reference) <= _half_unit(known)
        if is_same or sign * known < sign * reference:
            reference = reference if is_same else known
            source = "known optimum" if done["is_optimal"].any() else "best known value"
        figures = reference, source, done["published"].max()
        return cls(name, first["criterion"], sign, first["parameters"], *figures)

    @property
    def has_efficiency(self) -> bool:
        """An objective has none, since its zero is arbitrary."""
        return self.criterion not in ("minimize", "maximize")

    def efficiency(self, values: Floats) -> Floats:
        """The efficiency of each value, relative to the reference."""
        if not self.has_efficiency:
            return np.full(len(values), np.nan)
        if self.criterion == "D":
            return np.exp((values - self.reference) / self.parameters)
        with np.errstate(all="ignore"):
            ratio = values / self.reference if self.sign < 0 else self.reference / values
        return np.where(values == self.reference, 1.0, ratio)

    @property
    def target(self) -> float:
        """The value that counts as a success."""
        if not self.has_efficiency:
            return self.reference + self.sign * NEAR * max(1.0, abs(self.reference))
        if self.criterion == "D":
            return self.reference + self.parameters * math.log(SUCCESS)
        return self.reference * SUCCESS**-self.sign


def _half_unit(figure: float) -> float:
    """Half of a figure's last decimal place. One with few decimals is taken as it stands."""
    decimals = len(f"{figure:.10f}".rstrip("0").partition(".")[2])
    return 0.5 * 10.0**-decimals if decimals >= 4 else 0.0
