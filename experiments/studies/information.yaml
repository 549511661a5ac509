name: information
description: Whose outcomes should people learn from?
extends: spatial-coverage
replications: 200
parameters:
  seasons: 30
  regions.region.infection_cost: {uniform: [2, 4]}
  vaccination: {kind: threshold, discount: 0.9, initial: 0.15}
  record: []
grid:
  vaccination.information: [region, global, contacts]
