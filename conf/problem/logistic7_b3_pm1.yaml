defaults: [_logistic7, _self_]
description: Logistic model in 7 factors on [-1, 1], coefficient set 3
model:
  coefficients: [-0.4926, -0.6280, -0.3283, 0.4378, 0.5283, -0.6120, -0.6837, -0.2061]
