"""pyoptex's fast path on a quadratic problem. It runs in an environment of its own.

    python benchmarks/pyoptex_peer.py FACTORS RUNS

It prints, as JSON, the best design of 100 starts and their seconds after a warm-up.
"""

import json
import sys
import time

from pyoptex._seed import set_seed
from pyoptex.doe.fixed_structure import Factor
from pyoptex.doe.fixed_structure.splitk_plot import (
    Plot,
    create_parameters,
    create_splitk_plot_design,
    default_fn,
)
from pyoptex.doe.fixed_structure.splitk_plot.metric import Dopt
from pyoptex.utils.model import model2Y2X, partial_rsm_names

if __name__ == "__main__":
    count, runs = map(int, sys.argv[1:])
    plot = Plot(size=runs)
    factors = [Factor(f"x{j}", plot, type="continuous", levels=[-1, 0, 1]) for j in range(count)]
    model = partial_rsm_names({factor.name: "quad" for factor in factors})
    parameters = create_parameters(factors, default_fn(factors, Dopt(), model2Y2X(model, factors)))
    set_seed(0)
    create_splitk_plot_design(parameters, n_tries=2)
    began = time.process_time()
    design, _ = create_splitk_plot_design(parameters, n_tries=100)
    print(json.dumps({"seconds": time.process_time() - began, "points": design.values.tolist()}))
