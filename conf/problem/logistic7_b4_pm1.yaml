defaults: [_logistic7, _self_]
description: Logistic model in 7 factors on [-1, 1], coefficient set 4
model:
  coefficients: [-0.4336, 0.3501, -0.8301, 0.3295, 0.0853, 0.5650, 0.0870, 0.1688]
