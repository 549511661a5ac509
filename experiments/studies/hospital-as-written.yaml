name: hospital-as-written
description: The same with 10% transmission a day, as written
extends: hospital
parameters:
  disease.transmission: 0.1
grid:
  regions.direct_care.coverage: {from: 0.05, to: 0.8, step: 0.05}
  regions.social_clerks.coverage: {from: 0.05, to: 0.8, step: 0.05}
  regions.remaining.coverage: {from: 0.05, to: 0.8, step: 0.05}
