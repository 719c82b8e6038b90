factors: {t: {range: [0, 12]}}
model:
  time: t
  states: {A: 1, B: 0}
  rates: {A: -a*A, B: a*A - b*B}
  parameters: {a: 0.9, b: 0.3}
  mean: B
runs: 5
