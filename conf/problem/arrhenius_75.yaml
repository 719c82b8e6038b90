defaults: [arrhenius, _self_]
description: Arrhenius rate law in 75 runs
runs: 75
