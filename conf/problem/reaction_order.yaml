# Stokes, Mandal and Wong (2020), section 4.2.
description: Order and rate of a decay, locally A-optimal
factors:
  T: {range: [0, 4]}
model:
  mean: max(1 - (1 - lambda)*theta*T, 0)^(1/(1 - lambda))
  parameters: {lambda: 0.5, theta: 0.5}
criterion: A
support_points: 2
