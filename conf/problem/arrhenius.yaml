# Stokes, Mandal and Wong (2020), section 4.1.
description: Arrhenius rate law, locally D-optimal
factors:
  T: {range: [212, 422], unit: K}
model:
  mean: A*exp(-B/T)
  parameters: {A: 3.0e-12, B: 1500}
criterion: D
support_points: 2
