defaults: [_coverage, _self_]
description: An irregular region in 2 factors, covered by 20 runs
factors:
  x1: {range: [-20, 20]}
  x2: {range: [-10, 10]}
runs: 20
constraints:
  - -x1 + x2 - 5 <= 0
  - x1^2 + 5*x2^2 - 100 <= 0
  - x1*x2 - 10 <= 0
  - -x1*x2 - 4 <= 0
