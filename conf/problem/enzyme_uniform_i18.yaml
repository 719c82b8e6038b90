defaults: [enzyme_uniform_s9, _self_]
description: Enzyme inhibition, uniform prior, inhibitor from 18
factors:
  s: {range: [0, 30]}
  i: {range: [18, 60]}
