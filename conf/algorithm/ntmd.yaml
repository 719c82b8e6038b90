name: ntmd
description: Space filling by the feasible points of a good lattice
exchanges: 10
largest: 1000000
