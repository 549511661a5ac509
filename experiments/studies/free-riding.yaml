name: free-riding
description: Chosen against best coverage (Reluga, Figures 2-3)
model: free-riding
parameters:
  transmission: 30
  recovery: 10
  turnover: 1
  cost_ratio: 0.2
grid:
  reservoir: {from: 0, to: 0.2, step: 0.025}
  cost_ratio: {from: 0, to: 1.1, step: 0.025}
