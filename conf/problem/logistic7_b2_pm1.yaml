defaults: [_logistic7, _self_]
description: Logistic model in 7 factors on [-1, 1], coefficient set 2
model:
  coefficients: [-0.6710, 0.8256, -0.9221, 0.8348, 0.0538, 0.8664, 0.9186, 0.7741]
