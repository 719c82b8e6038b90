# Wan and Birch, case study; the surfaces are fitted to Myers and Montgomery's (2002) 13 runs.
description: Desirability of yield, viscosity and molecular weight on a disc
factors:
  x: {range: [0, 1], count: 2}
constraints:
  - (x1 - 0.5)^2 + (x2 - 0.5)^2 <= 0.25
responses:
  yield:
    formula: >-
      79.939955 + 0.99505*1.414*(2*x1 - 1) + 0.515203*1.414*(2*x2 - 1)
      - 1.376449*(1.414*(2*x1 - 1))^2 - 1.001336*(1.414*(2*x2 - 1))^2
      + 0.25*1.414*(2*x1 - 1)*1.414*(2*x2 - 1)
    maximize: [70, 80]
  viscosity:
    formula: >-
      70.000211 - 0.155273*1.414*(2*x1 - 1) - 0.948393*1.414*(2*x2 - 1)
      - 0.687322*(1.414*(2*x1 - 1))^2 - 6.689135*(1.414*(2*x2 - 1))^2
      - 1.25*1.414*(2*x1 - 1)*1.414*(2*x2 - 1)
    target: [62, 65, 68]
  weight:
    formula: >-
      3386.153846 + 205.125974*1.414*(2*x1 - 1) + 177.366782*1.414*(2*x2 - 1)
    within: [3200, 3400]
