name: demand-cycles
description: Slow and fast imitation (Reluga, Figure 5)
model: demand
parameters:
  transmission: 34.1
  recovery: 10
  turnover: 1
  behaviour: {kind: imitation, rate: 4, refusal_utility: 1.2}
grid:
  behaviour.rate: [1.2, 4]
