defaults: [_enzyme, _self_]
description: Enzyme inhibition, uniform prior, substrate from 9
model:
  parameters:
    V: {uniform: [6.298, 8.298]}
    km: {uniform: [3.386, 5.386]}
    kic: {uniform: [1.582, 3.582]}
    kiu: {uniform: [4, 6]}
