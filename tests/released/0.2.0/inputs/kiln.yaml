factors:
  heat: {range: [900, 1100], per: firing}
  glaze: {range: [1, 3]}
groups: {firing: {size: 2, ratio: 1}}
model: {terms: quadratic}
runs: 10
