name: hospital-peers
description: The same by peer effect (Tassier, Figures 3-5)
extends: hospital-game
grid:
  cost_ratio: [0.05, 0.1, 0.15]
  peer_effect: {from: 0, to: 0.3, step: 0.01}
