name: topde
description: Two-phase DE for space filling in constrained regions (Wang et al. 2017)
strategy: current-to-rand/1
population: null
subpopulation: 20
count: 500
F: 0.9
CR: 0.9
bounds: clip
