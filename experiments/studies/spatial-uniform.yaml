name: spatial-uniform
description: The same coverage everywhere (Chang, Figure 8)
extends: spatial-coverage
parameters:
  vaccination: {kind: fixed}
  regions.region.coverage: 0.4
  record: []
grid:
  network.homophily: [0.99, 0.975, 0.95, 0.9, 0.8]
  regions.region.coverage: {from: 0, to: 0.9, step: 0.1}
