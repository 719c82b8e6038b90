# Fan and Chang (2009), equation 19.
description: Three components in twelfths with a process factor, 15 runs
factors:
  x: {range: [0, 1], step: 1/12, count: 3}
  x4: {levels: [-1, 0, 1]}
mixture: {components: [x1, x2, x3], total: 1}
model:
  terms: [x1, x2, x3, x1*x2, x1*x3, x1*x4, x2*x3, x2*x4, x3*x4, x4^2]
criterion: D
runs: 15
