defaults: [logistic7_b4_pm1, _self_]
description: Logistic model in 7 factors on [0, 3], coefficient set 4
factors:
  x: {range: [0, 3]}
