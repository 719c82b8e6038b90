defaults: [_coverage, _self_]
description: The constraints of CEC 2006 problem G18, a tiny region in 9 factors
factors:
  x: {range: [-10, 10], count: 8}
  x9: {range: [0, 20]}
constraints:
  - x3^2 + x4^2 <= 1
  - x9^2 <= 1
  - x5^2 + x6^2 <= 1
  - x1^2 + (x2 - x9)^2 <= 1
  - (x1 - x5)^2 + (x2 - x6)^2 <= 1
  - (x1 - x7)^2 + (x2 - x8)^2 <= 1
  - (x3 - x5)^2 + (x4 - x6)^2 <= 1
  - (x3 - x7)^2 + (x4 - x8)^2 <= 1
  - x7^2 + (x8 - x9)^2 <= 1
  - x2*x3 - x1*x4 <= 0
  - x3*x9 >= 0
  - x5*x9 <= 0
  - x6*x7 - x5*x8 <= 0
