name: urban-rural-homophily
description: Contacts within one's region (Souther, Table 2)
extends: urban-rural
grid:
  network.homophily: [0.79, 0.89, 0.99]
