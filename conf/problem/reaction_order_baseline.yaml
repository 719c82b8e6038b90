defaults: [reaction_order, _self_]
description: Order and rate of a decay above a baseline, locally A-optimal
model:
  mean: max(1 - (1 - lambda)*theta*T, 0)^(1/(1 - lambda)) + nu
  parameters: {nu: 0.1}
support_points: 3
