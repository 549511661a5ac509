name: sir
description: One well-mixed region (Chang, Figure 2)
model: compartments
parameters:
  contacts: 0.9
  transmission: 0.3
  duration: 7
  populations: [10000]
  infected: [10]
  days: 365
