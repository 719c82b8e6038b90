# Xu, Wong, Tan and Xu (2019), section IV.
factors:
  x: {range: [-1, 1], count: 7}
model: {terms: linear, family: binomial, link: logit}
criterion: D
support_points: 100
