"""How criteria and figures are named, wherever people read them."""

import math

VALUE_NAMES = {
    "D": "ln det M",
    "A": "trace of M⁻¹",
    "I": "mean prediction variance",
    "c": "variance of the estimate",
    "coverage": "largest distance to a run",
    "maximin": "least distance between runs",
    "minimize": "objective",
    "maximize": "objective",
}


def at_least(share: float, decimals: int = 1) -> str:
    """A lower bound as a percentage, rounded down so that it stays one."""
    scale = 10**decimals
    # A bound of 1 comes out of floating point a hair short, and should not read 99.9%.
    return f"{math.floor(share * 100 * scale + 1e-6) / scale:.{decimals}f}%"


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as `1 run` or `5,400 runs`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
