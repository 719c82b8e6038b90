# Xu, Wong, Tan and Xu (2019), section V.
description: Logistic model of a car-refuelling robot, with 4 switches and 6 continuous factors
factors:
  ring_type: {levels: [-1, 1]}
  lighting: {levels: [-1, 1]}
  sharpen: {levels: [-1, 1]}
  smooth: {levels: [-1, 1]}
  lighting_angle: {range: [50, 90], unit: °}
  z_angle: {range: [30, 55], unit: °}
  y_skew: {range: [0, 10], unit: °}
  distance: {range: [18, 48], unit: in}
  ring_thickness: {range: [0.125, 0.425], unit: in}
  threshold_step: {range: [5, 15]}
model:
  terms: linear
  family: binomial
  link: logit
  coefficients: [3, 0.5, 0.75, 1.25, 0.8, 0.5, 0.8, -0.4, -1, 2.65, 0.65]
criterion: D
support_points: 100
