name: k_exchange
description: Exchange of the k least useful runs, for exact designs
starts: null
levels: null
candidates: 10000
k: null
