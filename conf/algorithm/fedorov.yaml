name: fedorov
description: Modified Fedorov exchange over a candidate list, for exact designs
starts: null
levels: null
candidates: 10000
