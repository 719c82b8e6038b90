name: coordinate_exchange
description: Exchange of one setting at a time, for exact designs; needs no candidate list
starts: null
levels: 21
refine: true
