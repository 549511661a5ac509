name: sir-two-regions
description: Where mixing raises prevalence (Chang, Figure 3)
extends: sir
parameters:
  populations: [5000, 5000]
  infected: [250, 250]
  recovered: [2000, 2000]
  homophily: 0.8
  days: 200
# The first region, on either side of the second in both respects.
grid:
  infected.1: {from: 50, to: 450, step: 50}
  recovered.1: {from: 0, to: 4000, step: 500}
