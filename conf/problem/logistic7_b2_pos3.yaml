defaults: [logistic7_b2_pm1, _self_]
description: Logistic model in 7 factors on [0, 3], coefficient set 2
factors:
  x: {range: [0, 3]}
