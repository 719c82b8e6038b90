defaults: [_quadratic, _self_]
description: Full quadratic model in 2 three-level factors, 6 runs
factors:
  x: {count: 2}
runs: 6
