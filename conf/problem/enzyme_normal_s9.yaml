defaults: [_enzyme, _self_]
description: Enzyme inhibition, independent normal prior, substrate from 9
model:
  parameters:
    V: {normal: [7.298, sqrt(0.5)]}
    km: {normal: [4.386, sqrt(0.11)]}
    kic: {normal: [2.582, sqrt(0.11)]}
    kiu: {normal: [5, sqrt(0.2)]}
