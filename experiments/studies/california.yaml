name: california
description: An example of regions from a table of counties
extends: spatial-coverage
parameters:
  regions:
    file: builtin:california_counties.csv
    columns: {name: county, size: beneficiaries, coverage: vaccinated_percent}
    scale: 0.01
    default: {contacts: 20}
  network: {kind: random, homophily: 0.9}
  vaccination: {kind: fixed}
