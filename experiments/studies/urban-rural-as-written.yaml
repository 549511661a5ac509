name: urban-rural-as-written
description: Souther's text, where it and the program differ
extends: urban-rural
parameters:
  regions:
    rural: {count: 5, size: 80, contacts: 8, cost_ratio: {uniform: [0.25, 0.5]}}
    urban: {count: 5, size: 120, contacts: 12, cost_ratio: {uniform: [0.25, 0.5]}}
  seeding: {count: 10, among: unvaccinated}
