# Two invented populations that mix on their feeding grounds and return home to spawn.
#
# Many fish of the large eastern population feed in the west, where they hide the decline of the
# small western one. No fish was measured for this: fasst drew the observations from this scenario,
# so `fasst fit two-populations` should find its numbers again.
format: 1
name: two-populations
time: {start: 2000, years: 20, steps_per_year: 1}
grid: {max_age: 8}
fbar_ages: [3, 6]
regions: {names: [east, west]}

populations:
  eastern: {home: east}
  western: {home: west}

stock:
  weight: {ages: {1: 0.3, 2: 0.8, 3: 1.5, 4: 2.3, 5: 3.0, 6: 3.6, 7: 4.1, 8: 4.6}}
  maturity:
    eastern: {model: logistic, a50: 3, a95: 4.5}
    western: {model: logistic, a50: 4, a95: 5.5}
  natural_mortality: {eastern: 0.3, western: 0.25}
  recruitment:
    age_at_recruitment: 1
    steepness: {eastern: 0.8, western: 0.65}
    unfished_spawning_biomass: {eastern: 100000, western: 30000}
    deviations: {sd: 0.3}

movement:
  rates:
    - {from: east, to: west, rate: {eastern: 0.25, western: 0.8}}
    - {from: west, to: east, rate: {eastern: 0.5, western: 0.1}}

fleets:
  trawl:
    selectivity: {model: logistic, a50: 3, a95: 4.5}
    catch:
      east: {2000: 2000, 2005: 4000}
      west: {2000: 3000, 2005: 7000, 2015: 5500}

observations:
  indices:
    survey: {table: survey.csv, selectivity: trawl, se_log: 0.15}
  ages: {table: ages.csv, age_range: [1, 8]}
  stock_composition: {table: stock_composition.csv}

estimate:
  - stock.recruitment.unfished_spawning_biomass
  - stock.recruitment.deviations
  - movement.rates.east.west.eastern
  - movement.rates.west.east.western
  - fleets.trawl.selectivity
