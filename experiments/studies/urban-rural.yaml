# Souther, Chang and Tassier (2022). As in the authors' program, the cost of infection is uniform
# and seeds fall on anyone; urban-rural-as-written follows the paper's text instead.
name: urban-rural
description: Rural and urban regions choose, season after season
model: network
replications: 200
seed: 1
parameters:
  seasons: 25
  regions:
    rural: {count: 5, size: 80, contacts: 8, infection_cost: {uniform: [2, 4]}}
    urban: {count: 5, size: 120, contacts: 12, infection_cost: {uniform: [2, 4]}}
  network: {kind: matching, homophily: 0.89}
  disease: {transmission: 0.03, latent: {geometric: 0.33}, infectious: {geometric: 0.08}}
  seeding: {count: 10, among: everyone}
  vaccination: {kind: threshold, discount: 0.9, initial: 0.15}
