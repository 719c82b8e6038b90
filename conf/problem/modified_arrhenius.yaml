defaults: [arrhenius, _self_]
description: Arrhenius rate law with a power of temperature
model:
  mean: A*T^-5*exp(-B/T)
  parameters: {A: 1}
