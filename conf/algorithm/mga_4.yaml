name: mga_4
description: GA with those three searches and steepest descent
population: null
replacement: ranking
crossover_points: null
mutation_rate: null
step: 0.05
