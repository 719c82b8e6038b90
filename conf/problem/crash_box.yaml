defaults: [_coverage, _self_]
description: Nine lengths and five thicknesses of a rolled crash box
factors:
  x: {range: [1, 175], unit: mm, count: 9}
  x10: {range: [0.8, 2.5], unit: mm}
  x11: {range: [0.8, 2.5], unit: mm}
  x12: {range: [0.8, 2.5], unit: mm}
  x13: {range: [0.8, 2.5], unit: mm}
  x14: {range: [0.8, 2.5], unit: mm}
mixture: {components: [x1, x2, x3, x4, x5, x6, x7, x8, x9], total: 175}
constraints:
  - 0.6 <= x10/x11 <= 1.5
  - 0.6 <= x11/x12 <= 1.5
  - 0.6 <= x12/x13 <= 1.5
  - 0.6 <= x13/x14 <= 1.5
  - 1/30 <= abs(x11 - x10)/x2 <= 1/10
  - 1/30 <= abs(x12 - x11)/x4 <= 1/10
  - 1/30 <= abs(x13 - x12)/x6 <= 1/10
  - 1/30 <= abs(x14 - x13)/x8 <= 1/10
  - x1*x10 + x3*x11 + x5*x12 + x7*x13 + x9*x14
    + (x2*(x10 + x11) + x4*(x11 + x12) + x6*(x12 + x13) + x8*(x13 + x14))/2
    <= 2.1168/(2.7e-6*320)
