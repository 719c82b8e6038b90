defaults: [_quadratic, _self_]
description: Full quadratic model in 6 three-level factors, 42 runs
factors:
  x: {count: 6}
runs: 42
