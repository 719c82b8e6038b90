# @package _global_
description: MPSO's three stages of tuning, K, then c1 and c2, then c2 finely (Fan and Chang 2009).

tracking: {plots: best}

hydra:
  mode: MULTIRUN
  sweeper:
    params: {algorithm: mpso, algorithm.population: 50, seed: range(5)}

scales:
  default:
    note: Cut down from 13 problems and 1,000 iterations to 3 problems and 400.
    params:
      problem: quadratic_v3r10,quadratic_v4r15,mixture_process
      budget.generations: 400
  paper:
    params:
      problem: [quadratic_v2r6, quadratic_v2r9, quadratic_v3r10, quadratic_v3r15,
                quadratic_v4r15, quadratic_v4r22, quadratic_v5r21, quadratic_v5r32,
                quadratic_v6r28, quadratic_v6r42, quadratic_v7r36, quadratic_v7r54,
                mixture_process]
      budget.generations: 1000

blocks:
  K:  # Table 1, which does not give its c1 and c2
    params:
      algorithm.K: 0.95,1.0,1.05,1.1,1.15,1.2,1.25,1.3,1.35
      algorithm.c1: 1
      algorithm.c2: 2.8
  c1_c2:  # Table 2
    params:
      algorithm.K: 1.15
      algorithm.c1: 1,2,3
      algorithm.c2: 1,2,3,4
  c2:  # Table 3
    params:
      algorithm.K: 1.15
      algorithm.c1: 1
      algorithm.c2: 2.5,2.6,2.7,2.8,2.9,3.0,3.1,3.2,3.3,3.4,3.5
