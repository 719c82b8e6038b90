name: mga_3
description: GA with three derivative-free searches from each new best
population: null
replacement: ranking
crossover_points: null
mutation_rate: null
step: 0.05
