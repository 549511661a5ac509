name: spatial-curves
description: A season with no vaccination (Chang, Figure 7)
extends: spatial-uniform
parameters:
  regions.region.coverage: 0
  record: [curves]
