name: urban-rural-population
description: The rural share of people (Souther, Figure 8)
extends: urban-rural
cases:
  contacts 6/14; sizes 20/180:
    {regions.rural.contacts: 6, regions.urban.contacts: 14, regions.rural.size: 20, regions.urban.size: 180}
  contacts 6/14; sizes 40/160:
    {regions.rural.contacts: 6, regions.urban.contacts: 14, regions.rural.size: 40, regions.urban.size: 160}
  contacts 6/14; sizes 60/140:
    {regions.rural.contacts: 6, regions.urban.contacts: 14, regions.rural.size: 60, regions.urban.size: 140}
  contacts 6/14; sizes 80/120:
    {regions.rural.contacts: 6, regions.urban.contacts: 14, regions.rural.size: 80, regions.urban.size: 120}
  contacts 6/14; sizes 100/100:
    {regions.rural.contacts: 6, regions.urban.contacts: 14, regions.rural.size: 100, regions.urban.size: 100}
  contacts 8/12; sizes 20/180:
    {regions.rural.contacts: 8, regions.urban.contacts: 12, regions.rural.size: 20, regions.urban.size: 180}
  contacts 8/12; sizes 40/160:
    {regions.rural.contacts: 8, regions.urban.contacts: 12, regions.rural.size: 40, regions.urban.size: 160}
  contacts 8/12; sizes 60/140:
    {regions.rural.contacts: 8, regions.urban.contacts: 12, regions.rural.size: 60, regions.urban.size: 140}
  contacts 8/12; sizes 80/120:
    {regions.rural.contacts: 8, regions.urban.contacts: 12, regions.rural.size: 80, regions.urban.size: 120}
  contacts 8/12; sizes 100/100:
    {regions.rural.contacts: 8, regions.urban.contacts: 12, regions.rural.size: 100, regions.urban.size: 100}
  contacts 10/10; sizes 20/180:
    {regions.rural.contacts: 10, regions.urban.contacts: 10, regions.rural.size: 20, regions.urban.size: 180}
  contacts 10/10; sizes 40/160:
    {regions.rural.contacts: 10, regions.urban.contacts: 10, regions.rural.size: 40, regions.urban.size: 160}
  contacts 10/10; sizes 60/140:
    {regions.rural.contacts: 10, regions.urban.contacts: 10, regions.rural.size: 60, regions.urban.size: 140}
  contacts 10/10; sizes 80/120:
    {regions.rural.contacts: 10, regions.urban.contacts: 10, regions.rural.size: 80, regions.urban.size: 120}
  contacts 10/10; sizes 100/100:
    {regions.rural.contacts: 10, regions.urban.contacts: 10, regions.rural.size: 100, regions.urban.size: 100}
