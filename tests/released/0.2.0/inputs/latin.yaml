factors: {x: {range: [0, 1], count: 3}}
criterion: maximin
latin: true
runs: 12
