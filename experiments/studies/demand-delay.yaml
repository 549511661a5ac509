name: demand-delay
description: Delays that destabilise (Reluga, Figure 1)
model: demand
parameters:
  # With no recovery, prevalence can reach the paper's thresholds around a half.
  transmission: 4
  recovery: 0
  turnover: 1
  behaviour: {kind: delayed, rate: 1, threshold: {normal: [0.5, 0.05]}}
cases:
  sd 0.2: {behaviour.threshold: {normal: [0.5, 0.2]}}
  sd 0.1: {behaviour.threshold: {normal: [0.5, 0.1]}}
  sd 0.05: {}
  sd 0.02: {behaviour.threshold: {normal: [0.5, 0.02]}}
grid:
  behaviour.rate: [0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 50]
