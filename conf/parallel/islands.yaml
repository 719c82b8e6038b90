name: islands
description: Several populations that exchange members at fixed generations.
islands: 4
topology: ring      # ring, fully_connected, star, random or none
interval: null      # generations between migrations; null: the algorithm's own, mostly 100
migrants: 1         # members sent along each route
probability: 1.0    # the chance that a route is used at a migration
selection: best     # who leaves: best or random
replacement: worst  # who is replaced: worst, worst_if_better, or random (never the best)
algorithms: null    # a list dealt round the islands; null: `algorithm` on all
