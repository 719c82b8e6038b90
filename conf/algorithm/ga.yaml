name: ga
description: Continuous genetic algorithm (Wan and Birch)
population: null
replacement: ranking
crossover_points: null
mutation_rate: null
step: 0.05
match_mga_4: null
