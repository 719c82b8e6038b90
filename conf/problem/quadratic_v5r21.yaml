defaults: [_quadratic, _self_]
description: Full quadratic model in 5 three-level factors, 21 runs
factors:
  x: {count: 5}
runs: 21
