defaults: [discs_2, _self_]
description: 4 separate discs
constraints:
  - (x1 + 4)^2 + (x2 - 4)^2 <= 3
    or (x1 - 4)^2 + (x2 + 4)^2 <= 3
    or (x1 + 2)^2 + (x2 + 2)^2 <= 3
    or (x1 - 2)^2 + (x2 - 2)^2 <= 3
