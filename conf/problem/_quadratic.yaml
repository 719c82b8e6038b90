# Fan and Chang (2009), Table 4.
factors:
  x: {levels: [-1, 0, 1]}
model: {terms: quadratic}
criterion: D
