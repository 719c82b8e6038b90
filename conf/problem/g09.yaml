defaults: [_coverage, _self_]
description: The constraints of CEC 2006 problem G09, in 7 factors
factors:
  x: {range: [-10, 10], count: 7}
constraints:
  - 2*x1^2 + 3*x2^4 + x3 + 4*x4^2 + 5*x5 <= 127
  - 7*x1 + 3*x2 + 10*x3^2 + x4 - x5 <= 282
  - 23*x1 + x2^2 + 6*x6^2 - 8*x7 <= 196
  - 4*x1^2 + x2^2 - 3*x1*x2 + 2*x3^2 + 5*x6 - 11*x7 <= 0
