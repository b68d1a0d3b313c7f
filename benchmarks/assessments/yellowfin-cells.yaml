# Replicate 1 of the NOAA/NIWA spatial assessment experiment (Goethel et al. 2024), on the 159 cells
# where it was simulated. The biology is as the organisers state it; every estimated value starts
# from a round guess. yellowfin_cells.py sets it beside the same data in four regions.
format: 1
name: yellowfin-cells
time: {start: 1952, years: 64, steps_per_year: 4}
grid: {size: fixed_spread, max_age: 7, max_length: 200, length_bin: 5}
# Under `pope`, over a hundred cells and quarters run out of fish, and the search stalls.
solver: {splitting: lie, catch_equation: smooth_pope, max_fishing_mortality: 1000}
regions:
  file: &cells ../../../shared/data/yellowfin-cells/cells.geojson
  name_field: cell
  areas: {file: *cells, name_field: region}
stock:
  growth:
    model: table
    length_at_age: {table: &biology ../../../shared/data/yellowfin-cells/biology_at_age.csv, column: length_cm, columns: {age: age_years}}
    cv: 0.1
  weight: {table: *biology, column: weight_kg, columns: {age: age_years}}
  maturity: {table: *biology, column: maturity, columns: {age: age_years}}
  natural_mortality: {table: *biology, column: m_per_quarter, scale: 4, columns: {age: age_years}}
  recruitment:
    age_at_recruitment: 0.25
    length: [18, 26]
    steepness: 0.8
    unfished_recruits: 1.0e+9
    pooling: global
    share: area
movement:
  diffusivity: {ages: {0: 1.0e+6, 2.25: 1.0e+6}}  # half are mature at 2.25 years
  preferences:
    temperature:
      covariate: {table: &habitat ../../../shared/data/yellowfin-cells/habitat_stand_in.csv, column: sst_c, columns: {region: cell}}
      curve:
        ages:
          0: &warmth {model: spline, knots: [14, 20, 25, 28, 31], values: [0.5, 0.8, 1, 0.8, 0.5]}
          2.25: *warmth
    chlorophyll:
      covariate: {table: *habitat, column: chlorophyll_mg_m3, columns: {region: cell}}
      curve:
        ages:
          0: &food {model: spline, knots: [0.05, 0.1, 0.2, 0.5], values: [0.5, 0.8, 1, 0.8]}
          2.25: *food
random_effects:
  recruitment: {year: independent, years: [1970, 2015], sd: 0.5, bias_correction: true}
  nursery: {parameter: stock.recruitment.share, region: {model: matern, range: 2000}, sd: 1}
  habitat: {parameter: movement.habitat, region: {model: matern, range: 2000}, sd: 1}
fleets:
  longline:
    selectivity: {model: logistic, a50: 2.5, a95: 4}
    catch: &catch {table: ../../../shared/data/yellowfin-cells/catch.csv, column: catch_thousand_fish, scale: 1000, columns: {region: cell, fleet: gear}}
    catch_unit: fish
  purse_seine: &dome
    selectivity: {model: double_normal, by: age, mode: 2, sd_left: 0.7, sd_right: 2}
    catch: *catch
    catch_unit: fish
  baitboat: *dome
  gillnet: *dome
  handline: *dome
  troll: *dome
  other: *dome
observations:
  indices:
    longline:
      table: ../../../shared/data/yellowfin-cells/cpue.csv
      column: cpue
      columns: {region: cell}
      of: numbers
      selectivity: longline
      extra_variance: 0.1
  lengths:
    table: ../../../shared/data/yellowfin-cells/length_frequencies.csv
    columns: {region: cell, fleet: gear}
    ignore: step
    length_bin: 10
    length_range: [10, 170]
    sample_size: 10
    floor: 1.0e-4
  tags:
    releases:
      table: ../../../shared/data/yellowfin-cells/tag_releases.csv
      column: released
      columns: {group: step, region: cell, age: age_quarters}
      age_unit: quarters
    recaptures:
      table: ../../../shared/data/yellowfin-cells/tag_recaptures.csv
      column: recaptured
      columns: {group: release_step, region: cell, fleet: gear, age: age_quarters}
      age_unit: quarters
    scanned:
      table: ../../../shared/data/yellowfin-cells/tag_scanned.csv
      column: scanned
      columns: {group: release_step, region: cell, age: age_quarters}
      age_unit: quarters
      fleet: purse_seine
    recapture_ages: [3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20]
    mixing_period: 0.25
    followed_for: 3
    loss_rate: 0.0364
    overdispersion: 2
estimate:
  - stock.recruitment.unfished_recruits
  - movement.diffusivity
  - {parameter: movement.preferences, prior: {model: lognormal, median: 1, sd_log: 1}}
  - random_effects
  - fleets.*.selectivity
  - {parameter: fleets.*.selectivity.mode, bounds: [0.25, 7], prior: {model: lognormal, median: 2, sd_log: 0.5}}
  - {parameter: fleets.*.selectivity.sd_left, prior: {model: lognormal, median: 0.7, sd_log: 1}}
  - {parameter: fleets.*.selectivity.sd_right, prior: {model: lognormal, median: 2, sd_log: 1}}
  - observations.indices.longline.extra_variance
  - observations.tags.overdispersion
