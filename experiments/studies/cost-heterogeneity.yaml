name: cost-heterogeneity
description: Varied against equal costs (Alvarez-Pardo)
model: cost-game
parameters:
  r0: 3
  cost_ratio: 0.2
cases:
  equal: {}
  varied: {cost_ratio: {uniform: [0, 0.4]}}
grid:
  r0: {from: 1, to: 6, step: 0.1}
