factors: {x: {range: [0, 4], step: 1}, y: {range: [0, 2], step: 1}}
model: {terms: quadratic}
totals: [sum(1 + x + y) <= 32]
runs: 9
