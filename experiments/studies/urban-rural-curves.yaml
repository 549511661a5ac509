name: urban-rural-curves
description: A season with no vaccination (Souther, Figure 6)
extends: urban-rural
parameters:
  seasons: 1
  vaccination: {kind: fixed}
  regions.rural.coverage: 0
  regions.urban.coverage: 0
  record: [curves]
