# Wan and Birch, appendix D.
description: Sum of squares in 2 factors
factors:
  x: {range: [-40, 60], count: 2}
minimize: x1^2 + x2^2
