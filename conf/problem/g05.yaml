defaults: [_coverage, _self_]
description: The constraints of CEC 2006 problem G05, a curve in 4 factors
factors:
  x1: {range: [0, 1200]}
  x2: {range: [0, 1200]}
  x3: {range: [-0.55, 0.55]}
  x4: {range: [-0.55, 0.55]}
constraints:
  - -0.55 <= x3 - x4 <= 0.55
  - 1000*sin(-x3 - 0.25) + 1000*sin(-x4 - 0.25) + 894.8 == x1
  - 1000*sin(x3 - 0.25) + 1000*sin(x3 - x4 - 0.25) + 894.8 == x2
  - 1000*sin(x4 - 0.25) + 1000*sin(x4 - x3 - 0.25) + 1294.8 == 0
