name: two-player
description: Two players, with and without a peer effect
model: two-player
parameters:
  risk_exposed: 0.4
  cost_ratio: 0.1
grid:
  peer_effect: [0, 0.1, 0.3]
  cost_ratio: {from: 0.025, to: 0.575, step: 0.05}
