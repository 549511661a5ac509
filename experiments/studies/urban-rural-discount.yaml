name: urban-rural-discount
description: Short memories make cycles (Souther, Figure 5)
extends: urban-rural
grid:
  vaccination.discount: {from: 0, to: 1, step: 0.1}
