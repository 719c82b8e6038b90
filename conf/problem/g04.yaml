defaults: [_coverage, _self_]
description: The constraints of CEC 2006 problem G04, in 5 factors
factors:
  x1: {range: [78, 102]}
  x2: {range: [33, 45]}
  x3: {range: [27, 45]}
  x4: {range: [27, 45]}
  x5: {range: [27, 45]}
constraints:
  - 0 <= 85.334407 + 0.0056858*x2*x5 + 0.0006262*x1*x4 - 0.0022053*x3*x5 <= 92
  - 90 <= 80.51249 + 0.0071317*x2*x5 + 0.0029955*x1*x2 + 0.0021813*x3^2 <= 110
  - 20 <= 9.300961 + 0.0047026*x3*x5 + 0.0012547*x1*x3 + 0.0019085*x3*x4 <= 25
