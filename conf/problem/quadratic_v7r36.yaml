defaults: [_quadratic, _self_]
description: Full quadratic model in 7 three-level factors, 36 runs
factors:
  x: {count: 7}
runs: 36
