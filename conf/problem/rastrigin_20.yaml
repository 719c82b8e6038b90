defaults: [rastrigin_5, _self_]
description: Rastrigin's function in 20 factors
factors:
  x: {count: 20}
minimize: >-
  x1^2 + x2^2 + x3^2 + x4^2 + x5^2 + x6^2 + x7^2 + x8^2 + x9^2 + x10^2
  + x11^2 + x12^2 + x13^2 + x14^2 + x15^2 + x16^2 + x17^2 + x18^2 + x19^2 + x20^2
  + 10*(20 - cos(2*pi*x1) - cos(2*pi*x2) - cos(2*pi*x3) - cos(2*pi*x4) - cos(2*pi*x5)
  - cos(2*pi*x6) - cos(2*pi*x7) - cos(2*pi*x8) - cos(2*pi*x9) - cos(2*pi*x10)
  - cos(2*pi*x11) - cos(2*pi*x12) - cos(2*pi*x13) - cos(2*pi*x14) - cos(2*pi*x15)
  - cos(2*pi*x16) - cos(2*pi*x17) - cos(2*pi*x18) - cos(2*pi*x19) - cos(2*pi*x20))
