defaults: [enzyme_normal_s9, _self_]
description: Enzyme inhibition, independent normal prior, inhibitor from 18
factors:
  s: {range: [0, 30]}
  i: {range: [18, 60]}
