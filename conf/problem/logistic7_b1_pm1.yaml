defaults: [_logistic7, _self_]
description: Logistic model in 7 factors on [-1, 1], coefficient set 1
model:
  coefficients: [0.6294, 0.8116, -0.7460, 0.8268, 0.2647, -0.8049, -0.4430, 0.0938]
