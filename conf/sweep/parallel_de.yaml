# @package _global_
description: DE on mixture and enzyme designs, serially, as islands and with spread evaluations.

defaults:
  - override /algorithm: de

# The settings of Stokes, Mandal and Wong (2020), and Tasoulis's ring.
algorithm: {F: 0.8, CR: 0.9}
parallel: {islands: 4, topology: ring, interval: 50, probability: 0.5, replacement: random}

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      parallel: none,islands,evaluations

scales:
  default:
    note: 3 seeds and 100,000 evaluations a run, where scale=paper has 30 and 1,000,000.
    params: {seed: range(3), budget.evaluations: 100000}
  paper:
    params: {seed: range(30), budget.evaluations: 1000000}

blocks:
  mixture:
    params: {problem: "emulsion,emulsion_13"}
  enzyme:
    params: {problem: enzyme_normal_s9}
  enzyme_exact:
    params: {problem: enzyme_normal_s9, problem.runs: 21}
