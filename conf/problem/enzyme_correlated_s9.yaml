defaults: [enzyme_normal_s9, _self_]
description: Enzyme inhibition, correlated normal prior, substrate from 9
model:
  correlation:
    - [1, 0.46, 0.46, 0.46]
    - [0.46, 1, 0.46, 0.46]
    - [0.46, 0.46, 1, 0.46]
    - [0.46, 0.46, 0.46, 1]
