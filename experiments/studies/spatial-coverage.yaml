name: spatial-coverage
description: Uneven coverage in 100 regions (Chang, Tables 3-6)
model: network
replications: 100
parameters:
  seasons: 1
  regions:
    region: {count: 100, size: 100, contacts: 20}
  network: {kind: random, homophily: 0.95}
  disease: {transmission: 0.02, latent: {fixed: 2}, infectious: {fixed: 7}}
  seeding: {count: 10, among: unvaccinated}
  # From: vaxgrid fit beta builtin:california_counties.csv --column vaccinated_percent
  vaccination: {kind: beta, shape: [11.9152, 16.9149], concentration: 1}
  record: [contacts]
grid:
  network.homophily: [0.99, 0.975, 0.95, 0.9]
  vaccination.concentration: [0.25, 0.5, 1, 5]
