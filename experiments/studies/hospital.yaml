name: hospital
description: Staff coverage in a hospital (Tassier, Tables 3-4)
model: network
replications: 200
parameters:
  seasons: 1
  # A quarter of the hospital, with the link probabilities of the whole.
  regions:
    direct_care: {size: 770, coverage: 0.35}
    social_clerks: {size: 60, coverage: 0.35}
    remaining: {size: 358, coverage: 0.35}
    patients: {size: 120, coverage: 0.4}
  network:
    kind: matrix
    contacts: {file: "builtin:hospital_contacts.csv"}
    categories: {file: "builtin:hospital_staff.csv", columns: [category, people, group]}
  # 10% over the five days of illness: 1 - 0.9^(1/5) a day.
  disease: {transmission: 0.0209, latent: {fixed: 0}, infectious: {fixed: 5}}
  seeding: {probability: 0.01}
  vaccination: {kind: fixed}
grid:
  regions.direct_care.coverage: {from: 0.05, to: 0.8, step: 0.05}
  regions.social_clerks.coverage: {from: 0.05, to: 0.8, step: 0.05}
  regions.remaining.coverage: {from: 0.05, to: 0.8, step: 0.05}
