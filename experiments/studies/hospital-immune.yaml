name: hospital-immune
description: The same with 30% immune (Tassier, Table 5)
extends: hospital
parameters:
  immune: 0.3
grid:
  regions.direct_care.coverage: {from: 0.05, to: 0.8, step: 0.05}
  regions.social_clerks.coverage: {from: 0.05, to: 0.8, step: 0.05}
  regions.remaining.coverage: {from: 0.05, to: 0.8, step: 0.05}
