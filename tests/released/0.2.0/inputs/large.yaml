factors: {x: {levels: [-1, 0, 1], count: 8}}
model: {terms: quadratic}
runs: 56
