defaults: [_coverage, _self_]
description: The constraints of CEC 2006 problem G21, two sheets in 7 factors
factors:
  x1: {range: [0, 1000]}
  x2: {range: [0, 40]}
  x3: {range: [0, 40]}
  x4: {range: [100, 300]}
  x5: {range: [6.3, 6.7]}
  x6: {range: [5.9, 6.4]}
  x7: {range: [4.5, 6.25]}
constraints:
  - 35*x2^0.6 + 35*x3^0.6 <= x1
  - -300*x3 + 7500*x5 - 7500*x6 - 25*x4*x5 + 25*x4*x6 + x3*x4 == 0
  - 100*x2 + 155.365*x4 + 2500*x7 - x2*x4 - 25*x4*x7 == 15536.5
  - x5 == ln(900 - x4)
  - x6 == ln(x4 + 300)
  - x7 == ln(700 - 2*x4)
