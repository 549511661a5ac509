name: cost-survey
description: Survey mode, on SYNTHETIC answers
# The answers are made up, and say nothing about any real place or about the poster's own data.
model: cost-game
parameters:
  r0: 3
  survey:
    file: builtin:synthetic_survey.csv
    place: place
    vaccine_cost:
      column: vaccine_worry
      scores: {none: 0.5, slight: 1, moderate: 2, strong: 4}
    infection_cost:
      column: infection_worry
      scores: {slight: 4, moderate: 8, strong: 16}
    susceptibility: {column: density, relative: true}
    weight: weight
    observed: observed_coverage
