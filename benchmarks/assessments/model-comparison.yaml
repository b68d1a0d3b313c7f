# Case 1 of Li et al. (2021), set up as Stock Synthesis was: M, growth, maturity, steepness and the
# sd of recruitment are given. model_comparison.py writes each replicate's tables beside a copy.
format: 1
name: model-comparison
time: {start: 1, years: 30, steps_per_year: 1}
grid: {max_age: 12}
stock:
  weight: {table: biology.csv, column: weight, ignore: [length]}
  maturity: {table: biology.csv, column: maturity, ignore: [length], scale: 0.5}  # of females
  natural_mortality: 0.2
  recruitment:
    age_at_recruitment: 1
    steepness: 0.75
    unfished_recruits: 2.0e+6
    deviations: {sd: 0.4}
initial: fished
fleets:
  fishery:
    selectivity: {model: logistic, a50: 3, a95: 6}
    fishing_mortality: 0.1
    catch: {table: totals.csv, column: catch}
    catch_se_log: 0.01
observations:
  indices:
    survey:
      table: totals.csv
      column: index
      of: numbers
      timing: 0
      se_log: 0.198  # a CV of 0.2
      selectivity: {model: logistic, a50: 3, a95: 6}
  ages:
    fishery: {table: catch_ages.csv}
    survey: {table: survey_ages.csv, survey: survey}
estimate:
  - stock.recruitment.unfished_recruits
  - {parameter: stock.recruitment.deviations, bias_adjustment: none}
  - fleets.fishery.selectivity
  - observations.indices.survey.selectivity
