# @package _global_
description: A GA beside four directional GAs, paired by seed, under two stopping rules (Wan and Birch).

tracking: {plots: best}

measures:
  optima:
    sphere: 0
    schwefel_5: 420.968746
    schwefel_20: 420.968746
    rastrigin_5: 0
    rastrigin_20: 0

hydra:
  mode: MULTIRUN
  sweeper:
    params: {algorithm.replacement: "ranking,tournament"}

scales:
  default:
    note: >-
      Cut down to 10 seeds from 500, to the middle crossover and mutation settings, to rastrigin_20
      and the chemical process, and to 1,000 generations from 5,000 under the first stopping rule.
    params: {seed: range(10)}
  paper:
    params: {seed: range(500)}

# Rule 1 stops at a generation, and gives the GA the evaluations of MGA4. Rule 2 stops at a value.
blocks:
  rule_1__rastrigin_20:
    params: {<<: &modified {algorithm: "mga_sd,mga_3,mga_4,mga_nr"}, problem: rastrigin_20}
    scales:
      default:
        params:
          <<: &middle {algorithm.crossover_points: 4, algorithm.mutation_rate: 0.05}
          budget.generations: 1000
      paper:
        params:
          <<: &twenty {algorithm.crossover_points: "2,4,8", algorithm.mutation_rate: "0.04,0.05,0.06"}
          budget.generations: 5000
  rule_1__rastrigin_20_ga:
    params: {algorithm: ga, problem: rastrigin_20}
    scales:
      default: {params: {<<: *middle, algorithm.match_mga_4: 1000}}
      paper: {params: {<<: *twenty, algorithm.match_mga_4: 5000}}

  rule_2__rastrigin_20:
    params:
      <<: &all {algorithm: "ga,mga_sd,mga_3,mga_4,mga_nr", budget.generations: 100000}
      problem: rastrigin_20
      budget.target: 0.5
    scales:
      default: {params: *middle}
      paper: {params: *twenty}

  rule_1__chemical:
    params: {<<: *modified, problem: chemical_process, algorithm.step: 0.001, budget.generations: 50}
    scales: &chemical
      default: {params: {algorithm.crossover_points: 1, algorithm.mutation_rate: 0.5}}
      paper:
        params: &two {algorithm.crossover_points: "0,1", algorithm.mutation_rate: "0.4,0.5,0.6"}
  rule_1__chemical_ga:
    params: {algorithm: ga, problem: chemical_process, algorithm.step: 0.001, algorithm.match_mga_4: 50}
    scales: *chemical

  # For the other functions the paper gives no step, generations or cut-off. These are ours.
  rule_1__sphere:
    only: paper
    params: {<<: [*modified, *two], problem: sphere, budget.generations: 50}
  rule_1__sphere_ga:
    only: paper
    params: {<<: *two, algorithm: ga, problem: sphere, algorithm.match_mga_4: 50}
  rule_2__sphere:
    only: paper
    params: {<<: [*all, *two], problem: sphere, budget.target: 0.01}

  rule_1__five:
    only: paper
    params:
      <<: [*modified, &five {algorithm.crossover_points: "1,2,3", algorithm.mutation_rate: "0.1,0.2,0.3"}]
      problem: schwefel_5,rastrigin_5
      budget.generations: 1000
  rule_1__five_ga:
    only: paper
    params: {<<: *five, algorithm: ga, problem: "schwefel_5,rastrigin_5", algorithm.match_mga_4: 1000}
  rule_2__schwefel_5:
    only: paper
    params: {<<: [*all, *five], problem: schwefel_5, budget.target: -2094.4}
  rule_2__rastrigin_5:
    only: paper
    params: {<<: [*all, *five], problem: rastrigin_5, budget.target: 0.5}

  rule_1__schwefel_20:
    only: paper
    params: {<<: [*modified, *twenty], problem: schwefel_20, budget.generations: 5000}
  rule_1__schwefel_20_ga:
    only: paper
    params: {<<: *twenty, algorithm: ga, problem: schwefel_20, algorithm.match_mga_4: 5000}
  rule_2__schwefel_20:
    only: paper
    params: {<<: [*all, *twenty], problem: schwefel_20, budget.target: -8379.1}
