name: none
description: One population, on one worker.
