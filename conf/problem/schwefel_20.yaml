defaults: [schwefel_5, _self_]
description: Schwefel's function in 20 factors
factors:
  x: {count: 20}
minimize: >-
  -x1*sin(sqrt(abs(x1))) - x2*sin(sqrt(abs(x2))) - x3*sin(sqrt(abs(x3)))
  - x4*sin(sqrt(abs(x4))) - x5*sin(sqrt(abs(x5))) - x6*sin(sqrt(abs(x6)))
  - x7*sin(sqrt(abs(x7))) - x8*sin(sqrt(abs(x8))) - x9*sin(sqrt(abs(x9)))
  - x10*sin(sqrt(abs(x10))) - x11*sin(sqrt(abs(x11))) - x12*sin(sqrt(abs(x12)))
  - x13*sin(sqrt(abs(x13))) - x14*sin(sqrt(abs(x14))) - x15*sin(sqrt(abs(x15)))
  - x16*sin(sqrt(abs(x16))) - x17*sin(sqrt(abs(x17))) - x18*sin(sqrt(abs(x18)))
  - x19*sin(sqrt(abs(x19))) - x20*sin(sqrt(abs(x20)))
