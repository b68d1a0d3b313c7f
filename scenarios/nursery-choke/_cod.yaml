# The cod of nursery-choke. The young settle in the nursery, and leave it from the age of 3.
base: _sea.yaml
name: cod
grid: {max_age: 8}
stock:
  weight: {ages: {1: 0.4, 2: 1.1, 3: 2.2, 4: 3.6, 5: 5.2, 6: 6.8, 7: 8.2, 8: 9.5}}
  maturity: {ages: {1: 0, 3: 0.3, 4: 0.8, 5: 1}}
  natural_mortality: 0.25
  spawning_time: 0
  recruitment:
    age_at_recruitment: 1
    steepness: 0.7
    unfished_recruits: 1.0e+7
    pooling: global
    share: {nursery: 0.85, default: 0.05}
movement:
  rates:
    - {from: nursery, to: shelf, rate: {ages: {1: 0.02, 3: 0.4}}}
    - {from: nursery, to: bank, rate: {ages: {1: 0.02, 3: 0.3}}}
    - {from: shelf, to: slope, rate: 0.3}
fleets:
  trawl:
    selectivity: {ages: {1: 0.4, 2: 1}}
    fishing_mortality: {nursery: 0.35, bank: 0.15, shelf: 0.15, slope: 0.05}
  seine:
    selectivity: {ages: {1: 0.2, 2: 0.8, 3: 1}}
    fishing_mortality: {nursery: 0.04, bank: 0.03, shelf: 0.015, slope: 0}
