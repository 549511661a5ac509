name: demand-stability
description: Where imitation cycles (Reluga, Figure 4)
extends: demand-bifurcation
grid:
  transmission: {from: 3, to: 33, step: 6}
  behaviour.rate: [0.5, 2, 4, 7, 10]
  behaviour.refusal_utility: {from: 0.7, to: 5.7, step: 0.5}
