name: evaluations
description: One population, with each batch of evaluations split over the workers.
actors: null        # the most workers that one run takes; null: all
