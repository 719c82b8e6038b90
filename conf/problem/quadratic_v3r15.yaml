defaults: [_quadratic, _self_]
description: Full quadratic model in 3 three-level factors, 15 runs
factors:
  x: {count: 3}
runs: 15
