# The haddock of nursery-choke. It is lightly fished, and lives mostly on the bank.
base: _sea.yaml
name: haddock
grid: {max_age: 7}
stock:
  weight: {ages: {1: 0.15, 2: 0.35, 3: 0.55, 4: 0.75, 5: 0.95, 6: 1.1, 7: 1.3}}
  maturity: {ages: {1: 0, 2: 0.5, 3: 1}}
  natural_mortality: 0.3
  spawning_time: 0
  recruitment:
    age_at_recruitment: 1
    steepness: 0.85
    unfished_recruits: 2.0e+8
    pooling: global
    share: {nursery: 0.08, bank: 0.42, shelf: 0.3, slope: 0.2}
movement: {diffusivity: 1500}
fleets:
  trawl:
    selectivity: {ages: {1: 0.1, 2: 0.6, 3: 1}}
    fishing_mortality: {nursery: 0.35, bank: 0.15, shelf: 0.15, slope: 0.05}
  seine:
    selectivity: {ages: {1: 0.2, 2: 0.8, 3: 1}}
    fishing_mortality: {nursery: 0.12, bank: 0.09, shelf: 0.045, slope: 0}
