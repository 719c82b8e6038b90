# Stokes, Mandal and Wong (2020), section 4.4.
factors:
  s: {range: [9, 30]}
  i: {range: [0, 60]}
model:
  mean: V*s/(km*(1 + i/kic) + s*(1 + i/kiu))
criterion: D
support_points: 4
