name: demand-bifurcation
description: Demand by the utility of refusal (Reluga, Figure 6)
model: demand
parameters:
  transmission: 30
  recovery: 5
  turnover: 1
  behaviour: {kind: imitation, rate: 10, refusal_utility: 2}
grid:
  behaviour.refusal_utility: {from: 0.5, to: 5.5, step: 0.1}
