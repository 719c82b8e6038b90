# @package _global_
description: NovDE beside seven other DEs on the ten-factor car refuelling study (Xu et al. 2019).

tracking: {plots: best}

hydra: {mode: MULTIRUN}

scales:
  default:
    note: >-
      Cut down to 4 seeds from 30, and to 2,000 generations from 10,000 without interactions and
      20,000 with them.
    params: {seed: range(4), budget.generations: 2000}
  paper:
    params: {seed: range(30), budget.generations: 10000}

blocks:
  compare__main:
    params: {problem: car_refueling, algorithm: "novde,novde_bin,ande,sade,sade_mer,jade,dde_ams"}
  compare__main_de:
    params: {problem: car_refueling, algorithm: de, algorithm.strategy: rand/2}
  compare__interactions:
    params:
      problem: car_refueling_interactions
      algorithm: novde,novde_bin,ande,sade,sade_mer,jade,dde_ams
    scales: &longer
      paper: {params: {budget.generations: 20000}}
  compare__interactions_de:
    params: {problem: car_refueling_interactions, algorithm: de, algorithm.strategy: rand/2}
    scales: *longer
