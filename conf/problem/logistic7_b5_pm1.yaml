defaults: [_logistic7, _self_]
description: Logistic model in 7 factors on [-1, 1], coefficient set 5
model:
  coefficients: [0.8379, -0.5372, 0.1537, -0.1094, -0.2925, 0.2599, -0.8201, -0.8402]
