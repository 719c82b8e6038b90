defaults: [logistic7_b3_pm1, _self_]
description: Logistic model in 7 factors on [-3, 3], coefficient set 3
factors:
  x: {range: [-3, 3]}
