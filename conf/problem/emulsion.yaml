# Stokes, Mandal and Wong (2020), section 4.3.
description: Special cubic mixture of oil, water and surfactant
factors:
  x: {range: [0, 1], count: 3}
mixture: {components: [x1, x2, x3], total: 1}
model: {terms: scheffe_special_cubic}
criterion: D
support_points: 13
