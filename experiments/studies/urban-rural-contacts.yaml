name: urban-rural-contacts
description: Rural against urban contacts (Souther, Table 3)
extends: urban-rural
cases:
  contacts 6/14: {regions.rural.contacts: 6, regions.urban.contacts: 14}
  contacts 8/12: {}
  contacts 10/10: {regions.rural.contacts: 10, regions.urban.contacts: 10}
