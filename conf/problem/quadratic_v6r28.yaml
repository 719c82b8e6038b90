defaults: [_quadratic, _self_]
description: Full quadratic model in 6 three-level factors, 28 runs
factors:
  x: {count: 6}
runs: 28
