defaults: [_quadratic, _self_]
description: Full quadratic model in 3 three-level factors, 10 runs
factors:
  x: {count: 3}
runs: 10
