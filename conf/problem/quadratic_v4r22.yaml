defaults: [_quadratic, _self_]
description: Full quadratic model in 4 three-level factors, 22 runs
factors:
  x: {count: 4}
runs: 22
