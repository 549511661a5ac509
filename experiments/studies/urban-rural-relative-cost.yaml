name: urban-rural-relative-cost
description: The rural cost alone (Souther, Table 5)
extends: urban-rural
cases:
  rural infection cost 1-3: {regions.rural.infection_cost: {uniform: [1, 3]}}
  rural infection cost 2-4: {}
  rural infection cost 3-5: {regions.rural.infection_cost: {uniform: [3, 5]}}
  rural infection cost 4-6: {regions.rural.infection_cost: {uniform: [4, 6]}}
