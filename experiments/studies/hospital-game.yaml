name: hospital-game
description: Staff equilibria by cost (Tassier, Figure 2)
model: group-game
parameters:
  # The printed Tables 3 and 6. For your own sweep's: --set from_run=runs/hospital
  groups: [direct_care, social_clerks, remaining]
  intercepts: [0.434, 0.422, 0.225]
  effects:
    - [-0.542, -0.022, -0.047]
    - [-0.308, -0.305, -0.045]
    - [-0.146, -0.012, -0.175]
  shares:
    - [0.68, 0.27, 0.05]
    - [0.66, 0.29, 0.05]
    - [0.34, 0.27, 0.39]
  cost_ratio: 0.1
grid:
  cost_ratio: {from: 0, to: 0.5, step: 0.01}
