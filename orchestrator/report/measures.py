"""The diagnostics that the report tabulates beside `value`, wherever runs have them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """`ideal` gives a mean squared error; each of `thresholds`, a share of runs that reach it."""

    title: str
    larger_is_better: bool = False
    ideal: float | None = None
    thresholds: tuple[float, ...] = ()


MEASURES = {
    "det_xtx_inverse": Measure("Determinant of the inverse of X'X"),
    "exponential_bound": Measure(
        "Efficiency bound exp(-θ/p), where θ is the sensitivity's maximum",
        larger_is_better=True,
        thresholds=(0.95, 0.90),
    ),
    "distance": Measure("Distance from the best point to the true optimum", ideal=0.0),
    "phase_one_md": Measure("Coverage on a test set from ToPDE's first phase"),
    "rounding_efficiency": Measure("Efficiency kept by rounding", larger_is_better=True),
}
