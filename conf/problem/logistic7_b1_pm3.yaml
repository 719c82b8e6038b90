defaults: [logistic7_b1_pm1, _self_]
description: Logistic model in 7 factors on [-3, 3], coefficient set 1
factors:
  x: {range: [-3, 3]}
