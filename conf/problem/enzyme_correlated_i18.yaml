defaults: [enzyme_correlated_s9, _self_]
description: Enzyme inhibition, correlated normal prior, inhibitor from 18
factors:
  s: {range: [0, 30]}
  i: {range: [18, 60]}
