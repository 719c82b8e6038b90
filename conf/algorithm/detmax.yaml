name: detmax
description: Excursions that add and drop runs, for exact designs
starts: null
levels: null
candidates: 10000
depth: 6
