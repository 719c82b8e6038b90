name: mga_nr
description: GA with a Newton-Raphson search from each new best
population: null
replacement: ranking
crossover_points: null
mutation_rate: null
step: 0.05
