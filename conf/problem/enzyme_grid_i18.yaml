defaults: [enzyme_grid_s9, _self_]
description: Enzyme inhibition, prior on a grid of 256 points, inhibitor from 18
factors:
  s: {range: [0, 30]}
  i: {range: [18, 60]}
