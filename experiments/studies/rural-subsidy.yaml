name: rural-subsidy
description: What subsidy closes the rural gap in coverage?
extends: urban-rural
replications: 1000
grid:
  regions.rural.subsidy: {from: 0, to: 0.6, step: 0.05}
