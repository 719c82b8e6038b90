defaults: [_coverage, _self_]
description: 2 separate discs
factors:
  x: {range: [-8, 8], count: 2}
constraints:
  - (x1 + 4)^2 + (x2 - 4)^2 <= 3
    or (x1 - 4)^2 + (x2 + 4)^2 <= 3
