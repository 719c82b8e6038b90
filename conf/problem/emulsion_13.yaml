defaults: [emulsion, _self_]
description: The emulsion mixture in 13 runs
runs: 13
