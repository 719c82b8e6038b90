# Wan and Birch, equation 5.
description: Rastrigin's function in 5 factors
factors:
  x: {range: [-5.12, 5.12], count: 5}
minimize: >-
  x1^2 + x2^2 + x3^2 + x4^2 + x5^2
  + 10*(5 - cos(2*pi*x1) - cos(2*pi*x2) - cos(2*pi*x3) - cos(2*pi*x4) - cos(2*pi*x5))
