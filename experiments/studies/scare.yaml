name: scare
description: How long does coverage take to recover from a scare?
extends: urban-rural
replications: 500
parameters:
  seasons: 60
  vaccination.reconsider: 0.3
  regions:
    rural: {count: 5, size: 80, contacts: 8, cost_ratio: 0.3}
    urban: {count: 5, size: 120, contacts: 12, cost_ratio: 0.3}
  # For three seasons the vaccine seems three times as costly.
  events:
    - {season: 31, until: 33, set: {regions.rural.cost_ratio: 0.9, regions.urban.cost_ratio: 0.9}}
cases:
  equal costs: {}
  varied costs:
    regions.rural.cost_ratio: {uniform: [0, 0.6]}
    regions.urban.cost_ratio: {uniform: [0, 0.6]}
    events.1.set:
      regions.rural.cost_ratio: {uniform: [0, 1.8]}
      regions.urban.cost_ratio: {uniform: [0, 1.8]}
grid:
  vaccination.peer_effect: [0, 0.1, 0.2]
