defaults: [_enzyme, _self_]
description: Enzyme inhibition, prior on a grid of 256 points, substrate from 9
model:
  parameters:
    V: {values: [6.298, 7.298 - 1/3, 7.298 + 1/3, 8.298]}
    km: {values: [3.386, 4.386 - 1/3, 4.386 + 1/3, 5.386]}
    kic: {values: [1.582, 2.582 - 1/3, 2.582 + 1/3, 3.582]}
    kiu: {values: [4, 5 - 1/3, 5 + 1/3, 6]}
