# A mixed fishery in which cod chokes the fleets, and closing its nursery eases that.
# Run with: fasst compare
#
# The stocks, the grounds and the prices are invented. Two fleets catch cod and haddock together.
format: 1
name: nursery-choke
description: >-
  An invented mixed fishery. The fleets fill their cod quota long before that of haddock, and must
  stop or else discard cod. Most of that cod is young and from one ground. With the nursery
  closed, the same cod quota lets them land more haddock.

stocks: {cod: _cod.yaml, haddock: _haddock.yaml}
projection: {years: 5}
replicates: 10
recruitment: {sd: 0.4}
economics:
  prices: {cod: 3000, haddock: 1500}     # for a tonne
  costs:                                 # of a year's usual effort, were it all spent on one ground
    trawl: {nursery: 1.6e+7, slope: 2.4e+7, default: 2.0e+7}
    seine: 6.0e+6

options:
  choked:
    - &cod {measure: quota, species: cod, tonnes: 5000, fleet_shares: last_year}
    - &haddock {measure: quota, species: haddock, tonnes: 36000, fleet_shares: last_year}
    - &stop {measure: mixed_fishery, stop_at: first_quota}
  discarding:
    - *cod
    - *haddock
    - {measure: mixed_fishery, stop_at: haddock}
  nursery_closed:
    - *cod
    - *haddock
    - *stop
    - {measure: closure, regions: [nursery], displace: true}
    - {measure: follow_profit, inertia: 0.8}
