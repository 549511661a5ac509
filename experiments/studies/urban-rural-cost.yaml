name: urban-rural-cost
description: Everyone's cost of infection (Souther, Table 4)
extends: urban-rural
cases:
  infection cost 1-3:
    regions.rural.infection_cost: {uniform: [1, 3]}
    regions.urban.infection_cost: {uniform: [1, 3]}
  infection cost 2-4: {}
  infection cost 3-5:
    regions.rural.infection_cost: {uniform: [3, 5]}
    regions.urban.infection_cost: {uniform: [3, 5]}
