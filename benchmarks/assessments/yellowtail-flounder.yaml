# Southern New England yellowtail flounder, as model m1 of WHAM's first example: free selectivity at
# age, an F for each year, and recruits as random effects. Every estimate starts from a round guess.
format: 1
name: yellowtail-flounder
time: {start: 1973, years: 44, steps_per_year: 1}
grid: {max_age: 6}
fbar_ages: [4, 5]
stock:
  weight: {table: &biology ../../../shared/data/yellowtail-flounder/biology.csv, column: spawning_weight}
  maturity: {table: *biology, column: maturity}
  natural_mortality: {table: *biology, column: natural_mortality}
  spawning_time: 0.4167
  recruitment: {model: mean, age_at_recruitment: 1, unfished_recruits: 2.0e+7}
initial: {numbers: 1.0e+7}
fleets:
  catch:
    selectivity: {ages: {1: 0.5, 4: 1, 6: 0.5}}
    weight: {table: *biology, column: catch_weight}
    fishing_mortality: 0.5
observations:
  catches:
    {table: &data ../../../shared/data/yellowtail-flounder/observations.csv, column: value, where: {fleet: catch}}
  indices:
    spring:
      {table: *data, column: value, where: {fleet: spring}, of: numbers, timing: 0.25,
       selectivity: {ages: {1: 0.5, 4: 1, 5: 0.5}}, catchability: 3.0e-4}
    autumn:
      {table: *data, column: value, where: {fleet: autumn}, of: numbers, timing: 0.75,
       selectivity: {ages: {1: 0.5, 2: 1, 5: 0.5}}, catchability: 3.0e-4}
  ages:
    catch: {table: *data, where: {fleet: catch}, ignore: &totals [value, se_log, time_of_year]}
    spring: {table: *data, where: {fleet: spring}, ignore: *totals, survey: spring}
    autumn: {table: *data, where: {fleet: autumn}, ignore: *totals, survey: autumn}
random_effects:
  recruitment: {year: independent, sd: 1}
estimate:
  - initial.numbers
  - stock.recruitment.unfished_recruits
  - random_effects
  - {parameter: fleets.catch.fishing_mortality, years: [1973, 2016]}
  - {parameter: fleets.catch.selectivity, ages: [1, 6]}
  - {parameter: fleets.catch.selectivity, ages: [4, 5], fixed: true}
  - observations.indices.*.catchability
  - {parameter: observations.indices.*.selectivity, ages: [1, 6]}
  - {parameter: observations.indices.spring.selectivity.ages.4, fixed: true}
  - {parameter: observations.indices.autumn.selectivity, ages: [2, 4], fixed: true}
