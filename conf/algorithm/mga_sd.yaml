name: mga_sd
description: GA with a steepest-descent search from each new best
population: null
replacement: ranking
crossover_points: null
mutation_rate: null
step: 0.05
