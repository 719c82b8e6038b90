# Wan and Birch, appendix D.
description: Schwefel's function in 5 factors
factors:
  x: {range: [-500, 500], count: 5}
minimize: >-
  -x1*sin(sqrt(abs(x1))) - x2*sin(sqrt(abs(x2))) - x3*sin(sqrt(abs(x3)))
  - x4*sin(sqrt(abs(x4))) - x5*sin(sqrt(abs(x5)))
